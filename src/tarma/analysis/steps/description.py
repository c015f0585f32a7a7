"""Step 1: the series over time, by season, by lag and by frequency."""

from functools import partial

from tarma.analysis.defaults import LEAST_CYCLES, SEASONAL_LEVEL, drifting_season_p_value
from tarma.analysis.items import Finding, Items, Number, Plot, lags_text, listed, p_text, wrapped
from tarma.analysis.steps.dependence import correlogram_plot
from tarma.analysis.workspace import Workspace
from tarma.diagnostics.residuals import correlogram, seasonality_p_value
from tarma.diagnostics.spectrum import smoothed_spectrum
from tarma.errors import InputError
from tarma.report.plots.description import plot_seasons, plot_series, seasons
from tarma.series import place


def series(work: Workspace) -> Items:
    raw, frequency, transform = work.data.raw, work.data.frequency, work.config.transform
    span = f", from {place(raw.index, 0)} to {place(raw.index, -1)}" * (frequency != "undated")
    yield Number("data", "n", len(raw))
    yield Finding(
        f"The series, {raw.name}, has {len(raw):,} {'simulated ' * work.config.simulated}"
        f"{frequency} values{span}."
        + f" All that follows is about its {transform}."
        * (transform != "none"),
        headline=True,
    )
    yield from map(Finding, work.data.notes)
    panels, caption = [partial(plot_series, raw, wrapped(raw.name))], "The series."
    if transform != "none":
        panels.append(partial(plot_series, work.x, wrapped(work.label)))
        caption = f"The series as read (left) and in {transform} (right)."
    yield Plot("series", caption, tuple(panels))


def month_plot(work: Workspace) -> Items:
    x, period = work.x, work.period
    if period == 1:
        raise InputError("The series has no seasonal period; set `period` if it follows a cycle.")
    if len(x) < LEAST_CYCLES * period:
        raise InputError(f"It needs {LEAST_CYCLES} cycles of {period} values.")
    yield Plot(
        "month_plot",
        "Each season's values from the first cycle to the last, with their mean in red.",
        (partial(plot_seasons, x, period, wrapped(work.label)),),
    )
    means = x.groupby(seasons(x.index, period), observed=True).mean()
    p_value = seasonality_p_value(x, period)
    test = f"Kruskal-Wallis test of its changes by season, {p_text(p_value)}"
    if p_value < SEASONAL_LEVEL:
        yield Finding(
            f"The series is seasonal ({test}): the mean is lowest in {means.idxmin()} and highest "
            f"in {means.idxmax()}."
        )
    elif (drifting := drifting_season_p_value(x, period)) < SEASONAL_LEVEL:
        yield Finding(
            f"The series has a seasonal pattern that drifts: its changes are correlated at lag "
            f"{period} ({p_text(drifting)}), but no fixed pattern shows at the "
            f"{SEASONAL_LEVEL:.0%} level ({test})."
        )
    else:
        yield Finding(
            f"The series shows no seasonality at the {SEASONAL_LEVEL:.0%} level ({test})."
        )


def correlograms(work: Workspace) -> Items:
    table = correlogram(work.x, work.config.description.lags or 1)
    yield correlogram_plot(work, "correlograms", "the series", work.x)
    shown = sorted({1, min(work.period, len(table)), len(table)})
    values = listed(f"{table.acf[lag]:.2f}" for lag in shown)
    yield Finding(f"The autocorrelation is {values} at {lags_text(shown)}.")


def spectrum(work: Workspace) -> Items:
    settings = work.config.description
    result = smoothed_spectrum(work.x, settings.spans or (), max_frequency=settings.max_frequency)
    yield Plot(
        "spectrum",
        f"The periodogram under Daniell windows of spans {listed(settings.spans or ())}, with the "
        f"periods of its most prominent peaks in {result.unit}.",
        (result.plot,),
    )
    periods = result.peaks["period"]
    for rank, period in enumerate(periods, 1):
        yield Number("spectrum", f"peak_{result.unit}_{rank}", period)
    yield Finding(
        f"The spectrum's most prominent peaks are at periods of "
        f"{listed(f'{period:.3g}' for period in periods)} {result.unit}. They describe the "
        "estimate and are not tests."
        if len(periods)
        else "The smoothed spectrum has no peak."
    )
