"""From the simulated values to the audit's stored tables."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import linalg, stats

from tarma.arrays import Floats
from tarma.inference.null_law import LEVELS, sup_lm_critical_values, sup_lm_p_value
from tarma.models.process import Garch, Process, Regime, simulate
from tarma.replication.theory import formulas, limits, tasks
from tarma.replication.theory.criteria import PRINTED, PUBLISHED, THEORY
from tarma.replication.theory.models import DF, GAUSSIAN, MEDIAN, QUARTILES, Model

Values = Mapping[Model, Floats]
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


def information_ratios(curvatures: Values, scores: Values) -> Rows:
    """The extremes over all directions of the Hessian, or the score's variance, over information."""
    at_median = np.r_[:DF, DF * (MEDIAN + 1) : DF * (MEDIAN + 2)]
    for model, matrices in curvatures.items():
        hessian, *informations = matrices.mean(axis=0)
        targets = {
            "Hessian": (hessian, len(matrices)),
            "score variance": (np.cov(scores[model][:, at_median].T), len(scores[model])),
        }
        for subject, information in zip((THEORY, PUBLISHED, PRINTED), informations, strict=True):
            for against, (target, count) in targets.items():
                lowest, *_, highest = linalg.eigvalsh(target, information)
                yield _named(model) | {
                    "subject": subject,
                    "against": against,
                    "lowest": lowest,
                    "highest": highest,
                    "replications": count,
                }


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


def normality(model: Model, q: Floats, moments: Floats) -> Rows:
    """Each component of Q at each quartile, over its theoretical deviation, against N(0, 1)."""
    standardized = q / np.sqrt(np.diag(formulas.kernel(moments, DF)))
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


def _correlations(q: Floats, moments: Floats) -> dict[str, Floats]:
    """The simulated covariance and the two kernels, all over the theoretical deviations."""
    kernels = {THEORY: formulas.kernel(moments, DF), PRINTED: formulas.kernel(moments, DF, True)}
    deviations = np.sqrt(np.diag(kernels[THEORY]))
    matrices = kernels | {"simulated": np.cov(q.T)}
    return {name: matrix / np.outer(deviations, deviations) for name, matrix in matrices.items()}


def kernel_gaps(model: Model, q: Floats, moments: Floats) -> Rows:
    """Each kernel's largest gap from the simulated covariance, and its smallest eigenvalue."""
    matrices = _correlations(q, moments)
    for subject in (THEORY, PRINTED):
        yield {
            "model": model.label,
            "subject": subject,
            "largest_gap": np.abs(matrices[subject] - matrices["simulated"]).max(),
            "least_eigenvalue": np.linalg.eigvalsh(matrices[subject])[0],
            "replications": len(q),
        }


def kernel_entries(model: Model, q: Floats, moments: Floats) -> Rows:
    """The correlation of each component of Q(r), r the lower quartile, with the same one at s."""
    matrices = _correlations(q, moments)
    levels = np.linspace(0.25, 0.75, len(model.thresholds))
    for (point, level), (i, component) in product(enumerate(levels), enumerate(COMPONENTS)):
        entries = {name: matrix[i, DF * point + i] for name, matrix in matrices.items()}
        yield {"model": model.label, "component": component, "level": level} | entries


def limit_summaries(draws: Values) -> Rows:
    """The 5% point of each model's limit, and the percentage of it that lies above Andrews'."""
    for model, values in draws.items():
        yield {"model": model.label, "case": model.case, "phi": model.phi, "theta": model.theta} | {
            "critical_value": limits.continuous_quantiles(values, np.array([0.95])).item(),
            "above_andrews": 100 * limits.continuous_tail(values, limits.ANDREWS_5),
            "replications": len(values),
        }


def rejections(subject: str, statistics: Values, critical: Mapping[str, float]) -> Rows:
    """How often T_n exceeds the 5% point of its Gaussian model's limit, and Andrews'."""
    for model, values in statistics.items():
        good = values[np.isfinite(values)]
        yield _named(model) | {
            "subject": subject,
            "n": model.n,
            "above_limit": 100 * np.mean(good > critical[model.label]),
            "above_andrews": 100 * np.mean(good > limits.ANDREWS_5),
            "replications": len(good),
            "failures": len(values) - len(good),
        }


def tail_curves(statistics: Mapping[str, Values], draws: Values, n: int) -> Rows:
    """The values exceeded with each chance in `TAILS`, by T_n at length `n` and by its limit."""
    limit = {model.label: values for model, values in draws.items()}
    for model in GAUSSIAN:
        curves = {"limit": limits.continuous_quantiles(limit[model.label], 1 - TAILS)}
        for subject, values in statistics.items():
            curves[subject] = np.nanquantile(values[replace(model, n=n)], 1 - TAILS)
        for k, tail in enumerate(TAILS):
            points = {name: curve[k] for name, curve in curves.items()}
            yield {"model": model.label, "n": n, "tail": tail} | points


def andrews_values(maxima: Floats) -> Rows:
    """Each published critical value beside the grid's and the continuous law's."""
    for values, ((df, trim), row) in zip(maxima.T, limits.ANDREWS.items(), strict=True):
        for level, published in zip(LEVELS, row, strict=True):
            yield {"df": df, "trim": trim, "level": 100 * level, "published": published} | {
                "grid": np.quantile(values, 1 - level),
                "continuous": sup_lm_critical_values(df, trim)[level],
                "grid_above": 100 * np.mean(values > published),
                "continuous_above": 100 * sup_lm_p_value(published, df, trim),
                "replications": len(values),
            }


def _named(model: Model) -> dict[str, Any]:
    return {"model": model.label, "law": model.law}
