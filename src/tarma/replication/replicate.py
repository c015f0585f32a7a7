"""The whole replication: results, verdict, notebooks, report and manifest."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Console
from threadpoolctl import threadpool_limits

from tarma.errors import InputError, require
from tarma.montecarlo.workers import connect, release_workers
from tarma.replication import manifest as manifests
from tarma.replication.parts import PARTS, derived_tables, load_part, load_parts
from tarma.replication.paths import default_root
from tarma.replication.run import TALLIES, Run, tally_name, to_csv
from tarma.replication.sameness import write_if_changed
from tarma.replication.verdict import Verdict, collect
from tarma.support.arguments import choice
from tarma.support.files import adopt, drafting, holding, replacing, settle

EXTRA = ("ipykernel", "latex2mathml", "mdit_py_plugins", "nbformat", "papermill")
REPORT_ONLY = "report"

_CONTENTS = ("inputs", "outputs", "finished")  # of a manifest, as against its times and updates


def replicate(
    profile: str = "quick",
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int | None = None,
    replications: int | None = None,
    only: Sequence[str] | None = None,
) -> Path:
    """Run the replication under `out`, print the verdict, and return the report's path.

    `only` names the parts to compute again; the others keep their stored results. With
    `only=["report"]` nothing is simulated, and all that follows from the results is rebuilt.
    """
    root = default_root() if out is None else Path(out)
    run = Run(profile, root=root, jobs=jobs, scheduler=scheduler, progress=True)
    if "extension" in (only or ()):
        raise InputError(
            "The study of the library's own tests is not part of the replication. In a checkout, "
            "run it with `python -m benchmarks.own_tests` in place of `--only extension`."
        )
    names = {choice("only", name, [*PARTS, REPORT_ONLY]) for name in only or PARTS}
    if replications == 0:
        raise InputError("replications must be at least 1; leave it out for the profile's own.")
    usual = manifests.stored_run(profile, root) if only else run
    run = replace(
        run,
        seed=usual.seed if seed is None else seed,
        replications=usual.replications if replications is None else replications,
    )
    if only:
        manifests.require_current(run)
        if (run.seed, run.replications) != (usual.seed, usual.replications):
            raise InputError("With --only, the seed and replications are those of the stored run.")
    require("replicate", EXTRA)
    if scheduler is not None:
        with connect(scheduler):  # say so now, not after the first part
            pass

    with exclusive(run), threadpool_limits(1):
        verdict, report = _run(run, [name for name in PARTS if name in names], partial=bool(only))
    console = Console()
    console.print(verdict)
    console.print(f"Report: {report}", markup=False, highlight=False, emoji=False, soft_wrap=True)
    return report


@contextmanager
def exclusive(run: Run) -> Iterator[None]:
    """Hold the run's folder, having checked that it is writable and finished any move into it."""
    folders = run.results, run.results.parent, run.figures, run.build, run.checkpoints
    with holding(run.root, "build/run.lock", folders):
        settle(replace(run, draft=True).results, run.results)
        yield


def _run(run: Run, names: list[str], partial: bool) -> tuple[Verdict, Path]:
    """Compute the parts in `names`, then all that follows. A `partial` run keeps the others."""
    earlier = _earlier_manifest(run)
    manifest = manifests.describe(run)
    if partial:
        manifest = manifests.updated(earlier, manifest, names)
    seconds = manifest["seconds"]
    start = time.perf_counter()

    verdict, results = _make_results(run, names, partial, earlier, seconds)
    manifest["outputs"] = manifests.checksums(results, run.root)
    manifests.write_manifest(run, manifest)  # the notebooks read the seed from it
    report = _make_report(run, earlier.get("outputs", {}), seconds)

    if not partial:
        seconds["total"] = round(time.perf_counter() - start, 1)
    figures = manifests.files_under(run.figures)
    manifest |= {"outputs": manifests.checksums([*results, *figures], run.root), "finished": True}
    if not names and all(manifest[key] == earlier.get(key) for key in _CONTENTS):
        manifest = earlier  # a report that changed no file leaves no trace
    manifests.write_manifest(run, manifest)
    return verdict, report


