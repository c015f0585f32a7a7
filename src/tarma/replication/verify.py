"""The referee's spot check of stored results.

Three links lead from the seeds to the verdict: the block tallies (a sample is recomputed), the
tables (rebuilt from the tallies) and the verdict (rebuilt from the tables). Checksums cover every
file. Nothing here depends on git, on checkpoints or on a hash of the code, and nothing is written.

Results of an earlier format are held by their checksums, and by the experiments that still exist.
"""

import io
import os
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import whole
from tarma.errors import InputError
from tarma.montecarlo.experiment import Experiment
from tarma.replication import manifest as manifests
from tarma.replication.parts import derived_tables, load_parts
from tarma.replication.recompute import RULE, check_design, recompute
from tarma.replication.run import Run, tally_name, to_csv
from tarma.replication.verdict import collect

SAMPLE = 800
_SHOWN = 20

# What a check returns: a few words on what it covered, and its mismatches.
Outcome = tuple[str, list[str]]


def verify(
    profile: str = "paper",
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    blocks: int | None = None,
    jobs: int | None = None,
) -> bool:
    """Check the stored results under `out`, print what was found, and return whether they hold.

    `blocks` blocks are recomputed; `seed` chooses which, and is drawn afresh if it is not given.
    """
    seed = secrets.randbelow(10**6) if seed is None else whole("seed", seed, 0, 2**63 - 1)
    size = SAMPLE if blocks is None else whole("blocks", blocks, 1, 10**9)
    run = replace(manifests.stored_run(profile, out), jobs=jobs, progress=True)
    manifest = manifests.read_manifest(run)
    print(f"Verifying profile {run.profile}: {run.replications:,} replications, seed {run.seed}.")
    print(f"The sample's seed is {seed}; `make verify SEED={seed}` or --seed repeats it.\n")

    tied: set[Path] = set()
    earlier = manifest["format"] < manifests.FORMAT
    checks: dict[str, Callable[[], Outcome]] = {
        "Checksums": lambda: _checksums(run, manifest),
        "Tables": lambda: _tables(run, tied),
        "Verdict": lambda: _verdict(run, tied),
        "Blocks": lambda: _blocks(run, size, seed, tied, earlier),
    }
    if earlier:
        print("An earlier version made these results, so their tables are checked by checksum.\n")
        del checks["Tables"], checks["Verdict"]
    failed = [title for title, check in checks.items() if not _report(title, check)]
    print(f"\nThe rule for blocks. {RULE}\n")
    if failed:
        print(f"FAILED: {', '.join(failed).lower()}.")
        return False
    if rest := sorted(set(manifests.files_under(run.results)) - tied):
        names = ", ".join(path.relative_to(run.results).as_posix() for path in rest)
        held = "their checksums" if earlier else "their checksums and the verdict"
        print(f"Not rebuilt here, so held by {held} alone: {names}.\n")
    print("Verified: the stored results hold.")
    return True


def _report(title: str, check: Callable[[], Outcome]) -> bool:
    try:
        covered, mismatches = check()
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # An edited file can break the code that reads it in any of these ways.
        covered, mismatches = (
            "the stored files could not be used",
            [f"{error!s} ({type(error).__name__})"],
        )
    print(f"{'FAIL' if mismatches else 'ok':<5}{title}: {covered}", flush=True)
    for mismatch in mismatches[:_SHOWN]:
        print(f"     - {mismatch}")
    if len(mismatches) > _SHOWN:
        print(f"     - and {len(mismatches) - _SHOWN:,} more")
    return not mismatches


