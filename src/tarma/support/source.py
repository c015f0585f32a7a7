"""Fingerprints of code, which key compiled kernels and checkpoints."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

_SOURCE = Path(__file__).parents[2]
_OURS = ("tarma", "tarma_plain")
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(module: str) -> str:
    """A hash of `module` and of what it imports at top level, at any depth.

    Imports are followed through our packages and the module's own, and not into other libraries.
    """
    folders = dict.fromkeys(_OURS, _SOURCE)
    package = module.partition(".")[0]
    if package not in folders:
        folders |= _folder_above(package)
    texts: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        folder = folders.get(name.partition(".")[0])
        if name in texts or folder is None:
            continue
        base = folder.joinpath(*name.split("."))
        script = getattr(sys.modules.get(name), "__file__", None) or base  # if it is __main__
        places = base.with_suffix(".py"), base / "__init__.py", Path(script)
        files = [path for path in places if path.suffix == ".py" and path.is_file()]
        if not files:
            continue
        texts[name] = files[0].read_text(encoding="utf-8")
        for parent, imported in _IMPORT.findall(texts[name]):
            names = re.findall(r"[\w.]+", imported)
            # An imported name may itself be a module.
            waiting += [parent, *(f"{parent}.{child}" for child in names)] if parent else names
    return hashlib.sha256(repr(sorted(texts.items())).encode()).hexdigest()[:16]


def _folder_above(package: str) -> dict[str, Path]:
    """Where an imported package or lone module lies. Code typed in a notebook lies nowhere."""
    module = sys.modules.get(package)
    places = [*getattr(module, "__path__", ()), getattr(module, "__file__", None)]
    return {package: Path(places[0]).parent} if places[0] else {}
