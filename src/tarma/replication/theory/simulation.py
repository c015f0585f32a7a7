"""What the audit simulates: its tasks, what is stored of each block, and its experiments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from tarma.inference.batch import score_process, sup_lm_statistics
from tarma.inference.specification import Specification
from tarma.model.process import Process
from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run
from tarma.replication.study.designs import THETAS
from tarma.replication.theory import designs, variants
from tarma.replication.theory.designs import ANDREWS, DF, MEDIAN, PUBLISHED, THEORY, TRIM, Model
from tarma.support.arrays import Floats
from tarma.support.p_values import LEVELS
from tarma_plain import limit
from tarma_plain.null import null_at
from tarma_plain.statistic import observed_information

SAMPLE_SIZES = (100, 300, 1_000, 3_000, 10_000)
POINTS = 129  # the thresholds at which a limit is drawn
THINNING = 4  # every fourth of them makes a coarser grid
_AT_ONCE = 5_000  # dates or draws, to bound the memory
# A simulated law is stored as its chance of exceeding each of these.
LADDER = np.union1d(np.arange(2, 26, 0.25), [designs.ANDREWS_5])


def specification(null: Process, convention: str = "theory") -> Specification:
    """The test of `null` at its true orders."""
    return Specification.of(
        ar=len(null.lower.ar),
        ma=len(null.lower.ma),
        arch=len(null.garch.alpha),
        garch=len(null.garch.beta),
        delays=(null.delay,),
        trim=TRIM,
        convention=convention,
    )


class AtTruth(NamedTuple):
    """Sums over the dates at the true parameters, a row a series."""

    score: Floats  # of Psi_1, then of Psi_2 at each threshold
    information: Floats  # of Psi_1 and Psi_2 at the first threshold


def at_truth(x: Floats, null: Process, thresholds: Floats, convention: str = "theory") -> AtTruth:
    """The library's own score and information, which the audit is about."""
    spec = specification(null, convention)
    sums = score_process(x, spec, thresholds, params=np.concatenate(variants.parameters(null)))
    score = np.hstack([sums.score1, sums.score2.reshape(len(x), -1)])
    info21 = sums.info21[:, 0]
    information = np.block([[sums.info11, info21.mT], [info21, sums.info22[:, 0]]])
    return AtTruth(score, information)


@dataclass(frozen=True)
class Moments:
    """Lambda for all the model's thresholds at once, as a mean over each series."""

    convention: str

    def __call__(self, model: Model, rng: np.random.Generator, size: int) -> Floats:
        paths = model.simulate(rng, size)
        each = (
            variants.derivatives(x, model.process, model.thresholds, self.convention) for x in paths
        )
        return np.array([limit.expected_information(at) for at in each])


