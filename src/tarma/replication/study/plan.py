"""All that the study runs: the paper's tables, the study as its text states it, the ablation."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tarma.estimation.published_fits import TABLES_START
from tarma.inference.specification import PUBLISHED, TABLES, THEORY
from tarma.replication.run import Run
from tarma.replication.study import designs
from tarma.replication.study.designs import TESTS, WORST_NOISE_CELL, Cell, Statistics

TOPICS = ("size", "power", "noise")
SIDE_REPLICATIONS = 2_000  # for the `tables` convention at the noise ratios that the text states
LONG_SIZES = (100, 200, 500, 2_000, 5_000)
_POWER = ("power_raw", "power_size_corrected")
_NOISE_POWER = "noise_power_size_corrected"


@dataclass(frozen=True)
class Arm:
    """One task on a set of cells, whose results go into `tables` with the columns `labels`.

    `cells` maps the cell that a row is reported under to the cell that is simulated.
    """

    name: str
    tables: tuple[str, ...]
    cells: Mapping[Cell, Cell]
    task: Statistics
    replications: int
    labels: Mapping[str, str]

    @property
    def topic(self) -> str:
        """One of `TOPICS`."""
        return self.tables[0].partition("_")[0]

    @property
    def is_size_corrected(self) -> bool:
        """Whether its rejections are also counted at its null cells' own quantiles."""
        return any(table.endswith("size_corrected") for table in self.tables)


@dataclass(frozen=True)
class Ingredient:
    """Something that the tables match, and what the ablation puts `instead`.

    It is taken away from `tests` in the cells that `where` picks, by changing the fields `task` of
    `Statistics` and the fields `design` of the cell.
    """

    name: str
    instead: str
    task: Mapping[str, Any] = field(default_factory=dict)
    design: Mapping[str, Any] = field(default_factory=dict)
    tables: tuple[str, ...] = ("size", "power_raw")
    tests: tuple[str, ...] = ("sLMg",)
    where: Callable[[Cell], bool] = lambda cell: True


def _is_short(cell: Cell) -> bool:
    return cell.n == 100


def _design_detail(name: str, instead: str, field_of_cell: str) -> Ingredient:
    """A detail of the power design, which is taken away from both tests at n = 100."""
    design = {field_of_cell: True}
    return Ingredient(name, instead, {}, design, ("power_raw",), TESTS, _is_short)


INGREDIENTS = (
    Ingredient(
        "Joint fit",
        instead="the two-step fit of the authors' package",
        task={"convention": PUBLISHED},
    ),
    Ingredient(
        "One start",
        instead="the better of two starts",
        task={"fit_options": (("starts", (TABLES_START, (0.3, 0.2, 0.2))),)},
    ),
    Ingredient(
        "First residual from the mean",
        instead="a first residual of 0",
        task={"fit_options": (("from_mean", False),)},
    ),
    Ingredient(
        "Failed fits dropped",
        instead="all fits kept",
        task={"fit_options": (("drop_outside", False),)},
        where=_is_short,
    ),
    Ingredient(
        "GARCH in case B",
        instead="ARCH(1) in case B",
        task={"arch_in_b": True},
        where=lambda cell: cell.case == "B",
    ),
    Ingredient(
        "Today's regime",
        instead="each lag's own regime",
        task={"convention": replace(TABLES, own_date_regime=True)},
    ),
    Ingredient(
        "Exact fit for sLM",
        instead="a conditional fit",
        task={"convention": replace(TABLES, exact_slm_fit=False)},
        tests=("sLM",),
        where=_is_short,
    ),
    Ingredient(
        "No projection for sLM",
        instead="a projected score",
        task={"convention": replace(TABLES, projected_slm=True)},
        tests=("sLM",),
        where=_is_short,
    ),
    _design_detail("Size study's GARCH cases", "the text's GARCH cases", "text_garch"),
    _design_detail("Upper regime shifted", "the lower regime shifted", "shift_lower"),
    _design_detail("Burn-in without GARCH", "a burn-in with GARCH", "garch_burn_in"),
    Ingredient(
        "Accumulating noise",
        instead="the stated ratios",
        tables=("noise_size", _NOISE_POWER),
        where=lambda cell: cell.snr <= 10,
    ),
)


