"""The referee's spot check of stored results.

Three links lead from the seeds to the verdict: the block tallies (a sample is recomputed), the
tables (rebuilt from the tallies) and the verdict (rebuilt from the tables). Checksums cover every
file. A fourth check holds the engine to the paper's formulas, as `tarma_plain` writes them.
Nothing here depends on git, on checkpoints or on a hash of the code, and nothing is written.

Results of an earlier release go through the same links as far as this code still has them.
"""

import math
import os
import secrets
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tarma.errors import InputError
from tarma.montecarlo.experiment import MAX_REPLICATIONS, Experiment
from tarma.montecarlo.workers import spread
from tarma.replication import manifest as manifests
from tarma.replication import releases, verdict
from tarma.replication.parts import PARTS, derived_tables, load_part, load_parts
from tarma.replication.run import Run, tally_name, to_csv
from tarma.replication.sameness import (
    RULE,
    TOLERANCE,
    Sample,
    beyond_tipping,
    check_design,
    recompute,
    replay,
    replayable,
    unequal_cells,
)
from tarma.support.arguments import whole

SAMPLE = 800
BLOCKS_A_REPLAY = 20  # one statistic is replayed in plain NumPy for so many blocks
NEAR = 0.01
_SHOWN = 20


@dataclass(frozen=True)
class Outcome:
    """What a check covered, in a few words, and what it found."""

    covered: str
    mismatches: Sequence[str] = ()  # these fail the check
    differences: Sequence[str] = ()  # these are put down to other code
    files: Sequence[Path] = ()  # the results that it rebuilt or drew from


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

    checks = _Checks(run, manifest, size, seed)
    if manifest["format"] < manifests.FORMAT:
        checks = _EarlierChecks(run, manifest, size, seed)
        print(
            "Other code made these results: their format is that of release "
            f"{checks.release.commit}.\n"
            "This version recomputes what it still can, and lists what differs.\n"
        )
    outcomes = {title: _report(title, check) for title, check in checks.by_title().items()}
    print(f"\nThe rule for blocks. {checks.rule()}\n")
    if failed := [title for title, outcome in outcomes.items() if outcome.mismatches]:
        print(f"FAILED: {', '.join(failed).lower()}.")
        return False

    checked = {path for outcome in outcomes.values() for path in outcome.files}
    if rest := sorted(set(manifests.files_under(run.results)) - checked):
        names = ", ".join(path.relative_to(run.results).as_posix() for path in rest)
        print(f"Not rebuilt here, so held by {checks.HELD_BY} alone: {names}.\n")
    print(checks.conclusion())
    return True


def _report(title: str, check: Callable[[], Outcome]) -> Outcome:
    """Run a check, and print its outcome."""
    try:
        outcome = check()
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # An edited file can break the code that reads it in any of these ways.
        reason = f"{error!s} ({type(error).__name__})"
        outcome = Outcome("the stored files could not be used", [reason])
    print(f"{'FAIL' if outcome.mismatches else 'ok':<5}{title}: {outcome.covered}", flush=True)
    for mark, lines in (("-", outcome.mismatches), ("differs:", outcome.differences)):
        for line in lines[:_SHOWN]:
            print(f"     {mark} {line}")
        if len(lines) > _SHOWN:
            print(f"     {mark} and {len(lines) - _SHOWN:,} more")
    return outcome


