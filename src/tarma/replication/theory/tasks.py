"""What the audit computes on each simulated series. Every task returns one row a replication."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tarma.arrays import Floats
from tarma.inference.batch import score_process, sup_lm_statistics
from tarma.inference.specification import Specification
from tarma.models.process import Process
from tarma.replication.theory.formulas import derivatives, hessian, log_likelihood, null_psi
from tarma.replication.theory.models import DF, MEDIAN, TRIM, Model


def specification(null: Process, convention: str = "theory") -> Specification:
    """The test of `null` at its true orders."""
    orders = map(len, (null.lower.ar, null.lower.ma, null.garch.alpha, null.garch.beta))
    ar, ma, arch, garch = orders
    return Specification(ar, ma, arch, garch, null.delay, TRIM, convention)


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
                derivatives(x, model.process, model.thresholds, today).information()
                for x in model.simulate(rng, size)
            ]
        )


def curvatures(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """Four matrices a date at the median threshold: minus the numerical Hessian, the library's
    information in the two conventions, and the information as printed."""
    x, null, threshold = model.simulate(rng, size), model.process, model.thresholds[[MEDIAN]]
    likelihood = partial(log_likelihood, x, null, threshold.item())
    sums = [
        -hessian(likelihood, null_psi(null)),
        at_truth(x, null, threshold, "theory")[1],
        at_truth(x, null, threshold, "published")[1],
    ]
    printed = [derivatives(row, null, threshold).information(power=1) for row in x]
    return np.stack([*(total / model.n for total in sums), np.array(printed)], axis=1)


def scores(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """Nabla_n: the score at the true parameters and every threshold, over the root of n."""
    x = model.simulate(rng, size)
    return at_truth(x, model.process, model.thresholds)[0] / np.sqrt(model.n)


def published_scores(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """The same at the median threshold, as the published program computes it."""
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
