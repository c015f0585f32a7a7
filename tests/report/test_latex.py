"""Tables set by pdflatex, with booktabs alone. Each must compile and stay inside the page."""

# ruff: noqa: RUF001
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma.replication.run import Run
from tarma.report.tables import to_latex

LABELS = [
    "Λ(r) Σ₁ h² ± ∞",
    "50% & $x_1$ #{",
    r"\input{x}\\",
    "[a]",
    "*",
    "~^",
    "città ąðþ ß €",
    "失业率",
]
LABELS += ["Привет 🙂", "a\n\nb\t\x00\x7f", "e\u0301", "x₁²₂", "φ₁₂", "²³ ₁", "W" * 90, "", '"`--']


@pytest.fixture
def faults(tmp_path):
    """pdflatex's errors, and its complaints of anything too wide or too tall, for some tables."""
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no pdflatex on PATH")

    def compiled(tables, size=10):
        for name, table in tables.items():
            (tmp_path / f"{name}.tex").write_text(table, encoding="utf-8")
        body = "".join(rf"\typeout{{TABLE {name}}}\input{{{name}}}\clearpage" for name in tables)
        opening = rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
        (tmp_path / "all.tex").write_text(rf"{opening}{body}\end{{document}}")
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "all"]
        subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        parts = (tmp_path / "all.log").read_text(errors="replace").split("TABLE ")[1:]
        assert len(parts) == len(tables)
        complaint = re.compile(r"^!.*|Overfull .*|Float too large.*|Missing character.*", re.M)
        return {part.split()[0]: found for part in parts if (found := complaint.findall(part))}

    return compiled


def test_each_kind_of_fault_would_be_seen(faults):
    tall = r"\begin{table}\rule{1pt}{30cm}\end{table}"
    tables = {"fine": "x", "wide": r"\noindent\rule{20cm}{1pt}", "tall": tall, "greek": "Λ"}
    assert set(faults(tables)) == {"wide", "tall", "greek"}


def test_every_table_of_the_report(faults):
    files = sorted(Run("paper").figures.glob("tables/*.tex"))
    assert len(files) > 30
    assert faults({file.stem: file.read_text(encoding="utf-8") for file in files}) == {}


def test_any_label_anywhere(faults):
    def everywhere(text):
        columns = pd.MultiIndex.from_product([[text], [text, "b"]])
        frame = pd.DataFrame([[text, 1.0]] * 2, pd.Index([text] * 2, name=text), columns)
        return to_latex(frame, 3, text, text)

    assert faults({f"label{k}": everywhere(text) for k, text in enumerate(LABELS)}) == {}


@pytest.mark.parametrize("size", [10, 11, 12])
def test_long_wide_and_wordy_tables(faults, size):
    random, words = np.random.default_rng(1), "The Monte Carlo error of sLMg is 5% when ψ = 0. "
    rows = pd.MultiIndex.from_product([list("ABCDEFGH"), range(15)], names=["case", "n"])
    columns = pd.MultiIndex.from_product([["a long heading above", "B", "C"], list("abcde")])
    frames = {
        "both": pd.DataFrame(random.normal(0, 500, (120, 15)), rows, columns),
        "prose": pd.DataFrame([[words * k, 1.5, words * (9 - k)] for k in range(9)] * 3),
        "headings": pd.DataFrame(np.ones((2, 9)), columns=[f"{words}{k}" for k in range(9)]),
        "empty": pd.DataFrame(columns=["a"]),
    }
    tables = {name: to_latex(frame, 3, words * 2, words * 6) for name, frame in frames.items()}
    # The shape of the paper's tables of size, which is split before its type gets too small.
    rows = pd.MultiIndex.from_product([[f"θ = −0.{k}" for k in range(5)], ["φ = −0.9"] * 7])
    columns = pd.MultiIndex.from_product([["n = 100", "n = 200", "n = 500"], ["sLMg", "sLM"]])
    cells = [["*12.8 (13.2)", "28.6 (28.9)"] * 3] * 35
    tables["size"] = to_latex(pd.DataFrame(cells, rows, columns), 3, words * 2, words * 6)
    assert tables["size"].count(r"\toprule") == 2
    assert r"\tiny" not in tables["size"]
    assert faults(tables, size) == {}