@dataclass(frozen=True)
class _Checks:
    """The checks of results that this code made. `size` blocks are drawn by `seed`."""

    run: Run
    manifest: Mapping[str, Any]
    size: int
    seed: int

    HELD_BY = "their checksums and the verdict"

    def rule(self) -> str:
        return RULE

    def conclusion(self) -> str:
        return "Verified: the stored results hold."

    def by_title(self) -> dict[str, Callable[[], Outcome]]:
        return {
            "Checksums": self.checksums,
            "Tables": self.tables,
            "Verdict": self.verdict,
            "Blocks": self.blocks,
            "Formulas": self.formulas,
        }

    def inputs(self) -> dict[str, str]:
        return dict(self.manifest["inputs"])

    def checksums(self) -> Outcome:
        run = self.run
        outputs = self.manifest["outputs"]
        listed = self.inputs() | outputs
        present = [run.root / name for name in outputs if (run.root / name).is_file()]
        found = manifests.input_checksums(run) | manifests.checksums(present, run.root)
        mismatches = []
        if not self.manifest.get("finished"):
            mismatches.append("the run stopped before its report was built")
        for name, checksum in listed.items():
            if name not in found:
                mismatches.append(f"{name} is missing")
            elif found[name] != checksum:
                mismatches.append(f"{name} has changed since the run")
        for path in sorted(run.results.rglob("[!.]*.csv")):
            if (name := path.relative_to(run.root).as_posix()) not in listed:
                mismatches.append(f"{name} is not in the manifest")
        return Outcome(f"{len(self.inputs())} inputs and {len(outputs)} outputs", mismatches)

    def rebuilt_parts(self) -> Sequence[str]:
        return PARTS

    def tables(self) -> Outcome:
        tables = derived_tables(self.run, self.rebuilt_parts())
        return self._compared(f"{len(tables)} rebuilt from the stored tallies", tables)

    def verdict(self) -> Outcome:
        rebuilt = verdict.collect(self.run, load_parts())
        return self._compared(f"rebuilt from the tables. {rebuilt.answer()}", rebuilt.files())

    def experiments(self) -> list[Experiment]:
        return [one for part in load_parts() for one in part.experiments(self.run)]

    def blocks(self) -> Outcome:
        experiments = self.experiments()
        if faults := [fault for one in experiments for fault in check_design(self.run, one)]:
            return Outcome("none recomputed", faults)
        sample = recompute(self.run, experiments, self.size, self.seed)
        covered = _coverage(sample)
        if tipped := sum(one.replications <= 1 for one in sample.differences):
            covered += f", {tipped:,} more to within one replication"
        mismatches = beyond_tipping(sample.differences, sample.size, replications=1)
        return Outcome(covered, mismatches, files=[self.run.path(name) for name in sample.drawn])

    def formulas(self) -> Outcome:
        """Two optimisers end at different peaks on a few series in a hundred, so some may miss."""
        blocks = replayable(load_part("study").experiments(self.run))
        if not blocks:
            return Outcome("not checked, as this run has no study by the paper's formulas")
        count = max(min(self.size, len(blocks)) // BLOCKS_A_REPLAY, 5)
        pickers = np.random.default_rng(self.seed).spawn(count)
        calls = ((*blocks[rng.integers(len(blocks))], self.run.seed, rng) for rng in pickers)
        with spread(replay, calls, self.run.jobs) as results:
            found = sorted(results)
        mismatches = [
            f"{one.name} is {one.same_fit:.2%} off at the engine's own estimates"
            for one in found
            if not one.same_fit <= TOLERANCE
        ]
        far = [one for one in found if not one.own_fit <= NEAR]
        lines = [f"{one.name}, by {one.own_fit:.1%} with its own null fit" for one in far]
        allowed = 2 + count // 6
        covered = (
            f"{count} of the study's statistics recomputed by tarma_plain. At the engine's "
            f"estimates the largest relative gap is {max(one.same_fit for one in found):.0e} "
            f"(above {TOLERANCE:.0e} fails). With its own null fit {count - len(far)} are within "
            f"{NEAR:.0%} (fewer than {count - allowed} fails)"
        )
        if len(far) > allowed:
            return Outcome(covered, mismatches + lines)
        return Outcome(covered, mismatches, differences=lines)

    def reworded(self, table: str) -> Sequence[str]:
        """The columns of `table` that are left out of the comparison."""
        return ()

    def _compared(self, covered: str, tables: Mapping[str, pd.DataFrame]) -> Outcome:
        """Where each stored file differs from its rebuilt table."""
        mismatches = []
        for name, frame in tables.items():
            stored = self.run.load(name, dtype=str).to_csv(index=False)
            for place in unequal_cells(stored, to_csv(frame), self.reworded(name)):
                mismatches.append(f"{self.run.path(name).name}, {place}")
        return Outcome(covered, mismatches, files=[self.run.path(name) for name in tables])


@dataclass(frozen=True)
class _EarlierChecks(_Checks):
    """The checks of results that an earlier release made.

    The run that it committed is known by its checksums, so what this code computes otherwise is
    only reported. Any other run of it must also pass the checks that still apply.
    """

    HELD_BY = "their checksums"

    @property
    def release(self) -> releases.Release:
        return releases.RELEASES[self.manifest["format"]]

    def rule(self) -> str:
        if releases.has_paper_settings(self.run):
            return "This run is known by its checksums, so a block that differs does not fail it."
        return (
            "Where this version computes as that release did, one sampled block in twenty may "
            f"differ by {releases.TIPPED_REPLICATIONS} replications. Elsewhere a count may differ "
            "by as much as other random numbers would explain. Anything more fails."
        )

    def conclusion(self) -> str:
        if releases.has_paper_settings(self.run):
            found = f"these are the results that release {self.release.commit} committed, intact"
        else:
            found = "the stored results are intact, as far as this version can recompute them"
        return (
            f"Verified: {found}. Other code made them, and what differs is listed above. "
            f"`tarma replicate --profile {self.run.profile}` makes this version's own."
        )

    def by_title(self) -> dict[str, Callable[[], Outcome]]:
        checks = {"Release": self.origin} | super().by_title()
        del checks["Formulas"]  # which is about this version's engine
        if "study" not in self.release.rebuilt_parts:  # on which the verdict rests
            del checks["Verdict"]
        return checks

    def origin(self) -> Outcome:
        known = "checksums" if releases.has_paper_settings(self.run) else "files"
        covered = f"the manifest against the {known} on record for {self.release.commit}"
        return Outcome(covered, self.release.faults(self.run, self.manifest))

    def inputs(self) -> dict[str, str]:
        """Only the user's own series: the other inputs came with that release."""
        return {name: value for name, value in super().inputs().items() if "italy_strikes" in name}

    def reworded(self, table: str) -> Sequence[str]:
        return self.release.reworded.get(table, ())

    def rebuilt_parts(self) -> Sequence[str]:
        return self.release.rebuilt_parts

    def tables(self) -> Outcome:
        return self._excused_if_known(super().tables())

    def verdict(self) -> Outcome:
        """Each worded the evidence otherwise, and the first two judged by the formulas alone."""
        stored = self.run.load("verdict", dtype=str).set_index("topic")["status"]
        parts = map(load_part, self.release.rebuilt_parts)
        claims = [one for part in parts for one in part.claims(self.run) if one.topic in stored]
        mismatches = []
        differences = []
        for claim in claims:
            line = f"{claim.topic} is stored as '{stored[claim.topic]}'"
            by_formulas = claim.by_formulas if self.manifest["format"] <= 2 else None
            if stored[claim.topic] != (by_formulas or claim.status):
                mismatches.append(f"{line}, which its tables do not give")
            elif stored[claim.topic] != claim.status:
                differences.append(f"{line}; judged both ways, it is '{claim.status}'")
        covered = f"{len(claims)} statuses rebuilt from the tables, but not their wording"
        return self._excused_if_known(Outcome(covered, mismatches, differences))

    def blocks(self) -> Outcome:
        experiments = self.experiments()
        sample = recompute(self.run, experiments, self.size, self.seed, earlier=True)
        unchanged = [one for one in sample.differences if releases.is_unchanged(one.tallies)]
        drawn = sum(count for name, count in sample.drawn.items() if releases.is_unchanged(name))
        mismatches = beyond_tipping(unchanged, drawn, releases.TIPPED_REPLICATIONS)
        mismatches += [one.text for one in sample.differences if one.beyond_chance]
        for experiment in experiments:
            # These have kept their counts too, which ties them to the manifest's replications.
            if experiment.name.startswith("theory_"):
                mismatches += check_design(self.run, experiment)
        if releases.has_paper_settings(self.run):
            mismatches = []
        files = [self.run.path(name) for name in sample.drawn]
        return Outcome(_coverage(sample), sorted(set(mismatches)), _by_experiment(sample), files)

    def experiments(self) -> list[Experiment]:
        """The experiments that the release ran too."""
        found: list[Experiment] = []
        for part in load_parts():
            with suppress(InputError):  # the part's design may rest on a result that is new
                found += part.experiments(self.run)
        return [one for one in found if self.run.path(tally_name(one)).is_file()]

    def _excused_if_known(self, outcome: Outcome) -> Outcome:
        if not releases.has_paper_settings(self.run):
            return outcome
        differences = [*outcome.mismatches, *outcome.differences]
        return replace(outcome, mismatches=(), differences=differences)


def _coverage(sample: Sample) -> str:
    return (
        f"{sample.size:,} of {sample.population:,} recomputed from their seeds, in "
        f"{len(sample.drawn)} experiments; {sample.size - len(sample.differences):,} agree"
    )


def _by_experiment(sample: Sample) -> list[str]:
    """A line for each experiment with blocks that differ, those with the most first."""
    counts = Counter(one.tallies for one in sample.differences)
    lines = []
    for name, count in counts.most_common():
        most = max(one.replications for one in sample.differences if one.tallies == name)
        line = f"{name}.csv, {count} of the {sample.drawn[name]} blocks drawn"
        if most < MAX_REPLICATIONS:
            line += f", by what up to {math.ceil(most):,} of a block's replications would change"
        lines.append(line)
    return lines
