"""The paper's test, with ours under a chosen null beside it; and its two-stage threshold model."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from tarma.analysis.items import (
    FAILURES,
    LEVEL,
    Caveat,
    Finding,
    Items,
    NotApplicable,
    Number,
    Plot,
    SecondOpinion,
    Skipped,
    Table,
    estimate_rows,
    estimates,
    numbers_of,
    rejects,
)
from tarma.analysis.steps.diagnostics import PAPERS_MODEL
from tarma.analysis.workspace import TEST_KEYS, Workspace
from tarma.errors import InputError
from tarma.inference.sup_lm import slmg_test
from tarma.inference.sup_lm_result import SupLMResult
from tarma.report.plots.style import BLACK, literal, positions
from tarma.results.fit import Fit
from tarma.results.regimes import conditions
from tarma.results.summary import method_text, modelled
from tarma.selection.find import threshold_test
from tarma.selection.find_call import ThresholdTest, python_call
from tarma.selection.find_result import position_text
from tarma.selection.order import select_arma_order
from tarma.support.phrases import coefficient, in_words, lags_text, wrapped
from tarma.support.table_values import percent

# The step under which each version's numbers are kept, and its row in the table.
VERSIONS = {
    "slmg_theory": "the paper's formulas",
    "slmg_published": "the authors' package",
    "slmg_robust": "robust, with a bootstrap",
}


def _with_chosen_null(work: Workspace) -> ThresholdTest:
    settings = work.config.test
    arguments = work.arguments(settings, "delay", "trim", "resampling", "functional", "tested")
    draws = settings.bootstrap or 0
    seed = work.whole_seed("automatic")
    return work.once(
        "test with a chosen null", lambda: threshold_test(work.x, draws, seed, **arguments)
    )


def _opinion(work: Workspace, name: str, test: SupLMResult) -> SecondOpinion:
    """What the test called `name` finds at the search's level."""
    finds_threshold = test.p_value <= (work.config.test.level or LEVEL)
    return SecondOpinion(
        finds_threshold,
        f"In the appendix, {name} finds {'a' if finds_threshold else 'no'} threshold in "
        f"{test.threshold_variable}, against {test.spec.model.title} ({test.p_text}).",
    )


def _caveats(warnings: Iterable[str]) -> Items:
    """Without the advice to test for a unit root, which an earlier step has done."""
    for warning in warnings:
        yield Caveat(warning.replace("Test for one, or use", "Use"))


def chosen_null(work: Workspace) -> Items:
    test = _with_chosen_null(work)
    yield from numbers_of("threshold_test", test, "statistic", "threshold", "p_value")
    yield Finding(
        "Our threshold_test, which the paper does not have, chooses its null to fit. It "
        f"{rejects(test.p_value)} linearity at 5% against a threshold in {test.threshold_variable} "
        f"(statistic {test.statistic:.2f}, {test.p_text}).",
        headline=True,
        lead=True,
    )
    yield _opinion(work, "our threshold_test", test)
    tested = in_words(map(coefficient, test.tested))
    yield Finding(f"That null is {test.spec.model.title}; {tested} may switch.")
    yield Finding("It was chosen as follows.", points=tuple(test.reasons))
    yield work.repeating(python_call(test.arguments))
    yield from _caveats(test.warnings)
    caption = "The robust LM statistic at each candidate threshold, under the chosen null."
    yield Plot("automatic_test_path", caption, (test.plot,), subject="threshold_test")


def order(work: Workspace) -> Items:
    settings = work.config.test
    most = settings.max_order or 1
    chosen = select_arma_order(work.x, most, most)
    yield from numbers_of("order", chosen, "ar", "ma")
    text = (
        f"Among orders up to ({most},{most}), Hannan and Rissanen's criterion selects "
        f"ARMA({chosen.ar},{chosen.ma})."
    )
    if settings.ar != chosen.ar or settings.ma != chosen.ma:
        text += f" The test is set to ARMA({settings.ar},{settings.ma}) instead."
    yield Finding(text)


