"""The smoothed spectrum, with its peaks labelled."""

import pandas as pd
from matplotlib.axes import Axes

from tarma.report.plots.style import BLACK, BLUE, GREY, axes, styled


@styled
def plot_spectrum(
    spectrum: pd.Series,
    interval: tuple[float, float],
    peaks: pd.DataFrame,
    unit: str,
    ax: Axes | None = None,
) -> Axes:
    """The density on a log scale, its pointwise 95% interval, and the period of each peak."""
    ax = axes(ax)
    frequency = spectrum.index.to_numpy()
    density = spectrum.to_numpy()
    low, high = (factor * density for factor in interval)
    ax.fill_between(frequency, low, high, color=GREY, alpha=0.2, lw=0, label="95% interval")
    ax.plot(frequency, density, color=BLACK, linewidth=0.9)
    if len(peaks):
        label = f"Peak, with its period in {unit}"
        ax.plot(peaks["frequency"], peaks["density"], "o", color=BLUE, label=label)
    previous = -frequency[-1]
    step = 0
    for peak in peaks.itertuples():
        # Neighbours take turns at three heights, so that their labels do not collide.
        step = (step + 1) % 3 if peak.frequency - previous < 0.04 * frequency[-1] else 0
        previous = peak.frequency
        ax.annotate(
            f"{peak.period:.2g}" if peak.period < 10 else f"{peak.period:.0f}",
            (peak.frequency, peak.density),
            xytext=(0, 9 + 11 * step),
            textcoords="offset points",
            horizontalalignment="center",
            color=BLUE,
            fontsize=9,
        )
    ax.set_yscale("log")
    ax.set_xlim(0, 1.02 * frequency[-1])
    ax.set_ylim(top=high.max() * (high.max() / max(low.min(), 1e-12 * high.max())) ** 0.15)
    ax.set_xlabel(f"Frequency (cycles per {unit.removesuffix('s')})")
    ax.set_ylabel("Spectral density")
    ax.legend(loc="upper right", ncols=2)
    return ax
