"""Each check of the audit passes what is right, and fails a variant that is wrong on purpose."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tarma import Garch, Regime, sup_lm_critical_values, sup_lm_p_value
from tarma.inference.batch import sup_lm_statistics
from tarma.inference.specification import Specification
from tarma.montecarlo.experiment import Experiment
from tarma.replication.study.designs import shocks
from tarma.replication.theory import designs, simulation, tables, variants
from tarma.replication.theory.designs import DF, PRINTED, PUBLISHED, THEORY, Model
from tarma.replication.theory.judgement import CHECK, CHECKS, outcome
from tarma_plain.limit import andrews_kernel, expected_information, kernel

# In case C the variance is far from 1, so that h and its square differ.
MODEL = Model("C", 0.3, 0.4, n=500)


def passes(check, **given):
    """Whether each subject passes, given the rows of the tables that the check reads."""
    found = outcome(CHECK[check], {name: pd.DataFrame(rows) for name, rows in given.items()})
    return dict(zip(found["subject"], found["passed"], strict=True))


@cache
def draw(task, cell, size):
    return task(cell, np.random.default_rng(size), size)


def blocks(tally, values):
    figures = Experiment("", draw, [MODEL], len(values), tally=tally).figures(MODEL, values)
    return pd.DataFrame([{"size": len(values)} | figures])


@cache
def moments(information=expected_information):
    """Lambda at all the thresholds."""
    paths = replace(MODEL, n=20_000).simulate(np.random.default_rng(0), 10)
    each = (variants.derivatives(x, MODEL.process, MODEL.thresholds) for x in paths)
    return np.mean([information(one) for one in each], axis=0)


def ratios(model):
    curvatures = blocks(
        simulation.matrix_means, simulation.curvatures(model, np.random.default_rng(1), 60)
    )
    scores = blocks(
        simulation.second_moments, simulation.scores(model, np.random.default_rng(2), 2_000)
    )
    own = simulation.published_scores(model, np.random.default_rng(2), 2_000)
    published = {model: blocks(simulation.second_moments, own)}
    return list(tables.information_ratios({model: curvatures}, {model: scores}, published))


@pytest.fixture(scope="module")
def gaussian_ratios():
    return ratios(MODEL)


def assumptions(_):
    rows = tables.design_table()
    sound = rows.query("design == 'size' and phi != 0")
    text_c = rows.query("design == 'power, as in the text' and case == 'C'")
    assert set(text_c["fails"]) == {"A.4 finite fourth moment of errors"}
    return [passes("assumptions", designs=some)[PRINTED] for some in (sound, text_c)]


def score(_):
    """Wrong: today's regime in the lagged terms, and lag i for lag j."""
    found = passes("score", score=tables.score_errors(seed=1, n=200))
    return found[THEORY], found[PUBLISHED], found[PRINTED]


def hessian(request):
    """Wrong: today's regime, and 1/(2h)."""
    found = passes("Hessian", information=request.getfixturevalue("gaussian_ratios"))
    return found[THEORY], found[PUBLISHED], found[PRINTED]


def score_variance(request):
    """Wrong: 1/(2h). The published score is no gradient, but a martingale with its own variance."""
    found = passes("score variance", information=request.getfixturevalue("gaussian_ratios"))
    assert found[PUBLISHED]
    return found[THEORY], found[PRINTED]


def non_gaussian_shocks(request):
    """Right: Gaussian shocks under another name."""
    renamed = [row | {"law": "other"} for row in request.getfixturevalue("gaussian_ratios")]
    versions = [renamed, ratios(replace(designs.NON_GAUSSIAN[0], n=500))]
    return [passes("non-Gaussian shocks", information=rows)[THEORY] for rows in versions]


def rates(part, *candidates):
    cells = [replace(MODEL, n=n) for n in (1_000, 8_000)]
    fitted = {cell: draw(simulation.AtFit(THEORY), cell, 100) for cell in cells}
    errors = (tables.proposition_errors(THEORY, fitted, {MODEL.label: m}) for m in candidates)
    return [passes(f"Proposition 1 ({part})", proposition=rows)[THEORY] for rows in errors]


def proposition_i(_):
    """Wrong: the limit with 1/(2h)."""
    return rates("i", moments(), moments(variants.printed_information))


def proposition_ii(_):
    """Wrong: a Q(r) that ignores the estimation of the null."""
    unprojected = moments().copy()
    unprojected[:DF, DF:] = unprojected[DF:, :DF] = 0
    return rates("ii", moments(), unprojected)


