"""From the tallies, or where they are not enough the simulated values, to the audit's tables."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from tarma.arrays import Floats
from tarma.inference.null_law import LEVELS, sup_lm_critical_values, sup_lm_p_value
from tarma.models.process import Garch, Process, Regime, simulate
from tarma.replication.theory import formulas, limits, tasks
from tarma.replication.theory.criteria import PRINTED, PUBLISHED, THEORY
from tarma.replication.theory.models import DF, GAUSSIAN, MEDIAN, QUARTILES, Model
from tarma.replication.theory.tallies import pooled_matrices, pooled_tails, successes

Values = Mapping[Model, Floats]
Tallies = Mapping[Model, pd.DataFrame]
Rows = Iterator[dict[str, Any]]

HIGHER_ORDER = Process(
    Regime(0.2, (0.5, -0.2), (0.4, 0.2)), delay=2, garch=Garch(1, 0.2, (0.3, 0.3))
)
COMPONENTS = ("intercept", "AR", "MA")
PROBABILITIES = stats.norm.cdf(np.linspace(-3, 3, 25))
TAILS = np.array([0.8, 0.6, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01])


def score_errors(seed: int, n: int = 500) -> Rows:
    """How far each analytic score is from the numerical gradient, at three thresholds a model."""
    nulls = {model.label: model.process for model in GAUSSIAN}
    for label, null in (nulls | {"ARMA(2,2)-GARCH(1,2), d = 2": HIGHER_ORDER}).items():
        x = simulate(null, n, seed).to_numpy()[None]
        for level in (0.25, 0.5, 0.75):
            threshold = np.quantile(x, [level])
            likelihood = partial(formulas.log_likelihood, x, null, threshold.item())
            numerical = formulas.gradient(likelihood, formulas.null_psi(null))
            analytic = {
                THEORY: tasks.at_truth(x, null, threshold, THEORY)[0],
                PUBLISHED: tasks.at_truth(x, null, threshold, PUBLISHED)[0],
                PRINTED: formulas.derivatives(
                    x[0], null, threshold, printed_recursion=True
                ).score(),
            }
            for subject, score in analytic.items():
                error = np.abs(score - numerical).max() / np.abs(numerical).max()
                yield {"model": label, "level": level, "subject": subject, "error": error}


def information_ratios(curvatures: Tallies, scores: Tallies, published: Tallies) -> Rows:
    """The range over directions of the Hessian, or the score's variance, over information.

    The published program has a score of its own, whose tallies are `published`.
    """
    at_median = np.r_[:DF, DF * (MEDIAN + 1) : DF * (MEDIAN + 2)]
    for model, blocks in curvatures.items():
        hessian, *informations = pooled_matrices(blocks, 4)
        variance = pooled_matrices(scores[model])[0][np.ix_(at_median, at_median)]
        variances = {THEORY: variance, PRINTED: variance}
        if model in published:
            variances[PUBLISHED] = pooled_matrices(published[model])[0]
        for subject, information in zip((THEORY, PUBLISHED, PRINTED), informations, strict=True):
            if subject not in variances:
                continue
            for against, target, source in (
                ("Hessian", hessian, blocks),
                ("score variance", variances[subject], scores[model]),
            ):
                lowest, *_, highest = linalg.eigvalsh(target, information)
                yield _named(model) | {
                    "subject": subject,
                    "against": against,
                    "lowest": lowest,
                    "highest": highest,
                    "replications": successes(source),
                }


def garch_shares(seed: int, n: int = 100_000) -> Rows:
    """The largest percentage of Sigma(r, r), at the median, that fitting the GARCH part removes.

    The test projects out the mean parameters only, so its theory needs this to be zero.
    """
    for model in GAUSSIAN:
        x = replace(model, n=n).simulate(np.random.default_rng(seed), 1)[0]
        for subject in (THEORY, PUBLISHED):
            found = formulas.derivatives(
                x, model.process, model.thresholds[[MEDIAN]], todays_regime=subject == PUBLISHED
            )
            joint = formulas.joint_information(found, model.process)
            left = formulas.kernel(joint, len(joint) - DF)
            least = linalg.eigvalsh(left, formulas.kernel(found.information(), DF))[0]
            yield {"model": model.label, "subject": subject, "percent": 100 * (1 - least)}


def proposition_errors(subject: str, fitted: Values, moments: Mapping[str, Floats]) -> Rows:
    """The two uniform errors of Proposition 1, each relative to the size of what it approaches."""
    for model, values in fitted.items():
        good = values[np.isfinite(values).all(axis=1)]
        nabla, score, information = tasks.split_fitted(good, len(model.thresholds))
        variance = formulas.diagonal_blocks(formulas.kernel(moments[model.label], DF), DF)
        inverse = np.linalg.inv(variance)
        size = partial(np.linalg.norm, axis=(-2, -1))
        q = q_process(nabla, moments[model.label]).reshape(score.shape)
        spread = np.sqrt(np.einsum("rii->r", variance))
        errors = {
            "i": size(np.linalg.pinv(information) - inverse).max(axis=1) / size(inverse).max(),
            "ii": np.linalg.norm(score - q, axis=2).max(axis=1) / spread.max(),
        }
        for part, error in errors.items():
            low, median, high = np.quantile(error, [0.25, 0.5, 0.75])
            yield {"part": part, "subject": subject, "model": model.label, "n": model.n} | {
                "lower_quartile": low,
                "median": median,
                "upper_quartile": high,
                "replications": len(good),
                "failures": len(values) - len(good),
            }


def q_process(nabla: Floats, moments: Floats) -> Floats:
    """Q(r) = Nabla_2(r) - Lambda_21(r) Lambda_11^-1 Nabla_1, a row a series."""
    return nabla[:, DF:] - nabla[:, :DF] @ formulas.projection(moments, DF).T


def normality(model: Model, nabla: Floats, moments: Floats) -> Rows:
    """Each component of Q at each quartile, over its theoretical deviation, against N(0, 1)."""
    standardized = q_process(nabla, moments) / np.sqrt(np.diag(formulas.kernel(moments, DF)))
    for (k, point), (i, component) in product(enumerate(QUARTILES, 1), enumerate(COMPONENTS)):
        values = standardized[:, DF * point + i]
        quantiles = np.quantile(values, PROBABILITIES)
        yield {"model": model.label, "quartile": k, "component": component} | {
            "distance": stats.kstest(values, "norm").statistic,
            "skewness": stats.skew(values),
            "kurtosis": stats.kurtosis(values, fisher=False),
            "replications": len(values),
            **{
                f"z{z:+.2f}": v
                for z, v in zip(stats.norm.ppf(PROBABILITIES), quantiles, strict=True)
            },
        }


def _correlations(scores: pd.DataFrame, moments: Floats) -> dict[str, Floats]:
    """The simulated covariance and the two kernels, all over the theoretical deviations."""
    kernels = {THEORY: formulas.kernel(moments, DF), PRINTED: formulas.kernel(moments, DF, True)}
    deviations = np.sqrt(np.diag(kernels[THEORY]))
    variance = pooled_matrices(scores)[0]
    # Q is linear in Nabla, so the same map on both sides turns one variance into the other.
    matrices = kernels | {"simulated": q_process(q_process(variance, moments).T, moments)}
    return {name: matrix / np.outer(deviations, deviations) for name, matrix in matrices.items()}


def kernel_gaps(model: Model, scores: pd.DataFrame, moments: Floats) -> Rows:
    """Each kernel's largest gap from the simulated covariance, and its smallest eigenvalue."""
    matrices = _correlations(scores, moments)
    for subject in (THEORY, PRINTED):
        yield {
            "model": model.label,
            "subject": subject,
            "largest_gap": np.abs(matrices[subject] - matrices["simulated"]).max(),
            "least_eigenvalue": np.linalg.eigvalsh(matrices[subject])[0],
            "replications": successes(scores),
        }