def curvatures(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """Four matrices for each series, per date and at the median threshold.

    They are minus the numerical Hessian, the library's information under `theory` and under
    `published`, and the information as the paper prints it.
    """
    x = model.simulate(rng, size)
    null = model.process
    threshold = model.thresholds[[MEDIAN]]
    lam = variants.parameters(null)
    observed = [observed_information(row, null_at(row, lam), threshold[0], null.delay) for row in x]
    theory = at_truth(x, null, threshold, THEORY).information / model.n
    published = at_truth(x, null, threshold, PUBLISHED).information / model.n
    printed = [
        variants.printed_information(variants.derivatives(row, null, threshold)) for row in x
    ]
    return np.stack([np.array(observed) / model.n, theory, published, np.array(printed)], axis=1)


def scores(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """Nabla_n: the score at the true parameters and every threshold, over sqrt(n)."""
    x = model.simulate(rng, size)
    return at_truth(x, model.process, model.thresholds).score / np.sqrt(model.n)


def published_scores(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """The same at the median threshold, as the authors' package computes it."""
    x = model.simulate(rng, size)
    threshold = model.thresholds[[MEDIAN]]
    return at_truth(x, model.process, threshold, PUBLISHED).score / np.sqrt(model.n)


class BothSides(NamedTuple):
    """What Proposition 1 compares, a row a series. The last two are by threshold."""

    nabla: Floats  # Nabla_n, at the true parameters
    score: Floats  # (s_2 - I_21 I_11^-1 s_1) / sqrt(n), at the fitted null
    information: Floats  # (I_22 - I_21 I_11^-1 I_12) / n, at the fitted null

    def flat(self) -> Floats:
        """One row of numbers for each series, as a task returns them."""
        return np.hstack([part.reshape(len(part), -1) for part in self])

    @classmethod
    def from_flat(cls, values: Floats, points: int) -> "BothSides":
        """The reverse of `flat`, for `points` thresholds."""
        nabla_end = DF * (points + 1)
        nabla, score, information = np.split(values, [nabla_end, nabla_end + DF * points], axis=1)
        return cls(nabla, score.reshape(-1, points, DF), information.reshape(-1, points, DF, DF))


@dataclass(frozen=True)
class AtFit:
    """`BothSides` of Proposition 1, flat."""

    convention: str

    def __call__(self, model: Model, rng: np.random.Generator, size: int) -> Floats:
        x = model.simulate(rng, size)
        null = model.process
        true_score = at_truth(x, null, model.thresholds, self.convention).score
        fit = score_process(x, specification(null, self.convention), model.thresholds)
        slopes = np.linalg.solve(fit.info11[:, None], fit.info21.mT).mT  # I_21 I_11^-1
        # As in the test: a joint fit leaves s_1 near zero, but the two-step fit does not.
        score = fit.score2 - np.einsum("mrij,mj->mri", slopes, fit.score1)
        information = fit.info22 - slopes @ fit.info21.mT
        root_n = np.sqrt(model.n)
        return BothSides(true_score / root_n, score / root_n, information / model.n).flat()


@dataclass(frozen=True)
class Statistic:
    """T_n, exactly as the study and `slmg_test` compute it."""

    convention: str

    def __call__(self, model: Model, rng: np.random.Generator, size: int) -> Floats:
        spec = specification(model.process, self.convention)
        return sup_lm_statistics(model.simulate(rng, size), spec).statistic


def theorem_suprema(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """`suprema` of the theorem's Gaussian process, its kernel taken from one long series."""
    x = model.simulate(rng, 1)[0]
    thresholds = np.quantile(x, np.linspace(TRIM, 1 - TRIM, POINTS))
    # Restarting the filters every few thousand dates is harmless.
    pieces = np.array_split(x, max(model.n // _AT_ONCE, 1))
    each = (variants.derivatives(piece, model.process, thresholds) for piece in pieces)
    moments = np.mean([limit.expected_information(at) for at in each], axis=0)
    return suprema(limit.kernel(moments, DF), rng, size)


def suprema(sigma: Floats, rng: np.random.Generator, size: int) -> Floats:
    """Draws of the limit in Theorem 3: its maximum over all the thresholds, and every fourth."""
    draws = []
    for start in range(0, size, _AT_ONCE):
        path = limit.limit_paths(sigma, DF, min(_AT_ONCE, size - start), rng)
        draws.append(np.column_stack([path.max(axis=1), path[:, ::THINNING].max(axis=1)]))
    return np.vstack(draws)


@dataclass(frozen=True)
class Mesh:
    """The unit interval in `steps` steps."""

    steps: int


def bridge_maxima(grid: Mesh, rng: np.random.Generator, size: int) -> Floats:
    """The maximum of |B(p)|^2 / (p (1 - p)) on a grid, with a column for each row of `ANDREWS`.

    B is a Brownian bridge in df dimensions, and trim <= p <= 1 - trim (Andrews 1993). Since
    B(p) / (1 - p) is a Brownian motion W at the time s = p / (1 - p), the ratio is |W(s)|^2 / s.
    """
    first_step = {trim: round(trim * grid.steps) for _, trim in ANDREWS}
    widest = min(first_step.values())
    steps = np.arange(widest, grid.steps - widest + 1)
    times = steps / (grid.steps - steps)
    increment_sd = np.sqrt(np.diff(times, prepend=0))
    ratio_by_df = {0: np.zeros((size, len(times)))}
    for df in range(1, DF + 1):
        motion = np.cumsum(rng.standard_normal((size, len(times))) * increment_sd, axis=1)
        ratio_by_df[df] = ratio_by_df[df - 1] + motion**2 / times
    maxima = []
    for df, trim in ANDREWS:
        margin = first_step[trim] - widest
        maxima.append(ratio_by_df[df][:, margin : len(steps) - margin].max(axis=1))
    return np.column_stack(maxima)


def matrix_means(_: object, matrices: Floats) -> dict[str, float]:
    """The upper triangles of the means of symmetric matrices."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    entries = matrices.mean(axis=0)[..., rows, columns].ravel()
    return {f"entry_{k}": float(entry) for k, entry in enumerate(entries)}


def second_moments(cell: object, vectors: Floats) -> dict[str, float]:
    """The mean of v v', which is the variance of vectors whose mean is zero in theory."""
    return matrix_means(cell, (vectors.T @ vectors / len(vectors))[None])


def above_ladder(_: object, values: Floats) -> dict[str, int]:
    """How many values of each column exceed each step of `LADDER`."""
    return {
        f"above_{k}_{step:g}": int(np.sum(column > step))
        for k, column in enumerate(values.reshape(len(values), -1).T)
        for step in LADDER
    }


def above_andrews(_: object, maxima: Floats) -> dict[str, int]:
    """How many maxima exceed each of Andrews' values."""
    return {
        f"above_{df}_{trim}_{level}": int(np.sum(column > value))
        for column, ((df, trim), values) in zip(maxima.T, ANDREWS.items(), strict=True)
        for level, value in zip(LEVELS, values, strict=True)
    }


def plan(run: Run, sample_sizes: Sequence[int] = SAMPLE_SIZES) -> dict[str, Experiment]:
    """The audit's experiments, by name. Proposition 1 is followed over `sample_sizes`."""
    experiments = [*_on_the_information(run), *_on_the_limit(run)]
    for convention in designs.CONVENTIONS:
        experiments += _under_convention(run, convention, sample_sizes)
    return {experiment.name.removeprefix("theory_"): experiment for experiment in experiments}


def _on_the_information(run: Run) -> list[Experiment]:
    models = designs.GAUSSIAN + designs.NON_GAUSSIAN
    hessians = run.count(tiny=10, quick=100, paper=400)
    series = run.count(tiny=100, quick=3_000, paper=12_000)
    of_scores = partial(Experiment, replications=series, block=1_000, tally=second_moments)
    return [
        Experiment("theory_curvatures", curvatures, models, hessians, 100, matrix_means),
        of_scores("theory_scores", scores, models),
        of_scores("theory_scores_published", published_scores, designs.GAUSSIAN),
    ]


def _on_the_limit(run: Run) -> list[Experiment]:
    phis = run.pick(tiny=[0.3], quick=[-0.6, 0.3, 0.9], paper=[-0.6, 0.3, 0.9])
    if run.profile == "paper":
        models = [Model(*cell) for cell in product(designs.CASES, phis, THETAS)]
    else:
        models = [replace(model, phi=phi) for model in designs.GAUSSIAN for phi in phis]
    long_models = _at(models, [run.pick(tiny=3_000, quick=20_000, paper=30_000)])
    draws = run.count(tiny=500, quick=10_000, paper=30_000)
    bridges = run.count(tiny=200, quick=10_000, paper=100_000)
    return [
        Experiment("theory_limit", theorem_suprema, long_models, draws, draws, above_ladder),
        Experiment("theory_grid", bridge_maxima, [Mesh(3_600)], bridges, 500, above_andrews),
    ]


def _under_convention(run: Run, convention: str, sample_sizes: Sequence[int]) -> list[Experiment]:
    lengths = run.pick(tiny=(100, 500), quick=(100, 500, 2_000), paper=(100, 500, 5_000))
    tested_models = _at(designs.GAUSSIAN, lengths)
    fits = run.count(tiny=4, quick=60, paper=300)
    if convention == THEORY:
        tested_models += _at(designs.NON_GAUSSIAN, lengths[-1:])
        fits = run.count(tiny=4, quick=200, paper=600)
    return [
        Experiment(
            f"theory_moments_{convention}",
            Moments(convention),
            _at(designs.GAUSSIAN, [20_000]),
            replications=run.count(tiny=1, quick=30, paper=100),
            block=30,
            tally=matrix_means,
        ),
        Experiment(
            f"theory_fitted_{convention}",
            AtFit(convention),
            _at(designs.GAUSSIAN, sample_sizes),
            replications=fits,
            block=100,
        ),
        Experiment(
            f"theory_statistic_{convention}",
            Statistic(convention),
            tested_models,
            replications=run.count(tiny=20, quick=800, paper=4_000),
            block=200,
            tally=above_ladder,
        ),
    ]


def _at(models: Iterable[Model], lengths: Sequence[int]) -> list[Model]:
    return [replace(model, n=n) for model in models for n in lengths]


def experiments(run: Run) -> list[Experiment]:
    """All that the audit simulates."""
    return list(plan(run).values())
