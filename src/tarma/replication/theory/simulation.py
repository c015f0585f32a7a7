"""What the audit simulates: its tasks, what is stored of each block, and its experiments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from tarma.arrays import Floats
from tarma.inference.batch import score_process, sup_lm_statistics
from tarma.inference.specification import Specification
from tarma.model.process import Process
from tarma.montecarlo.experiment import Experiment
from tarma.p_values import LEVELS
from tarma.replication.run import Run
from tarma.replication.theory import designs, formulas
from tarma.replication.theory.designs import ANDREWS, DF, MEDIAN, PUBLISHED, THEORY, TRIM, Model

SAMPLE_SIZES = (100, 300, 1_000, 3_000, 10_000)
POINTS, THINNING = 129, 4  # the thresholds at which a limit is drawn, and a coarser grid of them
# A simulated law is stored as its chance of exceeding each of these.
LADDER = np.union1d(np.arange(2, 26, 0.25), [designs.ANDREWS_5])


def specification(null: Process, convention: str = "theory") -> Specification:
    """The test of `null` at its true orders."""
    orders = map(len, (null.lower.ar, null.lower.ma, null.garch.alpha, null.garch.beta))
    ar, ma, arch, garch = orders
    return Specification.of(ar, ma, arch, garch, (null.delay,), trim=TRIM, convention=convention)


def true_parameters(null: Process) -> Floats:
    mean, garch = null.lower, null.garch
    return np.array([mean.const, *mean.ar, *mean.ma, garch.omega, *garch.alpha, *garch.beta])


def at_truth(
    x: Floats, null: Process, thresholds: Floats, convention: str = "theory"
) -> tuple[Floats, Floats]:
    """The library's scores at all `thresholds`, and its information at the first, both as sums."""
    spec = specification(null, convention)
    found = score_process(x, spec, thresholds, params=true_parameters(null))
    cross = found.info21[:, 0]
    information = np.block([[found.info11, cross.mT], [cross, found.info22[:, 0]]])
    return np.hstack([found.score1, found.score2.reshape(len(x), -1)]), information


@dataclass(frozen=True)
class Moments:
    """Lambda for all the model's thresholds at once, as a mean over each series."""

    convention: str

    def __call__(self, model: Model, rng: np.random.Generator, size: int) -> Floats:
        today = self.convention == "published"
        return np.array(
            [
                formulas.derivatives(x, model.process, model.thresholds, today).information()
                for x in model.simulate(rng, size)
            ]
        )