def test_the_results_tables_alone_and_inside_a_users_own_float(faults):
    x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.6), tarma.Regime(1, -0.4)), 300, seed=1)
    fit = tarma.fit_tarma_garch(x)
    results = [fit, fit.forecast(60, seed=1), fit.threshold_set(), tarma.check_assumptions(fit)]
    results += [tarma.slmg_test(x, bootstrap=19), tarma.fit_arma_garch(x)]
    results += [tarma.slm_test(x, bootstrap=0)]
    results += [fit.diagnostics(), fit.regime_table(), fit.skeleton(), fit.wald_test("beta1 = 1")]
    tables = {f"result{k}": result.to_latex() for k, result in enumerate(results)}
    others = [tarma.fit_tarma(x, ar, 0, seasonal=12, breaks=[150]) for ar in (1, 2, 3)]
    for count in (1, 3):
        comparison = tarma.compare_fits([fit, tarma.fit_arma_garch(x), *others[:count]])
        tables[f"models{count}"] = comparison.to_latex(coefficients=True)
    tables["own"] = rf"\begin{{table}}\caption{{Mine}}{results[-1].to_latex()}\end{{table}}"
    assert faults(tables) == {}


def test_two_long_models_are_one_float_with_their_dummies_counted():
    months = pd.period_range("1990-01", periods=300, freq="M")
    x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 300, seed=1).set_axis(months)
    searches = pd.Series(x.to_numpy()[::-1], months, name="Trend")
    terms = {"seasonal": 12, "outliers": ["1995-01", "2001-07"], "trend": True, "exog": searches}
    linear = tarma.fit_arma_garch(x, 13, 0, 0, 0, **terms)
    threshold = tarma.fit_tarma(x, 6, 0, threshold=0.0, **terms)
    both = tarma.compare_fits({"A": linear, "B": threshold}).to_latex(coefficients=True)
    for latex in (both, linear.to_latex(), threshold.to_latex()):
        assert latex.count(r"\begin{table}[htbp]") == 1
        assert re.search(r"Seasonal dummies & .*11", latex)
        assert "season 2" not in latex.lower()
    assert all(f"{abs(linear.params[name]):.3f}" in both for name in ("Trend", "trend"))
    assert "Trend (regressor)" in both


def test_a_long_table_of_models_is_one_float_in_seven_points_or_more(faults):
    x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 400, seed=1)
    fits = {
        lags: tarma.fit_tarma(x, lags, 0, threshold=0.0, breaks=[200]) for lags in (1, 13, 24, 50)
    }
    tables = {"regimes": fits[50].to_latex(), "linear": fits[50].refit(regimes=1).to_latex()}
    for count, lags in [(2, 13), (2, 24), (3, 13), (5, 13)]:
        models = dict(zip("ABCDE", [fits[lags], *[fits[1]] * (count - 1)], strict=False))
        tables[f"{count}by{lags}"] = tarma.compare_fits(models).to_latex(coefficients=True)
    for latex in tables.values():
        assert latex.count(r"\begin{table}[htbp]") == 1
        assert r"\tiny" not in latex
    assert all(f"{abs(value):.3f}" in tables["2by24"] for value in fits[24].params)
    assert [faults(tables, size) for size in (10, 11, 12)] == [{}] * 3


def test_a_wide_table_is_split_and_never_set_in_tiny_type():
    for columns in range(10, 30):
        latex = to_latex(pd.DataFrame(10.25, range(3), range(columns)))
        assert r"\tiny" not in latex
        assert latex.count("10.25") == 3 * columns
