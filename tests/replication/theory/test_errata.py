"""The evidence for the entries of docs/errata.md that no other test or stored table gives."""

import re

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma.inference.batch import score_process
from tarma.replication.paths import PUBLISHED
from tarma.replication.study.plan import INGREDIENTS
from tarma.replication.theory import simulation, variants
from tarma.replication.theory.designs import Model
from tarma_plain import statistic
from tarma_plain.null import null_at

MODEL = Model("C", 0.3, 0.4, n=500)


def test_the_tests_and_ingredients_that_the_page_cites_exist(project):
    page = (project / "docs/errata.md").read_text(encoding="utf-8")
    sources = "".join(path.read_text("utf-8") for path in (project / "tests").rglob("test_*.py"))
    cited = re.findall(r"`(test_\w+)`", page)
    assert cited
    assert [name for name in cited if f"def {name}(" not in sources] == []
    named = set(re.findall(r'(?:Ablation:|" and) "([^"]+)(?=")', page))
    assert named == {ingredient.name for ingredient in INGREDIENTS}


def test_the_observed_hessian_need_not_be_positive_definite():
    model = Model("C", 0.3, 0.4, n=100)
    least = []
    for row in model.simulate(np.random.default_rng(0), 20):
        null = null_at(row, variants.parameters(tarma.fit_arma_garch(row).process))
        threshold = np.quantile(row, 0.25)
        observed = statistic.observed_information(row, null, threshold, d=1)
        expected = statistic.information(statistic.derivatives(row, null, [threshold], d=1))
        least.append([np.linalg.eigvalsh(matrix)[0] for matrix in (observed, expected)])
    observed, expected = np.min(least, axis=0)
    assert observed < 0 < expected


def test_projecting_matters_only_for_the_two_step_fit():
    x, shifts = MODEL.simulate(np.random.default_rng(1), 20), {}
    for convention in ("theory", "published"):
        found = score_process(x, simulation.specification(MODEL.process, convention), np.zeros(1))
        shift = found.info21[:, 0] @ np.linalg.solve(found.info11, found.score1[..., None])
        shifts[convention] = np.median(np.abs(shift[..., 0] / found.score2[:, 0]))
    assert shifts["theory"] < 0.1 < 0.5 < shifts["published"]


def test_tied_grid_points_change_the_path_but_not_the_statistic():
    x = MODEL.simulate(np.random.default_rng(2), 1)[0].round()
    repeated = tarma.slmg_test(x, convention="published")
    once = tarma.slmg_test(x, convention="published", thresholds=np.unique(repeated.thresholds))
    assert len(once.path) < len(repeated.path)
    assert once.statistic == pytest.approx(repeated.statistic)


def test_the_printed_garch_is_not_on_the_scale_of_the_residuals():
    value = pd.read_csv(PUBLISHED / "strikes.csv").set_index(["step", "quantity"])["value"]
    variance = tarma.Garch(*value["tarma_garch"]).variance
    assert variance == pytest.approx(1)
    assert variance / value["arima", "sigma2"] == pytest.approx(10)


def test_univariate_critical_values_are_too_lenient_for_residuals():
    rejected = []
    for x, z in np.random.default_rng(3).standard_normal((400, 2, 200)).cumsum(axis=2):
        residuals = x - np.polyval(np.polyfit(z, x, 1), z)
        rejected.append([tarma.gls_unit_root_tests(y).adf_gls < -2.91 for y in (x, residuals)])
    observed, residual = np.mean(rejected, axis=0)
    assert observed < 0.05 < residual