def arms(run: Run, sample_sizes: Sequence[int], topics: Sequence[str]) -> list[Arm]:
    """The arms of `topics`. Of two that test a cell in the same way, the longer comes first."""
    every = [*_study(run, sample_sizes), *_ablation(run)]
    return [arm for arm in every if arm.topic in topics]


def _study(run: Run, sample_sizes: Sequence[int]) -> Iterator[Arm]:
    size = designs.size_cells(sample_sizes)
    power = designs.power_cells(sample_sizes)
    noise_size = designs.noise_size_cells(sample_sizes)
    noise_power = designs.noise_power_cells(sample_sizes)
    extreme_ratios = (math.inf, WORST_NOISE_CELL.snr)
    extreme_noise = [cell for cell in noise_size if cell.snr in extreme_ratios]
    long = [replace(WORST_NOISE_CELL, n=n, snr=snr) for snr in extreme_ratios for n in LONG_SIZES]

    # The paper's own tables.
    yield _arm(run, "size", size, convention="tables", design="tables")
    yield _arm(run, "power", power, convention="tables", design="tables")
    yield _arm(run, "noise_size", noise_size, convention="tables", design="tables")
    yield _arm(run, _NOISE_POWER, noise_power, convention="tables", design="tables")
    # The tests as its formulas define them.
    yield _arm(run, "size", size, convention="theory", design="tables")
    yield _arm(run, "power", power, convention="theory", design="tables")
    yield _arm(run, "power", power, convention="theory", design="text")
    # Noise at the ratios that it states.
    yield _arm(run, "noise_size", noise_size, convention="tables", design="text")
    yield _arm(run, _NOISE_POWER, noise_power, convention="tables", design="text")
    yield _arm(run, "noise_size", extreme_noise, convention="theory", design="text")
    yield _arm(run, "noise_long", long, convention="tables", design="text")
    yield _arm(run, "noise_long", long, convention="theory", design="text")


def _arm(run: Run, kind: str, cells: Sequence[Cell], convention: str, design: str) -> Arm:
    """The arm that fills the table `kind`; "power" fills the raw and the size-corrected one."""
    name = f"study {kind.removesuffix('_size_corrected')} {convention}"
    if design == "tables":
        simulated = {cell: designs.with_accumulated_noise(cell) for cell in cells}
    elif kind == "power":
        simulated = {cell: designs.as_in_text(cell) for cell in cells}
    else:
        simulated = {cell: cell for cell in cells}
    if design == "text":
        name += " text"

    task = Statistics(tests=("sLMg",) if kind.startswith("noise") else TESTS)
    if convention == "theory":
        task = replace(task, convention=THEORY, arch_in_b=True)

    replications = run.replications
    if convention == "tables" and design == "text":
        replications = min(replications, SIDE_REPLICATIONS)

    tables = _POWER if kind == "power" else (kind,)
    labels = {"convention": convention, "design": design}
    return Arm(name, tables, simulated, task, replications, labels)


def _ablation(run: Run) -> Iterator[Arm]:
    """Each ingredient's cells with it, which the study has as a rule, and then without it."""
    cells_of_table: dict[str, Sequence[Cell]] = {
        "size": [cell for cell in designs.size_cells() if cell.phi in designs.PHIS[::2]],
        "power_raw": designs.power_cells(),
        "noise_size": designs.noise_size_cells(),
        _NOISE_POWER: designs.noise_power_cells(),
    }
    replications = ablation_replications(run)
    for ingredient in INGREDIENTS:
        usual_task = Statistics(ingredient.tests)
        changed_task = replace(usual_task, **ingredient.task)
        for table in ingredient.tables:
            cells = [cell for cell in cells_of_table[table] if ingredient.where(cell)]
            usual_cells = {cell: designs.with_accumulated_noise(cell) for cell in cells}
            changed_cells = {cell: replace(cell, **ingredient.design) for cell in cells}
            for state, simulated, task in [
                ("with", usual_cells, usual_task),
                ("without", changed_cells, changed_task),
            ]:
                name = f"ablation {table} {state} {ingredient.name.lower()}"
                labels = {"ingredient": ingredient.name, "state": state}
                yield Arm(name, (table,), simulated, task, replications, labels)


def ablation_replications(run: Run) -> int:
    """The replications a cell without an ingredient."""
    return min(run.replications, run.pick(tiny=20, quick=250, paper=1_000))
