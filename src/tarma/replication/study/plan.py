"""Everything that the study simulates: the main tables, the long series and the trials."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from tarma.inference.specification import PUBLISHED, THEORY
from tarma.replication.run import Run
from tarma.replication.study import designs
from tarma.replication.study.designs import Cell, SizeCell
from tarma.replication.study.task import Statistics
from tarma.replication.study.trials import INQUIRIES

TOPICS = ("size", "power", "noise")
TABLES = {
    "size": ("size",),
    "power": ("power_raw", "power_size_corrected"),
    "noise_size": ("noise_size",),
    "noise_power": ("noise_power_size_corrected",),
    "noise_long": ("noise_long",),
}
SIDE_REPLICATIONS = 2_000  # the most that anything but the paper's own tables gets
# The cell with the largest size in the paper's noise table, and the lengths that we follow it to.
WORST_NOISE_CELL = SizeCell("C", 0.9, 0.0, 500, 5.0)
LONG_SIZES = (100, 200, 500, 2_000, 5_000)


@dataclass(frozen=True)
class Arm:
    """One task on a set of cells.

    `cells` maps the cell that a row is reported under to the cell that is simulated; they differ
    only where the design is varied. `labels` are constant columns of the arm's rows.
    """

    name: str
    kind: str
    cells: Mapping[Cell, Cell]
    task: Statistics
    replications: int
    labels: Mapping[str, str]

    @property
    def tables(self) -> tuple[str, ...]:
        return TABLES[self.kind]

    @property
    def corrects_size(self) -> bool:
        return any(table.endswith("size_corrected") for table in self.tables)


def main_arms(run: Run, sample_sizes: Sequence[int], topics: Sequence[str]) -> Iterator[Arm]:
    """The arms behind the paper's five tables and the long series."""
    size, power = designs.size_cells(sample_sizes), designs.power_cells(sample_sizes)
    long = [
        SizeCell(WORST_NOISE_CELL.case, WORST_NOISE_CELL.phi, 0.0, n, snr)
        for snr in (math.inf, WORST_NOISE_CELL.snr)
        for n in LONG_SIZES
    ]
    plan: list[tuple[str, Sequence[Cell], str, str]] = [
        ("size", size, "published", "tables"),
        ("size", size, "theory", "tables"),
        ("power", power, "published", "tables"),
        ("power", power, "theory", "tables"),
        ("power", power, "theory", "text"),
        ("noise_size", designs.noise_size_cells(sample_sizes), "published", "tables"),
        ("noise_power", designs.noise_power_cells(sample_sizes), "published", "tables"),
        ("noise_long", long, "published", "tables"),
        ("noise_long", long, "theory", "tables"),
    ]
    for kind, cells, convention, design in plan:
        if _topic(kind) not in topics:
            continue
        whole = convention == "published" and kind != "noise_long"
        yield Arm(
            f"study {kind} {convention}" + " text" * (design == "text"),
            kind,
            {cell: designs.as_in_text(cell) if design == "text" else cell for cell in cells},
            Statistics(
                tests=("sLMg",) if _topic(kind) == "noise" else ("sLMg", "sLM"),
                convention=PUBLISHED if convention == "published" else THEORY,
            ),
            run.replications if whole else min(run.replications, SIDE_REPLICATIONS),
            {"convention": convention, "design": design},
        )


def trial_arms(run: Run, topics: Sequence[str]) -> Iterator[Arm]:
    """The arms of the trials. They keep the paper's sample sizes, which they are compared at."""
    for inquiry in INQUIRIES:
        if _topic(inquiry.kind) not in topics:
            continue
        cells = inquiry.cells
        if run.profile == "tiny":
            cells = tuple(c for c in cells if (c.case, c.n) == (cells[0].case, cells[0].n))
        most = run.pick(tiny=20, quick=250, paper=inquiry.replications)
        for trial in inquiry.trials:
            yield Arm(
                f"trial {inquiry.name} {trial.name}",
                inquiry.kind,
                {cell: replace(cell, **trial.design) for cell in cells},
                replace(inquiry.task, **trial.task),
                min(run.replications, most),
                {"inquiry": inquiry.name, "trial": trial.name, "change": trial.change},
            )


def _topic(kind: str) -> str:
    return kind.partition("_")[0]
