"""The series over time, by season, by lag and by frequency."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tarma.analysis.items import Finding, Items, NotApplicable, Number, Plot
from tarma.analysis.steps.diagnostics import correlogram_plot
from tarma.analysis.workspace import Workspace
from tarma.diagnostics.residuals import correlogram, seasonality_p_value
from tarma.diagnostics.spectrum import Spectrum, smoothed_spectrum
from tarma.errors import option
from tarma.report.plots.diagnostics import plot_seasons, plot_series, seasons
from tarma.selection.paper_lags import LEAST_CYCLES, SEASONAL_LEVEL, drifting_season_p_value
from tarma.support.p_values import p_statement
from tarma.support.phrases import UNITS, in_words, lags_text, wrapped


def series(work: Workspace) -> Items:
    data = work.data
    yield Number("data", "n", len(data.raw))
    yield Finding(f"The series, {data.label}, has {data.sample}.")
    yield from map(Finding, data.notes)
    as_read = partial(plot_series, data.raw, wrapped(data.raw.name))
    if not work.config.in_logarithms:
        yield Plot("series", "The series.", (as_read,))
    else:
        transformed = partial(plot_series, data.series, wrapped(data.label))
        caption = f"The series as read (left) and in {work.config.transform} (right)."
        yield Plot("series", caption, (as_read, transformed))


def month_plot(work: Workspace) -> Items:
    x = work.x
    period = work.period
    if period == 1:
        raise NotApplicable(f"The series has no seasonal {option('period')}.")
    if len(x) < LEAST_CYCLES * period:
        raise NotApplicable(f"It needs {LEAST_CYCLES} cycles of {period} values.")
    yield Plot(
        "month_plot",
        "Each season's values from the first cycle to the last, with a line at their mean.",
        (partial(plot_seasons, x, period, wrapped(work.label)),),
    )
    yield Finding(_season_means(x, period))
    if work.config.procedure == "paper":
        yield Finding(_seasonality(work))
    else:
        yield Finding("The search makes its own test of a season, when it chooses its null.")


def _season_means(x: pd.Series, period: int) -> str:
    """They are not ranked where a linear trend alone would give them half their range."""
    season = seasons(x.index, period)
    time = np.arange(len(x))
    trend = pd.Series(np.polyval(np.polyfit(time, x, 1), time), x.index)
    means = x.groupby(season, observed=True).mean()
    trend_means = trend.groupby(season, observed=True).mean()
    if np.ptp(trend_means) > np.ptp(means) / 2:
        return "The seasons' means differ largely by the series' trend, and say little of a season."
    return f"The mean is lowest in {means.idxmin()} and highest in {means.idxmax()}."


def _seasonality(work: Workspace) -> str:
    fixed = seasonality_p_value(work.x, work.period)
    test = f"Kruskal-Wallis test of its innovations by season, {p_statement(fixed)}"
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
    values = in_words(f"{acf[lag]:z.2f}" for lag in lags)
    yield Finding(f"The autocorrelation is {values} at {lags_text(lags)}.")


def spectrum(work: Workspace) -> Items:
    settings = work.config.description
    spans = settings.spans or ()
    result = smoothed_spectrum(work.x, spans, max_frequency=settings.max_frequency)
    for rank, period in enumerate(result.peaks["period"], 1):
        yield Number("spectrum", f"peak_{result.unit}_{rank}", period)
    counting = ""
    if work.data.frequency in ("daily", "weekly"):
        result = _per_value(result, f"{UNITS[work.data.frequency]}s")
        counting = ", counting those with a value" if work.data.frequency == "daily" else ""
    yield Plot(
        "spectrum",
        f"The periodogram under Daniell windows of spans {in_words(spans)}, with the periods of "
        f"its most prominent peaks in {result.unit}.",
        (result.plot,),
    )
    periods = result.peaks["period"]
    if periods.empty:
        yield Finding("The smoothed spectrum has no peak.")
    else:
        yield Finding(
            f"The spectrum's most prominent peaks, longest period first, are at "
            f"{in_words(f'{period:.3g}' for period in periods)} {result.unit}{counting}. They "
            "describe the estimate and are not tests."
        )


def _per_value(result: Spectrum, unit: str) -> Spectrum:
    """The spectrum with time counted in values. Its lowest frequency is their yearly rate / n."""
    rate = result.density.index[0] * result.n
    density = (result.density * rate).set_axis(result.density.index / rate)
    peaks = result.peaks * rate
    peaks["frequency"] = result.peaks["frequency"] / rate
    return replace(result, density=density, peaks=peaks, unit=unit)