def slmg(work: Workspace) -> Items:
    settings = work.config.test
    shared = work.arguments(settings, *TEST_KEYS)
    robust = {"robust": True, "bootstrap": settings.bootstrap, "seed": work.rng("slmg")}
    if "resampling" in shared:
        robust["resampling"] = shared.pop("resampling")
    options: dict[str, dict[str, Any]] = {
        "slmg_theory": {"bootstrap": 0},
        "slmg_published": {"convention": "published"},
        "slmg_robust": robust,
    }
    results: dict[str, SupLMResult] = {}
    for step, version in VERSIONS.items():
        try:
            result = slmg_test(work.x, **shared, **options[step])
        except FAILURES as error:
            yield Skipped(f"sLMg test, {version}", str(error))
            continue
        results[version] = result
        yield from numbers_of(step, result, "statistic", "threshold", "p_value")
        yield Number(step, "critical_1", result.critical_values[0.01])
    if not results:
        return

    # The robust version speaks for the three where it ran, as it assumes the least.
    version = VERSIONS["slmg_robust"]
    if version not in results:
        version = next(iter(results))
    main = results[version]
    null = main.spec.model.title
    form = "in our robust form" if version == VERSIONS["slmg_robust"] else f"as in {version}"
    text = (
        f"The paper's sLMg test, {form}, {rejects(main.p_value)} the linear {null} model at 5% "
        f"against a threshold in {main.threshold_variable} (statistic {main.statistic:.2f}, "
        f"{main.p_text})."
    )
    if main.p_value <= LEVEL:
        text += " That null is not chosen to fit: a season, a trend or a break may be the cause."
    yield Finding(text, headline=True)
    yield _opinion(work, f"the paper's test, {form},", main)
    rejecting = [f'"{name}"' for name, result in results.items() if result.p_value <= LEVEL]
    if 0 < len(rejecting) < len(results):
        yield Caveat(
            "The versions disagree at 5%, so the evidence depends on their assumptions. Linearity "
            f"is rejected by {in_words(rejecting)}."
        )
    yield from _caveats(main.warnings)

    note = (
        "The sLMg test is computed by the paper's formulas and as the authors' package of the time "
        "did, with asymptotic p-values; and in our form that allows heavy tails and skew, with "
        f"{settings.bootstrap:,} bootstrap draws. Each threshold is where the statistic peaks, and "
        f"is not an estimate. The null of sLMg is {null}."
    )
    with suppress(InputError):  # its own part says why
        results["threshold_test"] = chosen = _with_chosen_null(work)
        note += f" Our threshold_test chose its own, {chosen.spec.model.title}."
    caption = f"Tests for a threshold, with trim {settings.trim:g}."
    yield Table("threshold_test", caption, table_of_tests(results), note)
    caption = f"The LM statistic at each candidate threshold ({version})."
    yield Plot("threshold_test_path", caption, (main.plot,), subject=f"the paper's test, {form}")


