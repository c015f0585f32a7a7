"""Run the audit, and build its tables from the tallies, or from the values where it must."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, product, starmap
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from tarma.errors import InputError
from tarma.inference.null_law import sup_lm_critical_values, sup_lm_p_value
from tarma.model.process import Garch, Process, Regime
from tarma.model.simulation import simulate
from tarma.replication.run import Run
from tarma.replication.study import designs as study
from tarma.replication.theory import designs, simulation, variants
from tarma.replication.theory.designs import DF, GAUSSIAN, MEDIAN, PRINTED, PUBLISHED, THEORY, Model
from tarma.replication.theory.judgement import RATE_FROM, TABLES, outcomes
from tarma.replication.theory.simulation import LADDER
from tarma.results.assumptions import HOLDS, check_assumptions, fourth_moment_radius
from tarma.support.arguments import whole
from tarma.support.arrays import Floats
from tarma.support.p_values import LEVELS
from tarma_plain.limit import diagonal_blocks, expected_information, kernel, q_process
from tarma_plain.null import null_at
from tarma_plain.statistic import likelihood_near, score

Values = Mapping[Model, Floats]
Tallies = Mapping[Model, pd.DataFrame]
Rows = Iterator[dict[str, Any]]

HIGHER_ORDER = Process(
    Regime(0.2, (0.5, -0.2), (0.4, 0.2)), delay=2, garch=Garch(1, 0.2, (0.3, 0.3))
)
STEP = 1e-5  # of the central differences that give a numerical gradient
COMPONENTS = ("intercept", "AR", "MA")
PROBABILITIES = stats.norm.cdf(np.linspace(-3, 3, 25))
TAILS = np.array([0.8, 0.6, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01])


def compute(run: Run, sample_sizes: Sequence[int] = simulation.SAMPLE_SIZES) -> None:
    """Run the audit and store its tables. Proposition 1 is followed over `sample_sizes`."""
    sizes = sorted({whole("Each sample size", n, 50, 100_000) for n in sample_sizes})
    if sum(n >= RATE_FROM for n in sizes) < 2:
        raise InputError(
            f"A rate needs two sample sizes of {RATE_FROM:,} or more; got {sizes}. Add one."
        )
    values = {
        name: run.simulate(experiment) for name, experiment in simulation.plan(run, sizes).items()
    }
    run.save_all(_from_values(values))
    run.save_all(derived(run))


def _from_values(values: dict[str, dict[Any, Floats]]) -> dict[str, pd.DataFrame]:
    """The two tables that need every replication: one holds medians, the other a supremum."""
    moments: dict[str, dict[str, Floats]] = {}
    errors = []
    for convention in designs.CONVENTIONS:
        by_series = values[f"moments_{convention}"]
        moments[convention] = {model.label: each.mean(axis=0) for model, each in by_series.items()}
        fitted = values[f"fitted_{convention}"]
        errors.append(proposition_errors(convention, fitted, moments[convention]))
    margins = [
        normality(model, values["scores"][model], moments[THEORY][model.label])
        for model in GAUSSIAN
    ]
    return {"theory_proposition": _frame(errors), "theory_normality": _frame(margins)}


def derived(run: Run) -> dict[str, pd.DataFrame]:
    """Every other table, from the stored tallies, and the outcome of each check."""
    stored = {
        name: run.tallies(experiment)
        for name, experiment in simulation.plan(run).items()
        if not name.startswith("fitted")
    }
    scores = stored["scores"]
    limit = stored["limit"]
    moments = stored[f"moments_{THEORY}"]
    statistics = {name: stored[f"statistic_{name}"] for name in designs.CONVENTIONS}
    kernels = [
        (model, scores[model], pooled_matrices(blocks)[0])
        for model, blocks in zip(GAUSSIAN, moments.values(), strict=True)
    ]
    summaries = pd.DataFrame(limit_summaries(limit))
    critical = dict(zip(summaries["model"], summaries["critical_value"], strict=True))
    made = {
        "designs": design_table(),
        "score": pd.DataFrame(score_errors(run.seed)),
        "information": pd.DataFrame(
            information_ratios(stored["curvatures"], scores, stored["scores_published"])
        ),
        "garch_share": pd.DataFrame(garch_shares(run.seed)),
        "kernel": _frame(starmap(kernel_gaps, kernels)),
        "kernel_entries": _frame(starmap(kernel_entries, kernels)),
        "limit": summaries,
        "statistic": _frame(rejections(*item, critical) for item in statistics.items()),
        "tails": pd.DataFrame(tail_curves(statistics, limit)),
        "andrews": pd.DataFrame(andrews_values(*stored["grid"].values())),
    }
    rest = {name: run.load(f"theory_{name}") for name in TABLES if name not in made}
    made["checks"] = outcomes(made | rest)
    return {f"theory_{name}": table for name, table in made.items()}


def design_table() -> pd.DataFrame:
    """One row a model, with the conditions that it `fails`. Measurement noise is left aside."""
    families: dict[str, list[study.Cell]] = {
        "size": [*study.size_cells([100])],
        "power, as in the tables": [*study.power_cells([100])],
        "power, as in the text": [*map(study.as_in_text, study.power_cells([100]))],
        "size under noise": [*study.size_cells([100], thetas=[0.0])],
        "power under noise": [*study.noise_power_cells([100], ratios=[np.inf])],
    }
    rows = [_design_row(name, cell) for name, cells in families.items() for cell in cells]
    return pd.DataFrame(rows)


def _design_row(design: str, cell: study.Cell) -> dict[str, object]:
    garch = cell.process.garch
    # A case with b_1 = 0 is fitted as ARCH(1), so its b_1 is no parameter.
    garch = Garch(garch.omega, garch.alpha, [b for b in garch.beta if b])
    conditions = check_assumptions(replace(cell.process, garch=garch)).conditions
    return {
        "design": design,
        "case": cell.case,
        **{name: getattr(cell, name, None) for name in ("phi", "theta", "psi")},
        "alpha": sum(garch.alpha),
        "beta": sum(garch.beta),
        "radius": fourth_moment_radius(garch),
        "fails": "; ".join(f"{c.assumption} {c.condition}" for c in conditions if c.status != HOLDS)
        or None,
    }


def score_errors(seed: int, n: int = 500) -> Rows:
    """How far each analytic score is from the numerical gradient, at three thresholds a model.

    The error is max |score - gradient| / max |gradient|, over the parameters.
    """
    nulls = {model.label: model.process for model in GAUSSIAN}
    for label, null in (nulls | {"ARMA(2,2)-GARCH(1,2), d = 2": HIGHER_ORDER}).items():
        x = simulate(null, n, seed).to_numpy()[None]
        truth = null_at(x[0], variants.parameters(null))
        for level in (0.25, 0.5, 0.75):
            threshold = np.quantile(x, [level])
            likelihood = likelihood_near(x[0], truth, threshold[0], null.delay)
            steps = STEP * np.eye(2 * (len(truth.lam.phi) + len(truth.lam.theta)))
            numerical = np.array([likelihood(s) - likelihood(-s) for s in steps]) / (2 * STEP)
            analytic = {
                THEORY: simulation.at_truth(x, null, threshold, THEORY).score,
                PUBLISHED: simulation.at_truth(x, null, threshold, PUBLISHED).score,
                PRINTED: score(variants.derivatives(x[0], null, threshold, PRINTED)),
            }
            for subject, found in analytic.items():
                error = np.abs(found - numerical).max() / np.abs(numerical).max()
                yield {"model": label, "level": level, "subject": subject, "error": error}


def information_ratios(curvatures: Tallies, scores: Tallies, published: Tallies) -> Rows:
    """The range of v' A v / v' Lambda v over all directions v: the eigenvalues of Lambda^-1 A.

    A is minus the Hessian, or the score's variance, at the median threshold. The authors' package
    has a score of its own, whose tallies are `published`.
    """
    at_median = np.r_[:DF, DF * (MEDIAN + 1) : DF * (MEDIAN + 2)]
    for model, blocks in curvatures.items():
        hessian, *matrices = pooled_matrices(blocks, 4)
        informations = dict(zip((THEORY, PUBLISHED, PRINTED), matrices, strict=True))
        variance = pooled_matrices(scores[model])[0][np.ix_(at_median, at_median)]
        variances = {THEORY: variance, PRINTED: variance}
        if model in published:
            variances[PUBLISHED] = pooled_matrices(published[model])[0]
        for subject, information in informations.items():
            if subject not in variances:
                continue
            for against, matrix, source in (
                ("Hessian", hessian, blocks),
                ("score variance", variances[subject], scores[model]),
            ):
                ratios = linalg.eigvalsh(matrix, information)
                yield {
                    "model": model.label,
                    "law": model.law,
                    "subject": subject,
                    "against": against,
                    "lowest": ratios.min(),
                    "highest": ratios.max(),
                    "replications": successes(source),
                }


def garch_shares(seed: int, n: int = 100_000) -> Rows:
    """The largest percentage of Sigma(r, r), at the median, that fitting the GARCH part removes.

    That is 100 (1 - the least eigenvalue of Sigma^-1 Sigma*), where Sigma* also projects out the
    GARCH parameters. The test projects out the mean parameters only, so its theory needs 0.
    """
    for model in GAUSSIAN:
        x = replace(model, n=n).simulate(np.random.default_rng(seed), 1)[0]
        for subject in (THEORY, PUBLISHED):
            at = variants.derivatives(x, model.process, model.thresholds[[MEDIAN]], subject)
            sigma = kernel(expected_information(at), DF)
            joint = variants.joint_information(at, model.process)
            sigma_star = kernel(joint, len(joint) - DF)
            least = linalg.eigvalsh(sigma_star, sigma).min()
            yield {"model": model.label, "subject": subject, "percent": 100 * (1 - least)}


def proposition_errors(subject: str, fitted: Values, moments: Mapping[str, Floats]) -> Rows:
    """The quartiles over the series of the two `_uniform_errors` of Proposition 1."""
    for model, values in fitted.items():
        usable = values[np.isfinite(values).all(axis=1)]
        sides = simulation.BothSides.from_flat(usable, len(model.thresholds))
        for part, errors in _uniform_errors(sides, moments[model.label]).items():
            yield {
                "part": part,
                "subject": subject,
                "model": model.label,
                "n": model.n,
                "lower_quartile": np.quantile(errors, 0.25),
                "median": np.quantile(errors, 0.5),
                "upper_quartile": np.quantile(errors, 0.75),
                "replications": len(usable),
                "failures": len(values) - len(usable),
            }


def _uniform_errors(sides: simulation.BothSides, moments: Floats) -> dict[str, Floats]:
    """For each series, each error of Proposition 1 relative to the size of what it approaches.

    (i)   max_r |V_n(r)^-1 - Sigma(r, r)^-1| / max_r |Sigma(r, r)^-1|
    (ii)  max_r |S_n(r) - Q(r)| / max_r sqrt(trace Sigma(r, r))

    V_n and S_n are the fitted information and score. The norm of a matrix is Frobenius's.
    """
    sigma = diagonal_blocks(kernel(moments, DF), DF)
    inverse = np.linalg.inv(sigma)
    inverse_gap = np.linalg.matrix_norm(np.linalg.pinv(sides.information) - inverse)
    q = q_process(sides.nabla, moments, DF).reshape(sides.score.shape)
    score_gap = np.linalg.norm(sides.score - q, axis=2)
    return {
        "i": inverse_gap.max(axis=1) / np.linalg.matrix_norm(inverse).max(),
        "ii": score_gap.max(axis=1) / np.sqrt(np.linalg.trace(sigma)).max(),
    }


def normality(model: Model, nabla: Floats, moments: Floats) -> Rows:
    """Each component of Q at each quartile, over its theoretical deviation, against N(0, 1)."""
    standardized = q_process(nabla, moments, DF) / np.sqrt(np.diag(kernel(moments, DF)))
    names = [f"z{z:+.2f}" for z in stats.norm.ppf(PROBABILITIES)]
    for quartile, point in enumerate(designs.QUARTILES, 1):
        for i, component in enumerate(COMPONENTS):
            values = standardized[:, DF * point + i]
            yield {
                "model": model.label,
                "quartile": quartile,
                "component": component,
                "distance": stats.kstest(values, "norm").statistic,
                "skewness": stats.skew(values),
                "kurtosis": stats.kurtosis(values, fisher=False),
                "replications": len(values),
                **dict(zip(names, np.quantile(values, PROBABILITIES), strict=True)),
            }


def _correlations(scores: pd.DataFrame, moments: Floats) -> dict[str, Floats]:
    """The simulated covariance and the two kernels, all over the theoretical deviations."""
    kernels = {THEORY: kernel(moments, DF), PRINTED: variants.printed_kernel(moments, DF)}
    deviations = np.sqrt(np.diag(kernels[THEORY]))
    variance = pooled_matrices(scores)[0]
    # Q is linear in Nabla, so the same map on both sides turns one variance into the other.
    matrices = kernels | {"simulated": q_process(q_process(variance, moments, DF).T, moments, DF)}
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
        yield {
            "model": model.label,
            "case": model.case,
            "phi": model.phi,
            "theta": model.theta,
            "critical_value": continuous_values(tails, np.array([0.05])).item(),
            "above_andrews": 100 * continuous_tail(tails, designs.ANDREWS_5),
            "replications": successes(blocks),
        }


def rejections(subject: str, statistics: Tallies, critical: Mapping[str, float]) -> Rows:
    """How often T_n exceeds the 5% point of its Gaussian model's limit, and Andrews'."""
    for model, blocks in statistics.items():
        percent = 100 * pooled_tails(blocks)
        yield {
            "model": model.label,
            "law": model.law,
            "subject": subject,
            "n": model.n,
            "above_limit": np.interp(critical[model.label], LADDER, percent),
            "above_andrews": np.interp(designs.ANDREWS_5, LADDER, percent),
            "replications": successes(blocks),
            "failures": blocks["failures"].sum(),
        }


def tail_curves(statistics: Mapping[str, Tallies], draws: Tallies) -> Rows:
    """The values exceeded with each chance in `TAILS`, by T_n at the largest n and by its limit."""
    limit = {model.label: pooled_tails(blocks) for model, blocks in draws.items()}
    n = max(model.n for model in statistics[THEORY])
    for model in GAUSSIAN:
        curves = {"limit": continuous_values(limit[model.label], TAILS)}
        for subject, cells in statistics.items():
            tail = pooled_tails(cells[replace(model, n=n)])
            curves[subject] = exceeded_values(tail, TAILS)
        for k, chance in enumerate(TAILS):
            points = {name: curve[k] for name, curve in curves.items()}
            yield {"model": model.label, "n": n, "tail": chance} | points


def andrews_values(blocks: pd.DataFrame) -> Rows:
    """How often each published critical value is exceeded, on the grid and in continuous time."""
    shares = iter(pooled_tails(blocks))
    for (df, trim), row in designs.ANDREWS.items():
        for level, published in zip(LEVELS, row, strict=True):
            yield {
                "df": df,
                "trim": trim,
                "level": 100 * level,
                "published": published,
                "continuous": sup_lm_critical_values(df, trim)[level],
                "grid_above": 100 * next(shares),
                "continuous_above": 100 * sup_lm_p_value(published, df, trim),
                "replications": successes(blocks),
            }


def exceeded_values(tail: Floats, chances: Floats) -> Floats:
    """The value exceeded with each of `chances`, by a law whose `tail` is known on `LADDER`."""
    return np.interp(chances, tail[::-1], LADDER[::-1])


def continuous_values(tails: Floats, chances: Floats) -> Floats:
    """The same for the supremum over all thresholds, from the `tails` of the two maxima.

    The root of a maximum over a grid falls short by a multiple of the root of the mesh, so a mesh
    four times as wide doubles the shortfall: sqrt(value) = 2 sqrt(fine) - sqrt(coarse).
    """
    fine_tail, coarse_tail = tails.reshape(2, -1)
    fine = np.sqrt(exceeded_values(fine_tail, chances))
    coarse = np.sqrt(exceeded_values(coarse_tail, chances))
    return (2 * fine - coarse) ** 2


def continuous_tail(tails: Floats, value: float) -> float:
    """The chance that the supremum over all thresholds exceeds `value`."""
    chances = np.linspace(0.999, 0.001, 999)
    return float(np.interp(value, np.sort(continuous_values(tails, chances)), chances))


def pooled_matrices(blocks: pd.DataFrame, count: int = 1) -> Floats:
    """The `count` matrices of `matrix_means` or `second_moments`, as means over all the blocks."""
    means = np.average(blocks.filter(like="entry_"), axis=0, weights=blocks["size"])
    order = int(np.sqrt(2 * len(means) / count))  # a triangle has order (order + 1) / 2 entries
    rows, columns = np.triu_indices(order)
    matrices = np.empty((count, order, order))
    matrices[:, rows, columns] = matrices[:, columns, rows] = means.reshape(count, -1)
    return matrices


def pooled_tails(blocks: pd.DataFrame) -> Floats:
    """The counts of `above_ladder` or `above_andrews`, as shares of the `successes`."""
    return blocks.filter(like="above_").sum().to_numpy() / successes(blocks)


def successes(blocks: pd.DataFrame) -> int:
    return int(blocks["size"].sum() - blocks["failures"].sum())


def _frame(parts: Iterable[Rows]) -> pd.DataFrame:
    return pd.DataFrame(chain.from_iterable(parts))