def curvatures(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """Four matrices a date at the median threshold: minus the numerical Hessian, the library's
    information in the two conventions, and the information as printed."""
    x, null, threshold = model.simulate(rng, size), model.process, model.thresholds[[MEDIAN]]
    likelihood = partial(formulas.log_likelihood, x, null, threshold.item())
    sums = [
        -formulas.hessian(likelihood, formulas.null_psi(null)),
        at_truth(x, null, threshold, "theory")[1],
        at_truth(x, null, threshold, "published")[1],
    ]
    printed = [formulas.derivatives(row, null, threshold).information(power=1) for row in x]
    return np.stack([*(total / model.n for total in sums), np.array(printed)], axis=1)


def scores(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """Nabla_n: the score at the true parameters and every threshold, over the root of n."""
    x = model.simulate(rng, size)
    return at_truth(x, model.process, model.thresholds)[0] / np.sqrt(model.n)


def published_scores(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """The same at the median threshold, as the authors' package computes it."""
    x = model.simulate(rng, size)
    return at_truth(x, model.process, model.thresholds[[MEDIAN]], "published")[0] / np.sqrt(model.n)


@dataclass(frozen=True)
class Fitted:
    """Both sides of Proposition 1, for `split_fitted` to take apart."""

    convention: str

    def __call__(self, model: Model, rng: np.random.Generator, size: int) -> Floats:
        x, null = model.simulate(rng, size), model.process
        nabla = at_truth(x, null, model.thresholds, self.convention)[0]
        fit = score_process(x, specification(null, self.convention), model.thresholds)
        slopes = np.linalg.solve(fit.info11[:, None], fit.info21.mT).mT
        # As in the test: a joint fit leaves score1 near zero, but the two-step fit does not.
        score = fit.score2 - np.einsum("mrij,mj->mri", slopes, fit.score1)
        information = fit.info22 - slopes @ fit.info21.mT
        root = np.sqrt(model.n)
        parts = nabla / root, score / root, information / model.n
        return np.hstack([part.reshape(size, -1) for part in parts])


def split_fitted(values: Floats, points: int) -> tuple[Floats, Floats, Floats]:
    """Nabla_n at the truth, then the projected score and information at the fit, by threshold."""
    nabla, score, information = np.split(values, [DF * (points + 1), DF * (2 * points + 1)], axis=1)
    return nabla, score.reshape(-1, points, DF), information.reshape(-1, points, DF, DF)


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
    # In pieces, to bound the memory; restarting the filters every few thousand dates is harmless.
    pieces = np.array_split(x, max(model.n // 5_000, 1))
    moments = np.mean(
        [formulas.derivatives(y, model.process, thresholds).information() for y in pieces], 0
    )
    return suprema(formulas.kernel(moments, DF), rng, size)


def suprema(covariance: Floats, rng: np.random.Generator, size: int) -> Floats:
    """The maximum of xi(r)' Sigma(r, r)^-1 xi(r) over all points, and over every fourth."""
    # Ties on a short series make the kernel singular. Unlike an eigenvector basis, the Cholesky
    # factor is the same on every machine.
    root = np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance)))
    own = np.linalg.cholesky(formulas.diagonal_blocks(covariance, DF))
    standardized = np.linalg.solve(own, root.reshape(len(own), DF, -1)).reshape(root.shape)
    draws = []
    for start in range(0, size, 5_000):
        xi = rng.standard_normal((min(5_000, size - start), len(root))) @ standardized.T
        path = (xi**2).reshape(len(xi), -1, DF).sum(axis=2)
        draws.append(np.column_stack([path.max(axis=1), path[:, ::THINNING].max(axis=1)]))
    return np.vstack(draws)


@dataclass(frozen=True)
class Grid:
    """The unit interval in `steps` steps."""

    steps: int


def bridge_maxima(grid: Grid, rng: np.random.Generator, size: int) -> Floats:
    """The maximum of |B(p)|^2 / (p (1 - p)) on a grid, with a column for each row of `ANDREWS`."""
    cuts = {trim: round(trim * grid.steps) for _, trim in ANDREWS}
    index = np.arange(min(cuts.values()), grid.steps - min(cuts.values()) + 1)
    # B(p) / (1 - p) is a Brownian motion on the clock p / (1 - p).
    clock = index / (grid.steps - index)
    squares, by_df = np.zeros((size, len(clock))), {}
    for df in range(1, DF + 1):
        steps = rng.standard_normal(squares.shape) * np.sqrt(np.diff(clock, prepend=0))
        by_df[df] = squares = squares + steps.cumsum(axis=1) ** 2 / clock
    inside = {
        trim: slice(cut - index[0], len(index) - cut + index[0]) for trim, cut in cuts.items()
    }
    return np.column_stack([by_df[df][:, inside[trim]].max(axis=1) for df, trim in ANDREWS])


def matrix_means(_: Any, matrices: Floats) -> dict[str, float]:
    """The upper triangles of the means of symmetric matrices."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    entries = matrices.mean(axis=0)[..., rows, columns].ravel()
    return {f"entry_{k}": float(entry) for k, entry in enumerate(entries)}


def second_moments(cell: Any, vectors: Floats) -> dict[str, float]:
    """The variance of vectors whose mean is zero in theory."""
    return matrix_means(cell, (vectors.T @ vectors / len(vectors))[None])


def above_ladder(_: Any, values: Floats) -> dict[str, int]:
    """How many values of each column exceed each step of `LADDER`."""
    return {
        f"above_{k}_{step:g}": int(np.sum(column > step))
        for k, column in enumerate(values.reshape(len(values), -1).T)
        for step in LADDER
    }


def above_andrews(_: Any, maxima: Floats) -> dict[str, int]:
    """How many maxima exceed each of Andrews' values."""
    return {
        f"above_{df}_{trim}_{level}": int(np.sum(column > value))
        for column, ((df, trim), values) in zip(maxima.T, ANDREWS.items(), strict=True)
        for level, value in zip(LEVELS, values, strict=True)
    }


def plan(run: Run, sample_sizes: Sequence[int] = SAMPLE_SIZES) -> dict[str, Experiment]:
    """The audit's experiments, by name. Proposition 1 is followed over `sample_sizes`."""
    count = run.count
    lengths = run.pick(tiny=(100, 500), quick=(100, 500, 2_000), paper=(100, 500, 5_000))
    statistics = {
        THEORY: _at(designs.GAUSSIAN, lengths) + _at(designs.NON_GAUSSIAN, lengths[-1:]),
        PUBLISHED: _at(designs.GAUSSIAN, lengths),
    }
    phis = run.pick(tiny=[0.3], quick=[-0.6, 0.3, 0.9], paper=[-0.6, 0.3, 0.9])
    surveyed = [replace(model, phi=phi) for model in designs.GAUSSIAN for phi in phis]
    if run.profile == "paper":
        surveyed = [
            Model(*cell) for cell in product(designs.CASES, phis, (-0.8, -0.4, 0.0, 0.4, 0.8))
        ]
    long = run.pick(tiny=3_000, quick=20_000, paper=30_000)
    draws = count(500, 10_000, 30_000)
    every = designs.GAUSSIAN + designs.NON_GAUSSIAN
    tests, series, paths = count(20, 800, 4_000), count(100, 3_000, 12_000), count(1, 30, 100)
    fits = {THEORY: count(4, 200, 600), PUBLISHED: count(4, 60, 300)}
    means, squares, ladder = matrix_means, second_moments, above_ladder
    # A task, its cells, their replications, the size of a block and its tally.
    fields: dict[str, tuple[Any, ...]] = {
        "curvatures": (curvatures, every, count(10, 100, 400), 100, means),
        "scores": (scores, every, series, 1_000, squares),
        "scores_published": (published_scores, designs.GAUSSIAN, series, 1_000, squares),
        "limit": (theorem_suprema, _at(surveyed, [long]), draws, draws, ladder),
        "grid": (bridge_maxima, [Grid(3_600)], count(200, 10_000, 100_000), 500, above_andrews),
    }
    for name in designs.CONVENTIONS:
        fields |= {
            f"moments_{name}": (Moments(name), _at(designs.GAUSSIAN, [20_000]), paths, 30, means),
            f"fitted_{name}": (Fitted(name), _at(designs.GAUSSIAN, sample_sizes), fits[name], 100),
            f"statistic_{name}": (Statistic(name), statistics[name], tests, 200, ladder),
        }
    return {name: Experiment(f"theory_{name}", *row) for name, row in fields.items()}


def _at(models: Iterable[Model], lengths: Sequence[int]) -> list[Model]:
    return [replace(model, n=n) for model in models for n in lengths]


def experiments(run: Run) -> list[Experiment]:
    """All that the audit simulates."""
    return list(plan(run).values())
