"""The smoothed periodogram, and the cycles that stand out in it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.signal import convolve, find_peaks, get_window, periodogram
from scipy.special import chdtri

from tarma.data.calendars import as_dates
from tarma.data.series import SeriesLike, as_sample
from tarma.diagnostics.evidence import unit_root_warnings
from tarma.errors import InputError
from tarma.support.arguments import MAX_LENGTH, listed, number, whole
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, remarks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAPER = ("tukey", 0.2)  # a cosine bell over a tenth of the series at each end
_WIDE = 2000  # from this many weights on, smoothing is by the FFT
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum(Result):
    """The spectral density by frequency, in cycles per year or per observation, and its peaks."""

    density: pd.Series
    peaks: pd.DataFrame  # period, frequency, density and prominence; longest period first
    unit: str  # of a period: "years" or "observations"
    spans: tuple[int, ...]
    interval: tuple[float, float]  # the density times these is a pointwise 95% interval
    n: int
    name: str | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The peaks."""
        return self.peaks.copy()

    def to_dict(self) -> dict[str, Any]:
        return {
            **vars(self),
            "frequency": self.density.index.to_numpy(),
            "density": self.density.to_numpy(),
            "peaks": self.peaks.to_dict("records"),
        }

    def summary(self) -> str:
        peaks = "No peaks to list."
        if len(self.peaks):
            table = self.peaks.to_string(index=False, float_format="{:.3g}".format)
            peaks = f"The most prominent peaks, with periods in {self.unit}:\n{table}"
        low, high = self.interval
        lines = [
            f"Smoothed spectrum, {self.n:,} values, Daniell spans {list(self.spans)}",
            "",
            peaks,
            "",
            f"A 95% interval runs from {low:.2f} to {high:.2f} times the density, so a low peak "
            "may be chance.",
        ]
        return "\n".join(lines + remarks(self.warnings, self.notes))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The density on a log scale, with each peak labelled by its period."""
        from tarma.report.plots.diagnostics import plot_spectrum

        return plot_spectrum(self.density, self.interval, self.peaks, self.unit, ax)


def smoothed_spectrum(
    x: SeriesLike,
    spans: int | Iterable[int] = (3, 3),
    per_year: float | None = None,
    max_frequency: float | None = None,
    peaks: int = 6,
) -> Spectrum:
    """Estimate the spectral density of `x`, and find its most prominent peaks.

    The series loses its linear trend and is tapered, and its periodogram is smoothed. The density
    integrates to the variance over negative and positive frequencies.

    Parameters
    ----------
    x : array or pandas.Series
    spans : int or list of int
        Odd widths of modified Daniell windows, applied in turn: moving averages with half weights
        at the ends.
    per_year : float
        The number of values in a year, which makes the frequencies cycles per year. By default it
        comes from the dates; without dates, frequencies are cycles per observation.
    max_frequency : float
        The highest frequency kept.
    peaks : int
        How many peaks to list.

    Returns
    -------
    Spectrum
        `density` by frequency, and a table of `peaks`.

    References
    ----------
    Bloomfield (2000).

    Examples
    --------
    >>> import tarma
    >>> x = np.sin(2 * np.pi * np.arange(200) / 10) + np.random.default_rng(1).normal(size=200)
    >>> tarma.smoothed_spectrum(x, peaks=1).peaks["period"].tolist()
    [10.0]
    """
    spans = tuple(whole("Each span", span, 1, MAX_LENGTH) for span in listed("spans", spans, 0))
    if not all(span % 2 for span in spans):
        raise InputError(f"Each span must be odd, so that its window has a centre; got {spans}.")
    peaks = whole("peaks", peaks, 0, 1000)
    half_width = sum(span // 2 for span in spans)
    sample = as_sample(x, least=max(20, 4 * half_width + 2))
    nobs = len(sample)
    per_year = _per_year(sample.index) if per_year is None else number("per_year", per_year, 0)
    rate = per_year or 1.0
    frequencies = np.arange(1, nobs // 2 + 1) * rate / nobs
    if max_frequency is not None:
        highest = number("max_frequency", max_frequency, above=2 * rate / nobs)
        frequencies = frequencies[frequencies <= highest * (1 + 1e-12)]

    weights = _daniell(spans)
    density = _smoothed_periodogram(sample.values, rate, weights)
    return Spectrum(
        density=pd.Series(
            density[1 : len(frequencies) + 1],
            pd.Index(frequencies, name="frequency"),
            name="density",
        ),
        peaks=_peaks(density, rate, len(frequencies), peaks),
        unit="years" if per_year else "observations",
        spans=spans,
        interval=_interval(weights, nobs),
        n=nobs,
        name=sample.name,
        warnings=unit_root_warnings(sample.values, "Use the differences."),
        notes=sample.notes,
    )


def _daniell(spans: tuple[int, ...]) -> Floats:
    """The convolution of moving averages of these widths, each with half weights at its ends."""
    weights = np.ones(1)
    for span in spans:
        window = np.ones(span)
        window[[0, -1]] = 0.5
        weights = convolve(weights, window / window.sum())
    return weights


def _smoothed_periodogram(values: Floats, rate: float, weights: Floats) -> Floats:
    """f_j = sum_k weights_k I_{j+k}, around the whole circle of frequencies j rate / n."""
    _, raw = periodogram(values, rate, _TAPER, detrend="linear", return_onesided=False)
    raw[0] = raw[1]  # removing the mean left nothing at frequency zero
    circle = np.pad(raw, len(weights) // 2, mode="wrap")
    return convolve(circle, weights, "valid", method="direct" if len(weights) < _WIDE else "fft")


def _peaks(density: Floats, rate: float, last: int, count: int) -> pd.DataFrame:
    """The `count` most prominent local maxima among the frequencies j = 2 to `last`.

    They are sought on the whole circle, where one at the highest frequency has two sides.
    """
    places, properties = find_peaks(density, prominence=0)
    inside = (places > 1) & (places <= last)
    prominence = properties["prominences"][inside]
    chosen = np.sort(np.argsort(-prominence)[:count])
    places = places[inside][chosen]
    return pd.DataFrame(
        {
            "period": len(density) / (places * rate),
            "frequency": places * rate / len(density),
            "density": density[places],
            "prominence": prominence[chosen],
        }
    )


def _interval(weights: Floats, nobs: int) -> tuple[float, float]:
    """df / chi2_df(0.975) and df / chi2_df(0.025), which times the density bound it at 95%.

    df = 2 / sum weights^2, times mean(u^2)^2 / mean(u^4) for the taper u (Bloomfield 2000).
    """
    taper = get_window(_TAPER, nobs)
    df = 2 / np.sum(weights**2) * np.mean(taper**2) ** 2 / np.mean(taper**4)
    return float(df / chdtri(df, 0.025)), float(df / chdtri(df, 0.975))


def _per_year(index: pd.Index) -> float | None:
    """The number of values in a year, or None for an undated series."""
    if index.dtype.kind not in "iuf":  # dates as text, for instance
        index = as_dates(index)
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return None
    first, last = (getattr(date, "start_time", date) for date in index[[0, -1]])
    rate = (len(index) - 1) * 365.25 * _SECONDS_A_DAY / (last.timestamp() - first.timestamp())
    # Months, quarters and years differ a little in length.
    for exact in (1.0, 2.0, 4.0, 12.0):
        if abs(rate / exact - 1) < 0.02:
            return exact
    return rate