def _make_results(
    run: Run, names: list[str], partial: bool, earlier: dict[str, Any], seconds: dict[str, float]
) -> tuple[Verdict, list[Path]]:
    """The verdict and the result files. They replace the `earlier` run's once they all exist."""
    earlier_files = [run.root / name for name in earlier.get("outputs", ())]
    earlier_results = [path for path in earlier_files if path.is_relative_to(run.results)]
    draft = replace(run, draft=True)
    with drafting(draft.results, run.results):
        if partial:
            _copy_files(earlier_results, run.results, draft.results)
        # The strikes come first: a fault in the user's file should not wait for the simulations.
        for name in sorted(names, key=lambda name: name != "strikes"):
            with _step(name, seconds):
                load_part(name).compute(draft)
        release_workers()
        with _step("verdict", seconds):
            if partial:
                _drop_retired_tallies(draft)
                _renew(draft, run, [name for name in PARTS if name not in names], earlier)
            verdict = collect(draft, load_parts())
            draft.save_all(verdict.files())
        if partial:
            _refuse_edited(draft, run, earlier["outputs"])
        if earlier and earlier["format"] < manifests.FORMAT:
            _set_aside(run, earlier_files)
        # Until the next manifest is written, the folder does not pass for a finished run.
        replaced = [run.results / manifests.NAME, *earlier_results]
        return verdict, adopt(draft.results, run.results, replaced)


def _copy_files(paths: Iterable[Path], source: Path, target: Path) -> None:
    """Copy those of `paths` that exist, each to its place under `target`."""
    for path in filter(Path.is_file, paths):
        with replacing(target / path.relative_to(source)) as copy:
            shutil.copyfile(path, copy)


def _set_aside(run: Run, files: list[Path]) -> None:
    """Copy a run that this version could not make again to a new folder, where it verifies."""
    names = (run.root / "earlier" / f"{run.profile}-{number}" for number in count(1))
    folder = next(name for name in names if not name.exists())
    _copy_files(
        [*files, run.raw / "italy_strikes.csv", run.results / manifests.NAME], run.root, folder
    )
    kept = f"The earlier version's results are kept in {folder}."
    Console(stderr=True).print(kept, markup=False, highlight=False, soft_wrap=True)


def _renew(draft: Run, run: Run, parts: list[str], earlier: dict[str, Any]) -> None:
    """Rebuild the tables of `parts`. An intact one that differs only in its last digits is kept."""
    for name, frame in derived_tables(draft, parts).items():
        if _is_intact(run, run.path(name), earlier["outputs"]):
            write_if_changed(draft.path(name), to_csv(frame))
        else:
            draft.save(name, frame)


def _make_report(run: Run, earlier_outputs: dict[str, str], seconds: dict[str, float]) -> Path:
    """Execute the notebooks, which save the exhibits, and build the site from them."""
    # These need the extra, which has been checked by now.
    from tarma.replication.execute import execute_notebooks
    from tarma.replication.report import build_report

    # A notebook keeps a file that shows the same, so an edited one has to go first.
    last_written = {}
    for path in manifests.files_under(run.figures):
        if _is_intact(run, path, earlier_outputs):
            last_written[path] = path.stat().st_mtime_ns
        elif path.relative_to(run.root).as_posix() in earlier_outputs:
            path.unlink()
    with _step("notebooks", seconds):
        execute_notebooks(run)
    for path, date in last_written.items():
        if path.exists() and path.stat().st_mtime_ns == date:  # no longer an exhibit
            path.unlink()
    with _step("report", seconds):
        return build_report(run)


def _is_intact(run: Run, path: Path, checksums: dict[str, str]) -> bool:
    recorded = checksums.get(path.relative_to(run.root).as_posix())
    return recorded is not None and path.is_file() and manifests.checksum(path) == recorded


def _earlier_manifest(run: Run) -> dict[str, Any]:
    """A missing or damaged manifest is replaced; that of another version is not touched."""
    try:
        return manifests.read_manifest(run)
    except manifests.UnknownFormat:
        raise
    except InputError:
        return {}


def _drop_retired_tallies(run: Run) -> None:
    """A part that is computed again may have lost or renamed an experiment."""
    current = {run.path(tally_name(one)) for part in load_parts() for one in part.experiments(run)}
    for path in set(run.results.glob(f"{TALLIES}/*.csv")) - current:
        path.unlink()


def _refuse_edited(draft: Run, run: Run, checksums: dict[str, str]) -> None:
    """An edited result that was only carried over must not get a new checksum."""
    for path in manifests.files_under(draft.results):
        stored = run.results / path.relative_to(draft.results)
        name = stored.relative_to(run.root).as_posix()
        if name not in checksums or not stored.is_file():
            continue
        if checksums[name] != manifests.checksum(stored) == manifests.checksum(path):
            raise InputError(
                f"{stored} was edited after the run that made it. Restore it, or compute "
                "everything again by leaving out --only."
            )


@contextmanager
def _step(name: str, seconds: dict[str, float]) -> Iterator[None]:
    Console(stderr=True).print(name.replace("_", "-").capitalize(), style="bold")
    start = time.perf_counter()
    yield
    seconds[name] = round(time.perf_counter() - start, 1)
