"""Whether a result comes out the same again: a table, a picture, a block, or one statistic.

Processors round differently in the last digits. That changes no count, unless it tips one fit to
another optimum or one statistic across a critical value. `RULE` allows for exactly that much.
"""

import io
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.image import imread

from tarma.inference.batch import fit_null, sup_lm_statistics
from tarma.inference.specification import THEORY
from tarma.montecarlo.engine import compile_kernels
from tarma.montecarlo.experiment import Block, Experiment
from tarma.montecarlo.workers import spread, worker_count
from tarma.replication.run import Run, tally_name
from tarma.replication.study.designs import SAMPLE_SIZES, Statistics, simulate_block
from tarma.support.arrays import Floats
from tarma.support.files import write_text
from tarma.support.progress import tracked
from tarma_plain.model import Parameters
from tarma_plain.null import null_at
from tarma_plain.statistic import lm_path, slmg_statistic, threshold_grid

SHADES = 3  # of 255: a line that moves by rounding error changes a few pixels by one


def unequal_cells(stored: str, rebuilt: str, ignore: Collection[str] = ()) -> Iterator[str]:
    """Where two CSV texts differ, outside the columns to `ignore`."""
    old = _cells(stored).drop(columns=list(ignore))
    new = _cells(rebuilt).drop(columns=list(ignore))
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        yield "it does not have the rows and columns of the rebuilt table"
        return
    for row, column in np.argwhere(old.to_numpy() != new.to_numpy()):
        before = old.iat[row, column]
        after = new.iat[row, column]
        if not _same_cell(before, after):
            yield f"row {row + 1}, {new.columns[column]}: stored {before!r}, rebuilt {after!r}"


def write_if_changed(path: Path, csv: str) -> None:
    """Write a table, unless the file holds it already. Either way the file is dated now."""
    if path.is_file() and not any(unequal_cells(path.read_text(encoding="utf-8"), csv)):
        path.touch()
    else:
        write_text(path, csv)


def same_picture(stored: Path, drawn: Path) -> bool:
    """Whether two PNG files look alike in every pixel."""
    if stored.read_bytes() == drawn.read_bytes():
        return True
    old = imread(stored)
    new = imread(drawn)
    return old.shape == new.shape and bool(255 * np.abs(old - new).max() <= SHADES)


def _cells(csv: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(csv), dtype=str, keep_default_na=False)


def _same_cell(stored: str, rebuilt: str) -> bool:
    """Numbers are stored to ten digits, and may have been computed from more.

    The absolute allowance is for gaps that are themselves rounding error, as in a gradient check.
    """
    try:
        return bool(np.isclose(float(stored), float(rebuilt), rtol=1e-6, atol=1e-7))
    except ValueError:
        return stored.splitlines() == rebuilt.splitlines()


TOLERANCE = 1e-4
TIPPED_SHARE = 0.05
CHANCE_ERRORS = 5
_ENDS_OF_FITS = ("no_arch", "not_converged")  # counts that another optimiser moves by more
RULE = (
    "A block agrees if its counts are equal and its other figures agree to one part in "
    "10,000. Rounding differs between processors and can tip a single replication, so one sampled "
    "block in twenty may differ by what one replication explains: one in a count, and in another "
    "figure twice the largest effect of leaving one replication out. Anything more fails."
)


@dataclass(frozen=True)
class Difference:
    """How a recomputed block differs from its stored tallies."""

    tallies: str  # the name of their file
    text: str
    replications: float  # how many it takes to explain the difference
    beyond_chance: bool  # a count is further off than other random numbers would put it


@dataclass(frozen=True)
class Sample:
    """What recomputing found. `drawn` counts the blocks by their file of tallies."""

    drawn: Mapping[str, int]
    population: int
    differences: list[Difference]

    @property
    def size(self) -> int:
        return sum(self.drawn.values())


class _Stored(NamedTuple):
    experiment: Experiment
    block: Block
    figures: Mapping[str, float]


def check_design(run: Run, experiment: Experiment) -> list[str]:
    """The stored tallies must hold each block of the design once, and no other."""
    expected = [block.key for block in experiment.blocks()]
    if sorted(_load_tallies(run, experiment).index) == sorted(expected):
        return []
    name = tally_name(experiment)
    return [f"{name}.csv does not hold the {len(expected):,} blocks of the design, each once"]


def recompute(
    run: Run, experiments: Sequence[Experiment], size: int, seed: int, earlier: bool = False
) -> Sample:
    """Recompute `size` of the stored blocks, at least one of each experiment, from no checkpoint.

    An `earlier` version may have stored other tallies, so only those that both have are compared.
    """
    population = []
    for experiment in experiments:
        figures = _load_tallies(run, experiment).to_dict("index")
        blocks = [block for block in experiment.blocks() if block.key in figures]
        population += [_Stored(experiment, block, figures[block.key]) for block in blocks]

    shuffled = [population[k] for k in np.random.default_rng(seed).permutation(len(population))]
    firsts: dict[str, _Stored] = {}
    others = []
    for stored in shuffled:
        if stored.experiment.name in firsts:
            others.append(stored)
        else:
            firsts[stored.experiment.name] = stored
    chosen = [*firsts.values(), *others][: max(size, len(firsts))]

    if worker_count(run.jobs) > 1:
        for stored in firsts.values():
            compile_kernels(stored.experiment.task, stored.block)
    with spread(_recheck, ((stored, run.seed, earlier) for stored in chosen), run.jobs) as results:
        differences = [one for one in tracked(results, "Recomputing blocks", len(chosen)) if one]
    drawn = Counter(tally_name(stored.experiment) for stored in chosen)
    return Sample(drawn, len(population), sorted(differences, key=lambda one: one.text))