def normality(_):
    """Wrong: twice the variance; and the right variance with a random scale."""
    nabla = draw(simulation.scores, MODEL, 3_000)
    scale = np.sqrt(np.random.default_rng(3).chisquare(1, (len(nabla), 1)))
    versions = (tables.normality(MODEL, nabla * s, moments()) for s in (1, np.sqrt(2), scale))
    return [passes("normality", normality=rows)[THEORY] for rows in versions]


def covariance(_):
    """Wrong: the moment at the lower threshold."""
    scores = blocks(simulation.second_moments, draw(simulation.scores, MODEL, 3_000))
    found = passes("covariance", kernel=tables.kernel_gaps(MODEL, scores, moments()))
    return found[THEORY], found[PRINTED]


def limit_of(draws):
    return list(tables.limit_summaries({MODEL: blocks(simulation.above_ladder, draws)}))


def null_law(_):
    """Wrong: sLM, which ignores the GARCH."""
    (limit,) = limit_of(draw(simulation.theorem_suprema, replace(MODEL, n=10_000), 5_000))
    x = MODEL.simulate(np.random.default_rng(4), 800)
    found = []
    for spec in (Specification.of(), Specification.of(arch=0, garch=0)):
        counts = blocks(simulation.above_ladder, sup_lm_statistics(x, spec).statistic)
        rows = tables.rejections(THEORY, {MODEL: counts}, {MODEL.label: limit["critical_value"]})
        found.append(passes("null law", statistic=rows)[THEORY])
    return found


@cache
def bridge_limit(trim):
    """The audit's way to a limit, on the kernel of a Brownian bridge."""
    sigma = andrews_kernel(np.linspace(trim, 1 - trim, simulation.POINTS), DF)
    return limit_of(simulation.suprema(sigma, np.random.default_rng(5), 20_000))


def andrews_law(_):
    """Wrong: a search that is wider than the one for which 13.18 holds."""
    return [passes("Andrews' law", limit=bridge_limit(trim))[PRINTED] for trim in (0.25, 0.05)]


def andrews_table(_):
    """Wrong: a grid of 20 steps."""
    maxima = (
        draw(simulation.bridge_maxima, simulation.Mesh(steps), 2_000) for steps in (3_600, 20)
    )
    rows = (tables.andrews_values(blocks(simulation.above_andrews, values)) for values in maxima)
    return [passes("Andrews' table", andrews=found)[THEORY] for found in rows]


VARIANTS = {
    "assumptions": assumptions,
    "score": score,
    "Hessian": hessian,
    "score variance": score_variance,
    "non-Gaussian shocks": non_gaussian_shocks,
    "Proposition 1 (i)": proposition_i,
    "Proposition 1 (ii)": proposition_ii,
    "normality": normality,
    "covariance": covariance,
    "null law": null_law,
    "Andrews' law": andrews_law,
    "Andrews' table": andrews_table,
}


@pytest.mark.parametrize("check", [check.name for check in CHECKS])
def test_the_right_variant_passes_and_each_wrong_one_fails(check, request):
    right, *wrong = VARIANTS[check](request)
    assert right
    assert wrong
    assert not any(wrong)


def test_a_figure_that_could_not_be_computed_fails():
    rows = [{"subject": THEORY, "error": error} for error in (1e-9, np.nan)]
    assert passes("score", score=rows) == {THEORY: False}


def test_the_extrapolated_maximum_of_a_bridge_has_the_continuous_law():
    (limit,) = bridge_limit(0.25)
    assert limit["critical_value"] == pytest.approx(sup_lm_critical_values(3, 0.25)[0.05], abs=0.25)
    assert limit["above_andrews"] == pytest.approx(100 * sup_lm_p_value(13.18, 3, 0.25), abs=0.5)


def test_only_the_published_score_is_correlated_with_the_garch_estimates():
    shares = pd.DataFrame(tables.garch_shares(seed=1, n=30_000)).groupby("subject")["percent"]
    assert shares.max()[THEORY] < 1 < 5 < shares.min()[PUBLISHED]


def test_the_printed_kernel_is_right_without_ma_or_garch_terms():
    null = replace(MODEL.process, lower=Regime(0, 0.3), garch=Garch(1))
    x = MODEL.simulate(np.random.default_rng(7), 1)[0]
    own = expected_information(variants.derivatives(x, null, MODEL.thresholds))
    np.testing.assert_allclose(variants.printed_kernel(own, 2), kernel(own, 2), atol=1e-12)


@pytest.mark.parametrize("model", [MODEL, *designs.NON_GAUSSIAN], ids=lambda model: model.law)
def test_shocks_have_mean_zero_and_variance_one(model):
    z = shocks(model.law, np.random.default_rng(8), (1, 200_000))
    assert (z.mean(), z.var()) == pytest.approx((0, 1), abs=0.02)
