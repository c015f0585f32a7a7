"""What is known of the results that earlier releases wrote, by the format of their manifest.

Other code made them, so this code cannot rebuild them whole. A manifest does not earn that
allowance by naming an old format: it must list that release's files, and a run at the paper's own
settings must be the very one that the release committed.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatch
from typing import Any

from tarma.replication.run import REPLICATIONS, SEED, Run

# The experiments that no release has computed otherwise, but for a fit that tips now and then.
# Those that fit an ARMA(1,1) to short series are not: its least squares now has a second start.
_UNCHANGED = (
    "theory_curvatures",
    "theory_grid",
    "theory_limit",
    "theory_moments_*",
    "theory_scores",
    "stand_in_power_theory",
    "stand_in_rounding",
    "stand_in_variants",
    "stand_in_walks",
)
TIPPED_REPLICATIONS = 3  # in one block of those


@dataclass(frozen=True)
class Release:
    """`layout`, `results` and `figures` are digests, as `describe` gives them."""

    commit: str
    layout: str  # of the names of the result files, which every run of it has
    results: str  # of the checksums of the results that it committed
    figures: str  # of those of its committed figures
    drawn: str  # when the run that drew those figures started
    rebuilt_parts: tuple[str, ...]  # whose tables still follow from its tallies
    reworded: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # columns, by table

    def faults(self, run: Run, manifest: Mapping[str, Any]) -> list[str]:
        """What shows that this release did not write `manifest`."""
        found = describe(run, manifest)
        if found["layout"] != self.layout:
            return [f"the manifest names release {self.commit}'s format, but lists other files"]
        if not has_paper_settings(run):
            return []
        if found["results"] != self.results:
            return [
                f"these are not the results that release {self.commit} committed for this profile "
                "and seed. If you recomputed them with that release, verify them with it too"
            ]
        if found["drawn"] == self.drawn and found["figures"] != self.figures:
            return [f"these are not the figures that release {self.commit} committed"]
        return []


RELEASES = {
    1: Release(
        commit="eed58dd",
        layout="395930035911a7415095752846f17d4b",
        results="17f17f35c1b75999298b6710f3b07de8",
        figures="573de94d130b2f02d09d8a868b045723",
        drawn="2026-12-24T23:35:58+00:00",
        rebuilt_parts=("theory",),
        reworded={"theory_checks": ("subject",)},
    ),
    2: Release(
        commit="e890604",
        layout="9ef51069cb4805bb33c1ddfc671bb742",
        results="f46f9a296b3afbfd8d3e91b4fecf05c1",
        figures="7c09394762b4d121977da7c109a9f6a7",
        drawn="2026-12-25T09:35:04+00:00",
        rebuilt_parts=("study", "theory", "stand_in"),
        reworded={"theory_checks": ("subject",), "differences": ("cause",)},
    ),
    3: Release(
        commit="4612b16",
        layout="434427a86265a71e1f8fb06e8a1b3154",
        results="2dd7f39ce610fc2ac89a22542d849cc5",
        figures="835fd4008836c84a4404797fbf930586",
        drawn="2026-12-30T08:29:40+00:00",
        rebuilt_parts=("study", "theory", "stand_in"),
        reworded={"theory_checks": ("subject",), "differences": ("cause",)},
    ),
}


def has_paper_settings(run: Run) -> bool:
    """Whether `run` is the one that every release commits."""
    return run.profile == "paper" and run.seed == SEED and run.replications == REPLICATIONS["paper"]


def is_unchanged(experiment: str) -> bool:
    """Whether earlier releases computed the blocks in this file of tallies as this one does."""
    name = experiment.rpartition("/")[2]
    return "published" not in name and any(fnmatch(name, pattern) for pattern in _UNCHANGED)


def describe(run: Run, manifest: Mapping[str, Any]) -> dict[str, str]:
    """The fields of `Release` that a manifest gives.

    The strikes results are left out of `layout` where they depend on having the Italian series.
    """
    folder = f"{run.results.relative_to(run.root).as_posix()}/"
    results = {}
    figures = {}
    for name, checksum in manifest["outputs"].items():
        if name.startswith(folder):
            results[name.removeprefix(folder)] = checksum
        else:
            figures[name] = checksum
    last_run = [manifest, *manifest.get("updates", [])][-1]
    return {
        "layout": _digest(sorted(results.keys() - {"strikes_simulated.csv"})),
        "results": _digest(results),
        "figures": _digest(figures),
        "drawn": str(last_run.get("started")),
    }


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]
