"""The whole replication: results, verdict, notebooks, report and manifest."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import Console
from threadpoolctl import threadpool_limits

from tarma.arguments import choice
from tarma.errors import InputError
from tarma.montecarlo.cluster import connect
from tarma.montecarlo.extras import require
from tarma.montecarlo.workers import meanwhile, release_workers, worker_count
from tarma.replication import manifest as manifests
from tarma.replication.folder import adopt, copy_files, draft_of, exclusive, set_aside
from tarma.replication.parts import PARTS, derived_tables, load_part, load_parts
from tarma.replication.paths import default_root
from tarma.replication.run import TALLIES, Run, tally_name
from tarma.replication.verdict import Verdict, collect

EXTRA = ("ipykernel", "latex2mathml", "mdit_py_plugins", "nbformat", "papermill")
REPORT_ONLY = "report"

# This part is one long serial job, so it runs beside the others instead of idling their workers.
_SERIAL = "strikes"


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
    names = {choice("only", name, [*PARTS, REPORT_ONLY]) for name in only or PARTS}
    usual = manifests.stored_run(profile, root) if only else run
    run = replace(
        run,
        seed=usual.seed if seed is None else seed,
        replications=usual.replications if replications is None else replications,
    )
    if replications == 0:
        raise InputError("replications must be at least 1; leave it out for the profile's own.")
    if only and (run.seed, run.replications) != (usual.seed, usual.replications):
        raise InputError("With --only, the seed and replications are those of the stored run.")
    if only:
        manifests.require_current(run)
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


def _run(run: Run, names: list[str], partial: bool) -> tuple[Verdict, Path]:
    # These need the extra, which has been checked by now.
    from tarma.replication.execute import execute_notebooks
    from tarma.replication.report import build_report

    earlier = _earlier_manifest(run)
    earlier_files = [run.root / name for name in earlier.get("outputs", ())]
    earlier_results = [path for path in earlier_files if path.is_relative_to(run.results)]
    manifest = manifests.describe(run)
    if partial:
        manifest = manifests.updated(earlier, manifest, names)
    seconds = manifest["seconds"]
    start = time.perf_counter()

    with draft_of(run) as draft:
        copy_files(earlier_results if partial else (), run.results, draft.results)
        _compute(draft, names, seconds)
        release_workers()
        if partial:
            _drop_retired_tallies(draft)
        with _step("verdict", seconds):
            for name in (name for name in PARTS if name not in names):
                for label, frame in derived_tables(draft, load_part(name)).items():
                    draft.save(label, frame)
            verdict = collect(draft, load_parts())
            for label, frame in verdict.files().items():
                draft.save(label, frame)
        if partial:
            _refuse_edited(draft, run, earlier["outputs"])
        if earlier and earlier["format"] < manifests.FORMAT:
            kept = f"The earlier version's results are kept in {set_aside(run, earlier_files)}."
            Console(stderr=True).print(kept, markup=False, highlight=False, soft_wrap=True)
        results = adopt(draft, run, earlier_results)
    manifest["outputs"] = manifests.checksums(results, run.root)
    manifests.write_manifest(run, manifest)  # the notebooks read the seed from it

    old = {path: path.stat().st_mtime_ns for path in manifests.files_under(run.figures)}
    with _step("notebooks", seconds):
        execute_notebooks(run)
    for path in old.keys() & earlier_files:
        if path.exists() and path.stat().st_mtime_ns == old[path]:  # no longer an exhibit
            path.unlink()
    with _step("report", seconds):
        report = build_report(run)
    if not partial:
        seconds["total"] = round(time.perf_counter() - start, 1)
    outputs = manifests.checksums([*results, *manifests.files_under(run.figures)], run.root)
    manifests.write_manifest(run, manifest | {"outputs": outputs, "finished": True})
    return verdict, report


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


def _compute(run: Run, names: list[str], seconds: dict[str, float]) -> None:
    aside = _SERIAL in names and len(names) > 1 and worker_count(run.jobs) > 1
    with ExitStack() as stack:
        if aside:
            quiet = replace(run, jobs=1, progress=False)
            serial = stack.enter_context(meanwhile(_timed_part, _SERIAL, quiet))
        for name in names:
            with _step(name, seconds):
                if aside and name == _SERIAL:
                    serial.result()
                else:
                    load_part(name).compute(run)
            if aside and serial.done():
                seconds[_SERIAL] = serial.result()  # or its error, without waiting for the rest


def _timed_part(name: str, run: Run) -> float:
    start = time.perf_counter()
    load_part(name).compute(run)
    return round(time.perf_counter() - start, 1)


@contextmanager
def _step(name: str, seconds: dict[str, float]) -> Iterator[None]:
    Console(stderr=True).print(name.replace("_", "-").capitalize(), style="bold")
    start = time.perf_counter()
    yield
    seconds[name] = round(time.perf_counter() - start, 1)