def _checksums(run: Run, manifest: dict[str, Any]) -> Outcome:
    inputs = manifest["inputs"]
    if manifest["format"] < manifests.FORMAT:  # the other inputs came with that version
        inputs = {name: value for name, value in inputs.items() if "italy_strikes" in name}
    listed = inputs | manifest["outputs"]
    present = filter(Path.is_file, (run.root / name for name in manifest["outputs"]))
    found = manifests.input_checksums(run) | manifests.checksums(present, run.root)
    mismatches = [] if manifest.get("finished") else ["the run stopped before its report was built"]
    for name, checksum in listed.items():
        if name not in found:
            mismatches.append(f"{name} is missing")
        elif found[name] != checksum:
            mismatches.append(f"{name} has changed since the run")
    tables = (path.relative_to(run.root).as_posix() for path in run.results.rglob("[!.]*.csv"))
    mismatches += [f"{name} is not in the manifest" for name in sorted(set(tables) - set(listed))]
    return f"{len(inputs)} inputs and {len(manifest['outputs'])} outputs", mismatches


def _tables(run: Run, tied: set[Path]) -> Outcome:
    tables = {
        name: frame for part in load_parts() for name, frame in derived_tables(run, part).items()
    }
    tied.update(map(run.path, tables))
    return f"{len(tables)} rebuilt from the stored tallies", _differences(run, tables)


def _verdict(run: Run, tied: set[Path]) -> Outcome:
    verdict = collect(run, load_parts())
    tied.update(map(run.path, verdict.files()))
    return f"rebuilt from the tables. {verdict.answer()}", _differences(run, verdict.files())


def _surviving(run: Run) -> list[Experiment]:
    """The experiments that an earlier version ran too, on the same cells and blocks."""
    found: list[Experiment] = []
    for part in load_parts():
        with suppress(InputError):  # the part's design may rest on a result that is new
            stored = (one for one in part.experiments(run) if run.path(tally_name(one)).is_file())
            found += [one for one in stored if not check_design(run, one)]
    return found


def _blocks(run: Run, size: int, seed: int, tied: set[Path], earlier: bool) -> Outcome:
    parts = load_parts()
    experiments = _surviving(run) if earlier else [e for p in parts for e in p.experiments(run)]
    tied.update(run.path(tally_name(experiment)) for experiment in experiments)
    if wrong := [fault for experiment in experiments for fault in check_design(run, experiment)]:
        return "none recomputed", wrong
    sample = recompute(run, experiments, size, seed, earlier)
    agree = sample.size - len(sample.tipped) - len(sample.wrong)
    covered = (
        f"{sample.size:,} of {sample.population:,} recomputed from their seeds, in "
        f"{len(experiments)} experiments; {agree:,} agree"
    )
    if sample.tipped:
        covered += f", {len(sample.tipped):,} more to within one replication"
    return covered, sample.mismatches


def _differences(run: Run, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Where each stored file differs from its rebuilt table."""
    found = []
    for name, frame in tables.items():
        options: dict[str, Any] = {"dtype": str, "keep_default_na": False}
        ours = pd.read_csv(io.StringIO(to_csv(frame)), **options)
        stored = run.load(name, dtype=str).fillna("")
        found += [f"{run.path(name).name}{text}" for text in _unequal(stored, ours)]
    return found


def _unequal(stored: pd.DataFrame, ours: pd.DataFrame) -> Iterable[str]:
    if list(stored.columns) != list(ours.columns) or len(stored) != len(ours):
        yield " does not have the rows and columns of the rebuilt table"
        return
    for row, column in np.argwhere(stored.to_numpy() != ours.to_numpy()):
        kept, rebuilt = stored.iat[row, column], ours.iat[row, column]
        if not _same(kept, rebuilt):
            yield f", row {row + 1}, {ours.columns[column]}: stored {kept!r}, rebuilt {rebuilt!r}"


def _same(kept: str, rebuilt: str) -> bool:
    """Numbers are stored to ten digits, and may have been computed from more.

    The absolute allowance is for gaps that are themselves rounding error, as in a gradient check.
    """
    try:
        return bool(np.isclose(float(kept), float(rebuilt), rtol=1e-6, atol=1e-7))
    except ValueError:
        return kept.splitlines() == rebuilt.splitlines()
