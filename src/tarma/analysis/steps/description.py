"""The series over time, by season, by lag and by frequency."""

from functools import partial

from tarma.analysis.items import Finding, Items, NotApplicable, Number, Plot
from tarma.analysis.phrases import lags_text, listed, wrapped
from tarma.analysis.steps.dependence import correlogram_plot
from tarma.analysis.workspace import Workspace
from tarma.diagnostics.residuals import correlogram, seasonality_p_value
from tarma.diagnostics.spectrum import smoothed_spectrum
from tarma.errors import option
from tarma.p_values import p_statement
from tarma.report.plots.description import plot_seasons, plot_series, seasons
from tarma.selection.paper_lags import LEAST_CYCLES, SEASONAL_LEVEL, drifting_season_p_value


def series(work: Workspace) -> Items:
    data = work.data
    yield Number("data", "n", len(data.raw))
    yield Finding(f"The series, {data.label}, has {data.sample}.")
    yield from map(Finding, data.notes)
    as_read = partial(plot_series, data.raw, wrapped(data.raw.name))
    if work.config.transform == "none":
        yield Plot("series", "The series.", (as_read,))
    else:
        transformed = partial(plot_series, data.series, wrapped(data.label))
        caption = f"The series as read (left) and in {work.config.transform} (right)."
        yield Plot("series", caption, (as_read, transformed))


def month_plot(work: Workspace) -> Items:
    x = work.x
    period = work.period
    if period == 1:
        raise NotApplicable(f"The series has no seasonal period; {option('period')} gives one.")
    if len(x) < LEAST_CYCLES * period:
        raise NotApplicable(f"It needs {LEAST_CYCLES} cycles of {period} values.")
    yield Plot(
        "month_plot",
        "Each season's values from the first cycle to the last, with their mean in red.",
        (partial(plot_seasons, x, period, wrapped(work.label)),),
    )
    means = x.groupby(seasons(x.index, period), observed=True).mean()
    yield Finding(f"The mean is lowest in {means.idxmin()} and highest in {means.idxmax()}.")
    if work.config.procedure == "paper":
        yield Finding(_seasonality(work))
    else:
        yield Finding("That is no test: the search decides whether its null needs a season.")


def _seasonality(work: Workspace) -> str:
    fixed = seasonality_p_value(work.x, work.period)
    test = f"Kruskal-Wallis test of its changes by season, {p_statement(fixed)}"
    if fixed < SEASONAL_LEVEL:
        return f"The series is seasonal ({test})."
    drifting = drifting_season_p_value(work.x, work.period)
    if drifting < SEASONAL_LEVEL:
        return (
            f"The series has a seasonal pattern that drifts: its changes are correlated at lag "
            f"{work.period} ({p_statement(drifting)}), but no fixed pattern shows at the "
            f"{SEASONAL_LEVEL:.0%} level ({test})."
        )
    return f"The series shows no seasonality at the {SEASONAL_LEVEL:.0%} level ({test})."


def correlograms(work: Workspace) -> Items:
    acf = correlogram(work.x, work.config.description.lags or 1)["acf"]
    yield correlogram_plot(work, "correlograms", "the series", work.x)
    lags = sorted({1, min(work.period, len(acf)), len(acf)})
    values = listed(f"{acf[lag]:.2f}" for lag in lags)
    yield Finding(f"The autocorrelation is {values} at {lags_text(lags)}.")


def spectrum(work: Workspace) -> Items:
    settings = work.config.description
    spans = settings.spans or ()
    result = smoothed_spectrum(work.x, spans, max_frequency=settings.max_frequency)
    yield Plot(
        "spectrum",
        f"The periodogram under Daniell windows of spans {listed(spans)}, with the periods of its "
        f"most prominent peaks in {result.unit}.",
        (result.plot,),
    )
    periods = result.peaks["period"]
    for rank, period in enumerate(periods, 1):
        yield Number("spectrum", f"peak_{result.unit}_{rank}", period)
    if periods.empty:
        yield Finding("The smoothed spectrum has no peak.")
    else:
        yield Finding(
            f"The spectrum's most prominent peaks are at periods of "
            f"{listed(f'{period:.3g}' for period in periods)} {result.unit}. They describe the "
            "estimate and are not tests."
        )
