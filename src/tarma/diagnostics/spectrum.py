"""The smoothed periodogram, and the cycles that stand out in it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import convolve, find_peaks, get_window, periodogram
from scipy.special import chdtri

from tarma.arguments import MAX_LENGTH, number, whole
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.diagnostics.stationarity import unit_root_warnings
from tarma.errors import InputError
from tarma.series import SeriesLike, as_sample

_TAPER = ("tukey", 0.2)  # a cosine bell over a tenth of the series at each end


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
        table = self.peaks.to_string(index=False, float_format="{:.3g}".format)
        return "\n".join(
            [
                f"Smoothed spectrum, {self.n:,} values, Daniell spans {list(self.spans)}",
                "",
                f"The most prominent peaks, with periods in {self.unit}:\n{table}"
                if len(self.peaks)
                else "No peaks to list.",
                "",
                f"A 95% interval runs from {self.interval[0]:.2f} to {self.interval[1]:.2f} times "
                "the density, so a low peak may be chance.",
                *remarks(self.warnings, self.notes),
            ]
        )

    def plot(self, ax: Any = None) -> Any:
        """The density on a log scale, with each peak labelled by its period."""
        from tarma.report.plots.spectrum import plot_spectrum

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
    """
    listed = spans if isinstance(spans, Iterable) and not isinstance(spans, str) else [spans]
    spans = tuple(whole("Each span", span, 1, MAX_LENGTH) for span in listed)
    if not all(span % 2 for span in spans):
        raise InputError(f"Each span must be odd, so that its window has a centre; got {spans}.")
    peaks = whole("peaks", peaks, 0, 1000)
    reach = sum(span // 2 for span in spans)
    sample = as_sample(x, least=max(20, 4 * reach + 2))
    n = len(sample)
    per_year = _per_year(sample.index) if per_year is None else number("per_year", per_year, 0)
    rate = per_year or 1.0
    frequency = np.arange(1, n // 2 + 1) * rate / n
    highest = math.inf
    if max_frequency is not None:
        highest = number("max_frequency", max_frequency, above=2 * rate / n) * (1 + 1e-12)

    raw = periodogram(sample.values, rate, _TAPER, detrend="linear", return_onesided=False)[1]
    raw[0] = raw[1]  # removing the mean left nothing at frequency zero
    weights = _daniell(spans)
    circle = np.pad(raw, reach, mode="wrap")
    smooth = convolve(circle, weights, "valid", method="direct" if reach < 1000 else "fft")
    # Peaks are sought on the whole circle, where one at the highest frequency has two sides.
    places, found = find_peaks(smooth, prominence=0)
    inside = (places > 1) & (places <= np.sum(frequency <= highest))
    places, prominence = places[inside], found["prominences"][inside]
    best = np.sort(np.argsort(-prominence)[:peaks])

    taper = get_window(_TAPER, n)
    freedom = 2 / np.sum(weights**2) * np.mean(taper**2) ** 2 / np.mean(taper**4)
    density = pd.Series(smooth[1 : n // 2 + 1], pd.Index(frequency, name="frequency"))
    return Spectrum(
        density=density[frequency <= highest].rename("density"),
        peaks=pd.DataFrame(
            {
                "period": n / (places[best] * rate),
                "frequency": places[best] * rate / n,
                "density": smooth[places[best]],
                "prominence": prominence[best],
            }
        ),
        unit="years" if per_year else "observations",
        spans=spans,
        interval=(float(freedom / chdtri(freedom, 0.025)), float(freedom / chdtri(freedom, 0.975))),
        n=n,
        name=sample.name,
        warnings=unit_root_warnings(sample.values, "Use the differences."),
        notes=sample.notes,
    )


def _daniell(spans: tuple[int, ...]) -> Floats:
    weights = np.ones(1)
    for span in spans:
        window = np.ones(span)
        window[[0, -1]] = 0.5
        weights = convolve(weights, window / window.sum())
    return weights


def _per_year(index: pd.Index) -> float | None:
    """The number of values in a year, or None for an undated series."""
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return None
    first, last = (getattr(date, "start_time", date) for date in index[[0, -1]])
    rate = (len(index) - 1) * 365.25 * 86_400 / (last.timestamp() - first.timestamp())
    # Months, quarters and years differ a little in length.
    return next((float(exact) for exact in (1, 2, 4, 12) if abs(rate / exact - 1) < 0.02), rate)
