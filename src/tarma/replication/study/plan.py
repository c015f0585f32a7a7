"""All that the study runs: the paper's tables, the study as its text states it, the ablation."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tarma.estimation.published_fits import TABLES_START
from tarma.inference.specification import PUBLISHED, TABLES, THEORY
from tarma.replication.run import Run
from tarma.replication.study import designs
from tarma.replication.study.designs import (
    AR_ONLY,
    CONSTANT_VARIANCE,
    PAPER,
    TESTS,
    WORST_NOISE_CELL,
    Cell,
    Design,
    OwnTest,
    Statistics,
)

TOPICS = ("size", "power", "noise")
SIDE_REPLICATIONS = 2_000  # for the `tables` convention at the noise ratios that the text states
LONG_SIZES = (100, 200, 500, 2_000, 5_000)
# The tables of experiments that the paper does not print, each with its topic.
FURTHER = {
    "constant_size": "power",
    "constant_power_size_corrected": "power",
    "without_ma_size": "noise",
    "without_ma_power_size_corrected": "noise",
    "stated_power_size_corrected": "noise",
}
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
    task: Statistics | OwnTest
    replications: int
    labels: Mapping[str, str]

    @property
    def topic(self) -> str:
        """One of `TOPICS`."""
        return FURTHER.get(self.tables[0], self.tables[0].partition("_")[0])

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


def arms(run: Run, design: Design = PAPER, topics: Sequence[str] = TOPICS) -> list[Arm]:
    """The arms of `topics`. Of two that test a cell in the same way, the longer comes first.

    The ablation is about the paper's own tables, so no other design has it.
    """
    every = [
        arm
        for kind, cells, tests, convention, version in _study(design)
        for arm in _arms(run, kind, cells, tests, convention, version, design.innovations)
    ]
    if design == PAPER:
        every += _ablation(run)
    return [arm for arm in every if arm.topic in topics]


def _study(design: Design) -> Iterator[tuple[str, Sequence[Cell], Sequence[Any], str, str]]:
    """Each kind of table with its cells and tests, the convention, and the design's version."""
    lengths = sorted(design.sample_sizes)
    psis = list(dict.fromkeys([0.0, *design.shifts]))
    ratios = [math.inf, *design.noise_ratios]
    extremes = [math.inf, min(ratios)]
    size = designs.size_cells(lengths, design.cases, design.phi, design.theta)
    power = designs.power_cells(lengths, design.cases, psis)
    noise_size = designs.size_cells(lengths, design.cases, design.phi, [0.0], ratios)
    noise_power = designs.noise_power_cells(lengths, design.cases, psis, ratios)
    extreme_noise = [cell for cell in noise_size if cell.snr in extremes]
    long = [replace(WORST_NOISE_CELL, n=n, snr=snr) for snr in extremes for n in LONG_SIZES]

    # The paper's own tables.
    yield "size", size, design.tests, "tables", "tables"
    yield "power", power, design.tests, "tables", "tables"
    yield "noise_size", noise_size, design.noise_tests, "tables", "tables"
    yield _NOISE_POWER, noise_power, design.noise_tests, "tables", "tables"
    # The tests as its formulas define them.
    yield "size", size, design.tests, "theory", "tables"
    yield "power", power, design.tests, "theory", "tables"
    yield "power", [*map(designs.as_in_text, power)], design.tests, "theory", "text"
    # Noise at the ratios that it states, on the same processes.
    yield "noise_size", noise_size, design.noise_tests, "tables", "text"
    yield _NOISE_POWER, noise_power, design.noise_tests, "tables", "text"
    yield "noise_size", extreme_noise, design.noise_tests, "theory", "text"
    yield "noise_long", long, design.noise_tests, "tables", "text"
    yield "noise_long", long, design.noise_tests, "theory", "text"

    # Is sLMg safe when the variance is constant?
    if set(TESTS) <= set(design.tests):
        constant_size = designs.size_cells(lengths, [CONSTANT_VARIANCE], design.phi, design.theta)
        constant_power = designs.power_cells(lengths, [CONSTANT_VARIANCE], psis)
        for convention in ("theory", "tables"):
            yield "constant_size", constant_size, ["sLMg"], convention, "tables"
            yield "constant_power_size_corrected", constant_power, TESTS, convention, "tables"
    # Do the MA terms account for noise?
    if "sLMg" in design.noise_tests:
        longer = [cell for cell in long if cell.n > WORST_NOISE_CELL.n]
        noisiest_size = [cell for cell in [*noise_size, *longer] if cell.snr == min(ratios)]
        noisiest = [cell for cell in noise_power if cell.snr == min(ratios)]
        as_stated = [*map(designs.as_in_text, noisiest)]
        yield "without_ma_size", noisiest_size, [AR_ONLY], "theory", "text"
        yield "without_ma_power_size_corrected", noisiest, ["sLMg", AR_ONLY], "theory", "tables"
        yield "without_ma_power_size_corrected", as_stated, ["sLMg", AR_ONLY], "theory", "text"
    # Does the process that the text states give Table S.2.6, in its column without noise?
    if design == PAPER:
        stated = [designs.as_in_text(cell) for cell in noise_power if math.isinf(cell.snr)]
        yield "stated_power_size_corrected", stated, ["sLMg"], "tables", "text"


def _arms(
    run: Run,
    kind: str,
    cells: Sequence[Cell],
    tests: Sequence[Any],
    convention: str,
    version: str,
    innovations: str,
) -> Iterator[Arm]:
    """The arms that fill the table `kind`; "power" fills the raw and the size-corrected one.

    The paper's tests share an arm. An own test has no convention, so it stands under both.
    """
    name = f"study {kind.removesuffix('_size_corrected')} {convention}"
    if version == "text":
        name += " text"
    simulated = {cell: cell for cell in cells}
    if version == "tables" and kind not in FURTHER:
        simulated = {cell: designs.with_accumulated_noise(cell) for cell in cells}

    replications = run.replications
    if kind in FURTHER:
        replications = further_replications(run)
    elif convention == "tables" and version == "text":
        replications = min(replications, SIDE_REPLICATIONS)

    tables = _POWER if kind == "power" else (kind,)
    labels = {"convention": convention, "design": version}
    if named := tuple(test for test in tests if isinstance(test, str)):
        task = Statistics(named, innovations=innovations)
        if convention == "theory":
            task = replace(task, convention=THEORY, arch_in_b=True)
        yield Arm(name, tables, simulated, task, replications, labels)
    for position, test in enumerate(tests):
        if isinstance(test, OwnTest):
            own = replace(test, innovations=innovations)
            yield Arm(f"{name} test {position}", tables, simulated, own, replications, labels)


def further_replications(run: Run) -> int:
    """The replications a cell of the experiments that the paper does not print."""
    return min(run.replications, run.pick(tiny=20, quick=150, paper=2_000))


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
    return min(run.replications, run.pick(tiny=20, quick=100, paper=1_000))