def table_of_tests(results: dict[str, SupLMResult]) -> pd.DataFrame:
    """A row for each version of the test."""
    rows = {
        version: {
            "variable": result.threshold_variable,
            "statistic": result.statistic,
            "threshold": result.threshold,
            "df": result.df,
            "5% critical": result.critical_values[0.05],
            "1% critical": result.critical_values[0.01],
            "p-value": result.p_value,
        }
        for version, result in results.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("version")


def threshold_model(work: Workspace) -> Items:
    fit = work.model()
    mean = fit.tarma
    yield from estimates("tarma", mean.params, mean.std_errors)
    for name, value in _measures(fit).items():
        yield Number("tarma", name, value)
    yield Number("tarma", "lower_share", mean.lower_share)
    lower = conditions(fit, 4)[0].replace("<=", "≤")
    yield Table(
        "tarma",
        f"The paper's TARMA model, by {method_text(_measured(fit))}.",
        tarma_table(fit),
        f"The lower regime holds where {lower}. Standard errors are of the sandwich form. MA terms "
        "carry a plus sign.",
    )
    regimes = "; ".join(
        f"{lags_text(ar, 'AR')} and {lags_text(ma, 'MA')} in the {name} regime"
        for name, ar, ma in zip(fit.regime_shares.index, fit.ar, fit.ma, strict=True)
    )
    yield Finding(f"The fitted model is {fit.model.title}: {regimes}. {work.lag_origin}".strip())
    shares = in_words(
        f"{percent(share)} in the {name}" for name, share in fit.regime_shares.items()
    )
    how = "fixed" if fit.threshold_fixed else "estimated"
    yield Finding(
        f"The paper's model has its threshold in {fit.model.switch.title} {how} at "
        f"{position_text(fit)}. The share of dates is {shares} regime. A fit would split any "
        "series, so only a test says whether the threshold is real.",
        headline=True,
    )
    if work.config.procedure == "both":
        yield Finding("This is not the answer's model, so its threshold is not the one to quote.")
    yield from map(Finding, stability(fit))
    yield from _caveats(fit.warnings)


def _measured(fit: Fit) -> Fit:
    """The fit that the criteria are about: of two stages, the first."""
    return fit if fit.method == "joint" else fit.tarma


def _measures(fit: Fit) -> dict[str, float]:
    measures = dict(zip(("threshold", "second_threshold"), fit.thresholds, strict=False))
    measured = _measured(fit)
    return measures | {"sigma2": measured.sigma2, "aic": measured.aic, "bic": measured.bic}


def tarma_table(fit: Fit) -> pd.DataFrame:
    """The mean's estimates by regime and term, then the thresholds and the criteria."""
    frame = estimate_rows(fit.tarma.params, fit.tarma.std_errors, _measures(fit))
    shared = "both" if len(fit.thresholds) == 1 else "all"
    labels = [(one.regime or shared, one.term) for one in fit.tarma.model.parameters]
    labels += [(shared, name) for name in frame.index[len(labels) :]]
    return frame.set_axis(pd.MultiIndex.from_tuples(labels, names=["regime", "term"]))


def stability(fit: Fit) -> list[str]:
    """The paper's sufficient conditions, in a sentence each."""
    sentences = []
    for name, terms, lags, check in (
        ("Ergodicity", "AR", fit.ar, fit.ergodicity),
        ("Invertibility", "MA", fit.ma, fit.invertibility),
    ):
        if any(lags):
            sentences.append(
                f"{name} is {check.verdict}: the absolute {terms} coefficients sum to "
                f"{in_words(f'{total:.2f}' for total in check.sums)}, from the lower regime up."
            )
            if not check.established:
                sentences[-1] += " Sums under 1 are sufficient but not necessary."
    return sentences


def threshold_set(work: Workspace) -> Items:
    yield from confidence_set(work.model(), "threshold_set", "threshold_profile", PAPERS_MODEL)


def confidence_set(fit: Fit, step: str, figure: str, subject: str = "") -> Items:
    """Hansen's (2000) set for the threshold: its ends under `step`, and its plot."""
    if fit.threshold_fixed:
        raise NotApplicable("The threshold was fixed. Estimate one to get a confidence set.")
    result = fit.threshold_set()
    caption = "The likelihood ratio of each candidate threshold to the estimate. The shaded set "
    caption += "presumes that there is a threshold."
    yield Plot(figure, caption, (result.plot,), subject=subject)
    yield from numbers_of(step, result, "low", "high")
    for warning in result.warnings:
        yield Caveat(warning.replace("The set ", "The threshold's confidence set "))


def threshold_variance(work: Workspace) -> Items:
    garch = work.model().garch
    yield from estimates("tarma_garch", garch.params, garch.std_errors)
    yield from estimates(
        "tarma_garch_standardized", garch.standardized_params, garch.standardized_std_errors
    )
    columns = {
        "estimate": garch.params,
        "std. error": garch.std_errors,
        "standardized": garch.standardized_params,
        "standardized std. error": garch.standardized_std_errors,
    }
    yield Table(
        "tarma_garch",
        "GARCH estimates from the TARMA residuals, on their own scale and for residuals "
        "standardized to unit variance.",
        pd.DataFrame(columns).rename_axis("term"),
    )
    yield Finding(f"The conditional variance has persistence {garch.persistence:.2f}.")


def fitted_series(work: Workspace) -> Items:
    caption = "The series with the fitted values, the threshold and the conditional s.d."
    yield fit_plot("fitted_series", caption, work.model(), PAPERS_MODEL)


def fit_plot(name: str, caption: str, fit: Fit, subject: str = "") -> Plot:
    breaks = [shift.position for shift in fit.model.regressors.shifts]
    if breaks:
        caption += " A dashed upright line marks each break."

    def panel(ax: Axes) -> None:
        fit.plot(ax).set_ylabel(literal(wrapped(modelled(fit))))
        for date in positions(fit.series.index)[breaks]:
            ax.axvline(date, ymax=0.88, color=BLACK, linestyle="--", linewidth=0.9)

    return Plot(name, caption, (panel,), height=3.6, subject=subject)
