"""One run of the replication: its profile, seed and folders, and the results stored there."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from tarma.errors import InputError
from tarma.montecarlo import engine
from tarma.montecarlo.experiment import MAX_REPLICATIONS, Experiment, fingerprint
from tarma.replication.paths import default_root
from tarma.support.arguments import choice, whole
from tarma.support.arrays import Floats
from tarma.support.files import write_text

T = TypeVar("T")

SEED = 230800444  # the paper's arXiv number
REPLICATIONS = {"tiny": 20, "quick": 500, "paper": 10_000}
MAX_JOBS = 1024
TALLIES = "blocks"  # the subfolder of the results that holds them


@dataclass(frozen=True)
class Run:
    """`replications=0` takes the profile's count, and `jobs=None` every core (one at "tiny")."""

    profile: str = "quick"
    seed: int = SEED
    replications: int = 0
    root: Path = field(default_factory=default_root)
    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False
    draft: bool = False  # results go to a hidden folder until they are complete

    def __post_init__(self) -> None:
        profile = choice("profile", self.profile, REPLICATIONS)
        count = self.replications or REPLICATIONS[profile]
        jobs = 1 if self.jobs is None and profile == "tiny" else self.jobs
        clean = {
            "seed": whole("seed", self.seed, 0, 2**63 - 1),
            "replications": whole("replications", count, 1, MAX_REPLICATIONS),
            "root": Path(self.root).expanduser().absolute(),
            "jobs": None if jobs is None else whole("jobs", jobs, 1, MAX_JOBS),
        }
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    @property
    def raw(self) -> Path:
        """Where a user puts inputs of their own."""
        return self.root / "data" / "raw"

    @property
    def results(self) -> Path:
        name = f".{self.profile}.draft" if self.draft else self.profile
        return self.root / "data" / "processed" / name

    @property
    def figures(self) -> Path:
        return self.root / "figures" / self.profile

    @property
    def build(self) -> Path:
        """Executed notebooks and the report."""
        return self.root / "build" / self.profile

    @property
    def notebooks(self) -> Path:
        """The executed ones."""
        return self.build / "notebooks"

    @property
    def checkpoints(self) -> Path:
        """Shared by the profiles: `quick` is the first block of each cell of `paper`."""
        return self.root / "build" / "checkpoints"

    def pick(self, *, tiny: T, quick: T, paper: T) -> T:
        """The value for this run's profile."""
        return {"tiny": tiny, "quick": quick, "paper": paper}[self.profile]

    def count(self, tiny: int, quick: int, paper: int) -> int:
        """The profile's count, scaled as this run's replications are, and never below `tiny`."""
        usual = self.pick(tiny=tiny, quick=quick, paper=paper)
        return max(tiny, math.ceil(usual * self.replications / REPLICATIONS[self.profile]))

    def simulate(self, experiment: Experiment) -> dict[Any, Floats]:
        """Each cell's values. Every block's tally is stored too, for `verify` to recompute."""
        values = engine.simulate(
            experiment, self.seed, self.checkpoints, self.jobs, self.scheduler, self.progress
        )
        rows = []
        for block in experiment.blocks():
            start = block.number * experiment.block
            figures = experiment.figures(block.cell, values[block.cell][start : start + block.size])
            rows.append(
                {"cell": block.cell_id, "block": block.number, "size": block.size} | figures
            )
        self.save(tally_name(experiment), pd.DataFrame(rows))
        return values

    def tallies(self, experiment: Experiment) -> dict[Any, pd.DataFrame]:
        """Each cell's stored tallies, one row a block: `size`, `failures` and the tally's own."""
        name = tally_name(experiment)
        stored = self.load(name, dtype={"cell": str}).set_index("block")
        figures = stored.drop(columns="cell").copy()  # in one piece of memory, which splits faster
        groups = dict(iter(figures.groupby(stored["cell"].to_numpy())))
        try:
            return {cell: groups[fingerprint(cell)] for cell in experiment.cells}
        except KeyError:
            raise InputError(
                f"{self.path(name)} was made for another design. {self._remedy}"
            ) from None

    def path(self, name: str) -> Path:
        """The CSV file of the result `name`, which may lie in a subfolder."""
        return self.results / f"{name.removesuffix('.csv')}.csv"

    def save(self, name: str, frame: pd.DataFrame) -> None:
        write_text(self.path(name), to_csv(frame))

    def save_all(self, tables: Mapping[str, pd.DataFrame]) -> None:
        for name, frame in tables.items():
            self.save(name, frame)

    def load(self, name: str, **options: Any) -> pd.DataFrame:
        """A stored result. Only an empty field is missing: "null" and "NA" stay text."""
        path = self.path(name)
        try:
            return pd.read_csv(path, keep_default_na=False, na_values=[""], **options)
        except FileNotFoundError:
            raise InputError(f"There is no stored result {path}. {self._remedy}") from None
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {path}: {error}. {self._remedy}") from error

    @property
    def _remedy(self) -> str:
        return f"Make it with `tarma replicate --profile {self.profile}`."


def tally_name(experiment: Experiment) -> str:
    """The name under which an experiment's tallies are stored."""
    return f"{TALLIES}/" + re.sub(r"[^\w-]+", "_", experiment.name).strip("_")


def to_csv(frame: pd.DataFrame) -> str:
    """A result as it is stored: ten significant digits, and the index only if it has a name."""
    named = any(name is not None for name in frame.index.names)
    return frame.to_csv(index=named, float_format="%.10g", lineterminator="\n")
