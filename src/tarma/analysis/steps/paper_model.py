"""The paper's threshold model: TARMA by least squares, then GARCH on its residuals."""

import pandas as pd
from matplotlib.axes import Axes

from tarma.analysis.items import (
    Caveat,
    Finding,
    Items,
    NotApplicable,
    Number,
    Plot,
    Table,
    estimate_rows,
    estimates,
    numbers_of,
)
from tarma.analysis.workspace import Workspace
from tarma.report.plots.style import literal
from tarma.results.fit import Fit
from tarma.results.garch import GarchFit
from tarma.results.regimes import conditions
from tarma.results.summary import method_text, modelled
from tarma.selection.find_result import position_text
from tarma.support.base_result import percent
from tarma.support.phrases import in_words, lags_text, wrapped


def threshold_model(work: Workspace) -> Items:
    fit = work.model()
    mean = fit.tarma
    yield from estimates("tarma", mean.params, mean.std_errors)
    for name, value in _measures(fit).items():
        yield Number("tarma", name, value)
    yield Number("tarma", "lower_share", mean.lower_share)
    yield Table(
        "tarma",
        f"TARMA estimates by {method_text(_measured(fit))}, with sandwich standard errors. The "
        f"lower regime holds where {conditions(fit, 4)[0].replace('<=', '≤')}. MA terms carry a plus sign.",
        tarma_table(fit),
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
        f"The paper's model has its threshold {how} at {position_text(fit)}. "
        f"The share of dates is {shares} regime. A fit would split any "
        "series, so only a test says whether the threshold is real.",
        headline=True,
    )
    yield from map(Finding, stability(fit))
    yield from map(Caveat, fit.warnings)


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
    fit = work.model()
    if fit.threshold_fixed:
        raise NotApplicable("The threshold was fixed. Estimate one to get a confidence set.")
    yield from confidence_set(fit, "threshold_set", "threshold_profile")


def confidence_set(fit: Fit, step: str, figure: str) -> Items:
    """Hansen's (2000) set for the threshold: its ends under `step`, and its plot."""
    result = fit.threshold_set()
    caption = "The likelihood ratio of each candidate threshold to the estimate. The shaded set "
    caption += "presumes that there is a threshold."
    yield Plot(figure, caption, (result.plot,))
    yield from numbers_of(step, result, "low", "high")
    yield from map(Caveat, result.warnings)


def threshold_variance(work: Workspace) -> Items:
    garch = work.model().garch
    yield from estimates("tarma_garch", garch.params, garch.std_errors)
    yield from estimates(
        "tarma_garch_standardized", garch.standardized_params, garch.standardized_std_errors
    )
    yield Table(
        "tarma_garch",
        "GARCH estimates from the TARMA residuals, on their own scale and for residuals "
        "standardized to unit variance.",
        garch_table(garch),
    )
    yield Finding(f"The conditional variance has persistence {garch.persistence:.2f}.")


def garch_table(garch: GarchFit) -> pd.DataFrame:
    columns = {
        "estimate": garch.params,
        "std. error": garch.std_errors,
        "standardized": garch.standardized_params,
        "standardized std. error": garch.standardized_std_errors,
    }
    return pd.DataFrame(columns).rename_axis("term")


def fitted_series(work: Workspace) -> Items:
    caption = "The series with the fitted values, the threshold and the conditional s.d."
    yield fit_plot("fitted_series", caption, work.model())


def fit_plot(name: str, caption: str, fit: Fit) -> Plot:
    def panel(ax: Axes) -> None:
        fit.plot(ax).set_ylabel(literal(wrapped(modelled(fit))))

    return Plot(name, caption, (panel,), height=3.6)
