"""The message for an optional dependency that is not installed."""

import json
import shlex
import sys
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, distribution
from importlib.util import find_spec
from urllib.parse import urlsplit
from urllib.request import url2pathname

from tarma.errors import InputError


def require(extra: str, modules: Iterable[str]) -> None:
    """Raise `InputError`, with the install line, unless all `modules` can be imported."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f"This needs tarma's `{extra}` extra ({', '.join(missing)} not found). "
            f"Install it with: {shlex.quote(sys.executable)} -m pip install {_target(extra)}"
        )


def _target(extra: str) -> str:
    """What to give pip: the folder, wheel or repository that this copy came from."""
    try:
        origin = json.loads(distribution("tarma").read_text("direct_url.json") or "{}")
    except PackageNotFoundError:
        origin = {}
    if "url" not in origin:
        return f"'.[{extra}]' (in tarma's source folder)"
    url = origin["url"]
    if source := origin.get("vcs_info"):
        url = f"{source['vcs']}+{url}@{source['commit_id']}"
    elif url.startswith("file:"):  # as a path, which older pips need after -e
        editable = "-e " if origin.get("dir_info", {}).get("editable") else ""
        return editable + shlex.quote(f"{url2pathname(urlsplit(url).path)}[{extra}]")
    return shlex.quote(f"tarma[{extra}] @ {url}")