def _recheck(stored: _Stored, seed: int, earlier: bool) -> Difference | None:
    values = stored.block.compute(stored.experiment.task, seed)
    return compare(stored.experiment, stored.block, values, stored.figures, earlier)


def beyond_tipping(differences: Sequence[Difference], drawn: int, replications: int) -> list[str]:
    """The differences that `RULE` does not allow, if a block may tip by `replications`."""
    tipped = [one for one in differences if one.replications <= replications]
    if len(tipped) > math.ceil(TIPPED_SHARE * drawn):
        return [one.text for one in differences]
    return [one.text for one in differences if one.replications > replications]


def compare(
    experiment: Experiment,
    block: Block,
    values: Floats,
    stored: Mapping[str, float],
    earlier: bool = False,
) -> Difference | None:
    """How the block's recomputed `values` differ from its `stored` figures; None if they agree.

    Two independent counts a and b differ by about sqrt(a + b) or less, so a count is beyond chance
    if |a - b| > 5 sqrt(a + b). The counts of where the fits ended are not held to that.
    """
    ours = experiment.figures(block.cell, values)
    names = ours.keys() & stored.keys() if earlier else ours.keys() | stored.keys()
    texts = []
    replications = []
    beyond_chance = False
    effects: Mapping[str, float] = {}
    for name in sorted(names):
        recomputed = ours.get(name, np.nan)
        recorded = stored.get(name, np.nan)
        is_count = isinstance(recomputed, int | np.integer)
        tolerance = 0.0 if is_count else TOLERANCE
        if np.isclose(recomputed, recorded, rtol=tolerance, atol=tolerance**2, equal_nan=True):
            continue
        texts.append(f"{name} is stored as {recorded:.7g}, recomputed as {recomputed:.7g}")
        gap = abs(recomputed - recorded)
        if is_count:
            replications.append(gap)
            if not any(word in name for word in _ENDS_OF_FITS):
                beyond_chance |= not gap**2 <= CHANCE_ERRORS**2 * (recomputed + recorded)
        else:
            effects = effects or _largest_effects(experiment, block, values)
            effect = effects.get(name, 0.0)
            replications.append(gap / (2 * effect) if effect > 0 else math.inf)
    if not texts:
        return None
    file = tally_name(experiment)
    text = f"{file}.csv, block {block.number} of {block.cell}: {'; '.join(texts)}"
    most = float(np.nan_to_num(replications, nan=math.inf).max())
    return Difference(file, text, most, beyond_chance)


def _largest_effects(experiment: Experiment, block: Block, values: Floats) -> dict[str, float]:
    """For each figure, the most that it moves when one replication is left out."""
    whole = pd.Series(experiment.figures(block.cell, values))
    if len(values) == 1:
        return dict.fromkeys(whole.index, 0.0)
    without_one = pd.DataFrame(
        experiment.figures(block.cell, np.delete(values, row, axis=0)) for row in range(len(values))
    )
    return dict((without_one - whole).abs().max())


def _load_tallies(run: Run, experiment: Experiment) -> pd.DataFrame:
    index = ["cell", "block", "size"]
    return run.load(tally_name(experiment), dtype={"cell": str}).set_index(index)


class Replayed(NamedTuple):
    """One statistic of the study, and the relative gaps of `tarma_plain` from the engine's."""

    name: str
    same_fit: float  # at the engine's estimates of the null
    own_fit: float


def replayable(experiments: Sequence[Experiment]) -> list[tuple[Statistics, Block]]:
    """The study's blocks at the paper's lengths that follow its formulas, and not its program."""
    return [
        (one.task, block)
        for one in experiments
        if isinstance(one.task, Statistics) and one.task.convention == THEORY
        for block in one.blocks()
        if block.cell.n in SAMPLE_SIZES
    ]


def replay(task: Statistics, block: Block, seed: int, rng: np.random.Generator) -> Replayed:
    """One test on one series of a block of the run with this `seed`. `rng` picks both."""
    test = task.tests[rng.integers(len(task.tests))]
    row = rng.integers(block.size)
    x = simulate_block(block.cell, block.generator(seed), block.size)[row]
    spec = task.specification(block.cell, test)

    p, q, u, v = spec.model.orders
    fits = fit_null(x[None], spec)
    lam = Parameters(*np.split(fits.original_params()[0], np.cumsum([1 + p, q, 1 + u])))
    null = null_at(x, lam, first_h=fits.variances[0, 0] * fits.scale[0] ** 2)
    same_fit = np.nanmax(lm_path(x, null, threshold_grid(x, spec.trim), d=1))
    own_fit = slmg_statistic(x, p, q, u, v, trim=spec.trim)
    gaps = np.abs(np.array([same_fit, own_fit]) / sup_lm_statistics(x[None], spec).statistic - 1)
    return Replayed(f"{test} on series {row} of block {block.number} of {block.cell}", *gaps)
