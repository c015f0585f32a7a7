"""All that the study runs: the paper's tables, the study as its text states it, the ablation."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tarma.estimation.one_start import TABLES_START
from tarma.inference.specification import PUBLISHED, TABLES, THEORY
from tarma.replication.run import Run
from tarma.replication.study import designs
from tarma.replication.study.designs import TESTS, WORST_NOISE_CELL, Cell, Statistics

TOPICS = ("size", "power", "noise")
SIDE_REPLICATIONS = 2_000  # the most that anything but the paper's own tables gets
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


def _fit(**options: Any) -> dict[str, Any]:
    return {"task": {"fit_options": tuple(options.items())}}


def _rule(**changes: bool) -> dict[str, Any]:
    return {"task": {"convention": replace(TABLES, **changes)}}


_SHORT: dict[str, Any] = {"where": lambda cell: cell.n == 100}
_SLM: dict[str, Any] = _SHORT | {"tests": ("sLM",)}
_DESIGN: dict[str, Any] = _SHORT | {"tests": TESTS, "tables": ("power_raw",)}
INGREDIENTS = (
    Ingredient("Joint fit", "the two-step fit of the authors' package", {"convention": PUBLISHED}),
    Ingredient(
        "One start", "the better of two starts", **_fit(starts=(TABLES_START, (0.3, 0.2, 0.2)))
    ),
    Ingredient("First residual from the mean", "a first residual of 0", **_fit(from_mean=False)),
    Ingredient("Failed fits dropped", "all fits kept", **_fit(drop_outside=False), **_SHORT),
    Ingredient(
        "GARCH in case B", "ARCH(1) in case B", {"arch_in_b": True}, where=lambda c: c.case == "B"
    ),
    Ingredient("Today's regime", "each lag's own regime", **_rule(own_date_regime=True)),
    Ingredient("Exact fit for sLM", "a conditional fit", **_rule(exact_slm_fit=False), **_SLM),
    Ingredient("No projection for sLM", "a projected score", **_rule(projected_slm=True), **_SLM),
    Ingredient(
        "Size study's GARCH cases", "the text's GARCH cases", design={"text_garch": True}, **_DESIGN
    ),
    Ingredient(
        "Upper regime shifted", "the lower regime shifted", design={"shift_lower": True}, **_DESIGN
    ),
    Ingredient(
        "Burn-in without GARCH", "a burn-in with GARCH", design={"garch_burn_in": True}, **_DESIGN
    ),
    Ingredient(
        "Accumulating noise",
        "the stated ratios",
        tables=("noise_size", _NOISE_POWER),
        where=lambda cell: cell.snr <= 10,
    ),
)


def arms(run: Run, sample_sizes: Sequence[int], topics: Sequence[str]) -> list[Arm]:
    """The arms of `topics`, those with the most replications first."""
    every = [*_study(run, sample_sizes), *_ablation(run)]
    return [arm for arm in every if arm.tables[0].partition("_")[0] in topics]


def _study(run: Run, sample_sizes: Sequence[int]) -> Iterator[Arm]:
    size, power = designs.size_cells(sample_sizes), designs.power_cells(sample_sizes)
    noise_size = designs.noise_size_cells(sample_sizes)
    noise_power = designs.noise_power_cells(sample_sizes)
    ends = (math.inf, WORST_NOISE_CELL.snr)
    long = [replace(WORST_NOISE_CELL, n=n, snr=snr) for snr in ends for n in LONG_SIZES]
    # A name, the cells, the convention and the design. The first four are the paper's own tables.
    plan: list[tuple[str, Sequence[Cell], str, str]] = [
        ("size", size, "tables", "tables"),
        ("power", power, "tables", "tables"),
        ("noise_size", noise_size, "tables", "tables"),
        (_NOISE_POWER, noise_power, "tables", "tables"),
        ("size", size, "theory", "tables"),
        ("power", power, "theory", "tables"),
        ("power", power, "theory", "text"),
        ("noise_size", noise_size, "tables", "text"),
        (_NOISE_POWER, noise_power, "tables", "text"),
        ("noise_size", [cell for cell in noise_size if cell.snr in ends], "theory", "text"),
        ("noise_long", long, "tables", "text"),
        ("noise_long", long, "theory", "text"),
    ]
    for kind, cells, convention, design in plan:
        tests = ("sLMg",) if kind.startswith("noise") else TESTS
        simulated: Iterable[Cell] = cells
        if design == "tables":
            simulated = map(designs.with_accumulated_noise, cells)
        elif kind == "power":
            simulated = map(designs.as_in_text, cells)
        name = f"study {kind.removesuffix('_size_corrected')} {convention}"
        whole = convention == design == "tables"
        yield Arm(
            f"{name} text" if design == "text" else name,
            _POWER if kind == "power" else (kind,),
            dict(zip(cells, simulated, strict=True)),
            Statistics(tests, THEORY, True) if convention == "theory" else Statistics(tests),
            run.replications if whole else min(run.replications, SIDE_REPLICATIONS),
            {"convention": convention, "design": design},
        )


def _ablation(run: Run) -> Iterator[Arm]:
    """Each ingredient's cells with it, which the study has as a rule, and then without it."""
    cells: dict[str, Sequence[Cell]] = {
        "size": [cell for cell in designs.size_cells() if cell.phi in designs.PHIS[::2]],
        "power_raw": designs.power_cells(),
        "noise_size": designs.noise_size_cells(),
        _NOISE_POWER: designs.noise_power_cells(),
    }
    replications = min(run.replications, run.pick(tiny=20, quick=250, paper=1_000))
    for ingredient in INGREDIENTS:
        task = Statistics(ingredient.tests)
        for table in ingredient.tables:
            chosen = list(filter(ingredient.where, cells[table]))
            kept = {cell: designs.with_accumulated_noise(cell) for cell in chosen}
            changed = {cell: replace(cell, **ingredient.design) for cell in chosen}
            versions = {
                "with": (kept, task),
                "without": (changed, replace(task, **ingredient.task)),
            }
            for state, version in versions.items():
                name = f"ablation {table} {state} {ingredient.name.lower()}"
                labels = {"ingredient": ingredient.name, "state": state}
                yield Arm(name, (table,), *version, replications, labels)
