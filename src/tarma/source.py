"""Fingerprints of the package's own code, which key compiled kernels and checkpoints."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (tarma[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(module: str) -> str:
    """A hash of `module` and of every module of ours that it imports at top level, at any depth."""
    texts: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        base = _ROOT.joinpath(*name.split("."))
        files = [path for path in (base.with_suffix(".py"), base / "__init__.py") if path.is_file()]
        if name in texts or not files:
            continue
        texts[name] = files[0].read_text(encoding="utf-8")
        for parent, imported in _IMPORT.findall(texts[name]):
            waiting.append(parent)
            # An imported name may itself be a module.
            waiting += [f"{parent}.{child}" for child in re.findall(r"\w+", imported)]
    return hashlib.sha256(repr(sorted(texts.items())).encode()).hexdigest()[:16]
