"""The record of a run: what made it, how long it took, and checksums of what went in and out.

It holds no host name and no path outside the run's folder, so that it can be published as it is.
"""

import hashlib
import json
import os
import platform
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PurePosixPath
from typing import Any

from tarma import __version__
from tarma.errors import InputError
from tarma.montecarlo.workers import worker_count
from tarma.replication.paths import PROJECT, PUBLISHED, default_root
from tarma.replication.run import Run
from tarma.support.files import write_text

# Of the manifest and of the results folder that it describes. The earlier formats have the same
# manifest, but other experiments and tables: see releases.py.
FORMAT = 4
NAME = "manifest.json"

_FIELDS = {"seed": int, "replications": int, "seconds": dict, "inputs": dict, "outputs": dict}
_PACKAGES = "arch joblib llvmlite matplotlib numba numpy pandas papermill scipy statsmodels"
_BINARY = {".pdf", ".png"}


class UnknownFormat(InputError):
    """The results were written by another version of the package."""


def describe(run: Run) -> dict[str, Any]:
    """The manifest of a run that is about to start, with no times or outputs yet."""
    packages = {"tarma": __version__}
    for name in _PACKAGES.split():
        with suppress(PackageNotFoundError):
            packages[name] = version(name)
    changes = _git("status", "--porcelain", "--", "src", "configs")
    return {
        "format": FORMAT,
        "profile": run.profile,
        "seed": run.seed,
        "replications": run.replications,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": _git("rev-parse", "HEAD"),
        "code_edited_since_commit": None if changes is None else bool(changes),
        "python": platform.python_version(),
        "packages": packages,
        "machine": {
            "system": platform.system(),
            "architecture": platform.machine(),
            "processor": _processor(),
            "cores": worker_count(None),
            "workers": "dask cluster" if run.scheduler else worker_count(run.jobs),
        },
        "resumed_from_checkpoints": any(run.checkpoints.glob("*/*.block")),
        "finished": False,
        "seconds": {},
        "inputs": input_checksums(run),
        "outputs": {},
    }


def updated(earlier: dict[str, Any], now: dict[str, Any], parts: list[str]) -> dict[str, Any]:
    """The `earlier` manifest, for a run that recomputes only `parts` and then the report."""
    update = {"parts": parts} | {
        key: now[key] for key in ("started", "commit", "code_edited_since_commit")
    }
    # Every update rebuilds the report, and so supersedes one that did nothing else.
    updates = [*(one for one in earlier.get("updates", []) if one["parts"]), update]
    inputs = now["inputs"]
    if "strikes" not in parts:  # its results still come from the series of before
        inputs = {name: value for name, value in inputs.items() if "italy" not in name}
        inputs |= {name: value for name, value in earlier["inputs"].items() if "italy" in name}
    return earlier | {
        "inputs": dict(sorted(inputs.items())),
        "seconds": dict(earlier["seconds"]),
        "finished": False,
        "updates": updates,
    }


def input_checksums(run: Run) -> dict[str, str]:
    """The published numbers, and the Italian series if it was supplied."""
    shipped = checksums(PUBLISHED.glob("*.csv"), PROJECT)
    return shipped | checksums(run.raw.glob("italy_strikes.csv"), run.root)


def checksums(paths: Iterable[Path], base: Path) -> dict[str, str]:
    """Each file's checksum, under its path from `base`."""
    return dict(sorted((path.relative_to(base).as_posix(), checksum(path)) for path in paths))


def checksum(path: Path) -> str:
    """SHA-256, with CRLF read as LF in a text file: git may check it out either way."""
    content = path.read_bytes()
    if path.suffix not in _BINARY:
        content = content.replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()


def files_under(folder: Path) -> list[Path]:
    """The files at any depth, without the manifest and without hidden ones."""
    return [path for path in folder.rglob("[!.]*") if path.is_file() and path.name != NAME]


def write_manifest(run: Run, manifest: dict[str, Any]) -> None:
    write_text(run.results / NAME, json.dumps(manifest, indent=1) + "\n")


def read_manifest(run: Run) -> dict[str, Any]:
    """The manifest stored with the results of `run`'s profile."""
    path = run.results / NAME
    remedy = f"Make it with `tarma replicate --profile {run.profile}`"
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise InputError(
            f"There is no finished run in {run.results}. {remedy}, or name the folder of one."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}. {remedy}.") from error
    found = manifest.get("format") if isinstance(manifest, dict) else None
    if found not in range(1, FORMAT + 1):
        raise UnknownFormat(
            f"{path} has format {found!r}, and this version of tarma reads up to format {FORMAT}. "
            "Use the version that wrote it, or choose another folder."
        )
    for name, kind in _FIELDS.items():
        if not isinstance(manifest.get(name), kind):
            raise InputError(f"{path} has no valid {name!r}. {remedy}.")
    for name in [*manifest["inputs"], *manifest["outputs"]]:
        if Path(name).anchor or ".." in PurePosixPath(name.replace("\\", "/")).parts:
            raise InputError(f"{path} lists {name!r}, which is outside its folder. {remedy}.")
    return manifest


def require_current(run: Run) -> None:
    """Refuse stored results from which this version cannot build its tables and report."""
    if read_manifest(run)["format"] < FORMAT:
        raise InputError(
            f"The results in {run.results} are from an earlier version of tarma, which ran other "
            "experiments. `tarma verify` still checks them. To build on them, run the whole of "
            f"`tarma replicate --profile {run.profile}`, which first sets a copy of them aside."
        )


def stored_run(profile: str, root: str | os.PathLike[str] | None = None) -> Run:
    """The finished run of `profile` under `root`, with the seed and replications that it had."""
    folder = default_root() if root is None else Path(root)
    manifest = read_manifest(Run(profile, root=folder))
    return Run(profile, manifest["seed"], manifest["replications"], folder)


def _git(*arguments: str) -> str | None:
    """git's answer, or None for a ZIP download, a wheel, or a machine without git."""
    if not (PROJECT / ".git").exists():
        return None
    try:
        done = subprocess.run(
            ["git", "--no-optional-locks", *arguments], cwd=PROJECT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.decode(errors="replace").strip()


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
