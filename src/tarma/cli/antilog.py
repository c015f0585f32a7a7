"""Forecasts of a logarithm, back on the scale of the data."""

import numpy as np
import pandas as pd

from tarma.models.forecast import Forecast


class _Quantiles(Forecast):
    """Quantiles carry over from the logarithm; the mean would rest on a few extreme paths."""

    def to_frame(self) -> pd.DataFrame:
        return super().to_frame().drop(columns="mean")


def antilog(logs: Forecast, name: str) -> Forecast:
    """Ten to the power of each simulated path."""
    draws = 10 ** np.minimum(logs.draws, 100)  # keeps one wild path from overflowing
    history = (10**logs.history).rename(name)
    return _Quantiles(history, logs.dates, draws, logs.levels, logs.warnings)