def kernel_entries(model: Model, scores: pd.DataFrame, moments: Floats) -> Rows:
    """The correlation of each component of Q(r), r the lower quartile, with the same one at s."""
    matrices = _correlations(scores, moments)
    levels = np.linspace(0.25, 0.75, len(model.thresholds))
    for (point, level), (i, component) in product(enumerate(levels), enumerate(COMPONENTS)):
        entries = {name: matrix[i, DF * point + i] for name, matrix in matrices.items()}
        yield {"model": model.label, "component": component, "level": level} | entries


def limit_summaries(draws: Tallies) -> Rows:
    """The 5% point of each model's limit, and the percentage of it that lies above Andrews'."""
    for model, blocks in draws.items():
        tails = pooled_tails(blocks)
        yield {"model": model.label, "case": model.case, "phi": model.phi, "theta": model.theta} | {
            "critical_value": limits.continuous_values(tails, np.array([0.05])).item(),
            "above_andrews": 100 * limits.continuous_tail(tails, limits.ANDREWS_5),
            "replications": successes(blocks),
        }


def rejections(subject: str, statistics: Tallies, critical: Mapping[str, float]) -> Rows:
    """How often T_n exceeds the 5% point of its Gaussian model's limit, and Andrews'."""
    for model, blocks in statistics.items():
        percent = 100 * pooled_tails(blocks)
        yield _named(model) | {
            "subject": subject,
            "n": model.n,
            "above_limit": np.interp(critical[model.label], limits.LADDER, percent),
            "above_andrews": np.interp(limits.ANDREWS_5, limits.LADDER, percent),
            "replications": successes(blocks),
            "failures": blocks["failures"].sum(),
        }


def tail_curves(statistics: Mapping[str, Tallies], draws: Tallies) -> Rows:
    """The values exceeded with each chance in `TAILS`, by T_n at the largest n and by its limit."""
    limit = {model.label: pooled_tails(blocks) for model, blocks in draws.items()}
    n = max(model.n for model in statistics[THEORY])
    for model in GAUSSIAN:
        curves = {"limit": limits.continuous_values(limit[model.label], TAILS)}
        for subject, cells in statistics.items():
            tail = pooled_tails(cells[replace(model, n=n)])
            curves[subject] = limits.exceeded_values(tail, TAILS)
        for k, chance in enumerate(TAILS):
            points = {name: curve[k] for name, curve in curves.items()}
            yield {"model": model.label, "n": n, "tail": chance} | points


def andrews_values(blocks: pd.DataFrame) -> Rows:
    """How often each published critical value is exceeded, on the grid and in continuous time."""
    shares = iter(pooled_tails(blocks))
    for (df, trim), row in limits.ANDREWS.items():
        for level, published in zip(LEVELS, row, strict=True):
            yield {"df": df, "trim": trim, "level": 100 * level, "published": published} | {
                "continuous": sup_lm_critical_values(df, trim)[level],
                "grid_above": 100 * next(shares),
                "continuous_above": 100 * sup_lm_p_value(published, df, trim),
                "replications": successes(blocks),
            }


def _named(model: Model) -> dict[str, Any]:
    return {"model": model.label, "law": model.law}
