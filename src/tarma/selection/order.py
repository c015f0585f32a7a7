"""Choosing linear orders: an autoregression by AIC, and an ARMA model by Hannan and Rissanen."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from tarma.arguments import choice, whole
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.diagnostics.autoregression import fit_autoregression
from tarma.diagnostics.stationarity import unit_root_warnings
from tarma.series import SeriesLike, as_sample

MAX_ORDER, MAX_LONG_ORDER, MAX_LENGTH = 36, 200, 200_000


@dataclass(frozen=True, repr=False, eq=False)
class OrderSelection(Result):
    """The chosen orders, and the criterion of every candidate."""

    ar: int
    ma: int
    criterion: str
    scores: pd.DataFrame  # the criterion less its minimum, by AR order (rows) and MA order
    long_order: int
    n: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The five best candidates, and how far each is behind the best."""
        gaps = self.scores.stack().nsmallest(5)
        table = gaps.rename(f"{self.criterion}_gap").reset_index()
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="rank"))

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "scores": self.scores.to_numpy().tolist()}

    def summary(self) -> str:
        return "\n".join(
            [
                f"Hannan-Rissanen order selection, {self.n:,} values",
                f"Chosen by {self.criterion.upper()}: ARMA({self.ar},{self.ma}), among all orders "
                f"up to ({self.scores.index[-1]},{self.scores.columns[-1]})",
                f"First stage: AR({self.long_order})",
                "",
                self.to_frame().to_string(index=False, float_format="{:.1f}".format),
                *remarks(self.warnings, self.notes),
            ]
        )


def select_arma_order(
    x: SeriesLike,
    max_ar: int = 12,
    max_ma: int = 12,
    criterion: str = "bic",
    long_order: int | None = None,
) -> OrderSelection:
    """Choose the orders of a linear ARMA model by regressions.

        criterion = N log s^2 + (p + q) log N (BIC), or + 2 (p + q) (AIC)

    A long autoregression estimates the innovations. Each ARMA(p, q) is then a regression on p lags
    of the series and q of those estimates, over the N dates that all candidates share. Its variance
    s^2 comes from running the fitted recursion, made invertible if need be.

    Parameters
    ----------
    x : array or pandas.Series
    max_ar, max_ma : int
        The highest orders tried.
    criterion : {"bic", "aic"}
    long_order : int
        The order of the long autoregression. By default AIC chooses it.

    Returns
    -------
    OrderSelection
        `ar`, `ma`, and the criterion of every candidate.

    References
    ----------
    Hannan and Rissanen (1982).
    """
    max_ar, max_ma = whole("max_ar", max_ar, 0, MAX_ORDER), whole("max_ma", max_ma, 0, MAX_ORDER)
    criterion = choice("criterion", criterion, ("bic", "aic"))
    if long_order is not None:
        long_order = whole("long_order", long_order, 1, MAX_LONG_ORDER)
    least = max(20 + 2 * (max_ar + max_ma) + max(max_ar, max_ma), 4 * (long_order or 0))
    sample = as_sample(x, least, MAX_LENGTH)
    values = (sample.values - sample.values.mean()) / sample.values.std()
    long = fit_autoregression(values, long_order, min_lag=long_order or 0)
    innovations = np.r_[np.zeros(long.order), long.resid.to_numpy()]

    start = max(max_ar, long.order + max_ma)
    variances = _variances(values, innovations, start, max_ar, max_ma)
    dates, terms = len(values) - start, np.add.outer(np.arange(max_ar + 1), np.arange(max_ma + 1))
    scores = dates * np.log(variances) + terms * (math.log(dates) if criterion == "bic" else 2)
    ar, ma = (int(order) for order in np.unravel_index(scores.argmin(), scores.shape))
    notes = list(sample.notes)
    if 0 < ar == max_ar or 0 < ma == max_ma:
        notes.append("The choice is at the edge of the search; a wider one may choose otherwise.")
    return OrderSelection(
        ar=ar,
        ma=ma,
        criterion=criterion,
        scores=pd.DataFrame(scores - scores[ar, ma]).rename_axis(index="ar", columns="ma"),
        long_order=long.order,
        n=len(values),
        warnings=unit_root_warnings(values, "Use the differences."),
        notes=tuple(notes),
    )


def _variances(values: Floats, innovations: Floats, start: int, max_ar: int, max_ma: int) -> Floats:
    """The innovation variance of each ARMA(p, q) from date `start` on."""
    own = sliding_window_view(values[start - max_ar :], max_ar + 1)[:, ::-1]
    shocks = sliding_window_view(innovations[start - max_ma :], max_ma + 1)[:, ::-1]
    columns = np.column_stack([own, shocks[:, 1:]])
    columns -= columns.mean(axis=0)
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))  # the same regressions, in few rows
    variances = np.empty((max_ar + 1, max_ma + 1))
    for p, q in np.ndindex(max_ar + 1, max_ma + 1):
        chosen = np.r_[1 : p + 1, max_ar + 1 : max_ar + q + 1]
        # Past the long order the regressors are collinear; rcond picks the shortest solution.
        slopes = np.linalg.lstsq(triangle[:, chosen], triangle[:, 0], rcond=1e-7)[0]
        ma = np.r_[1.0, slopes[p:]]
        roots = np.roots(ma)
        if np.any(np.abs(roots) > 1):  # the invertible model with the same autocorrelations
            ma = np.poly([1 / root if abs(root) > 1 else root for root in roots]).real
        resid = columns[:, : p + 1] @ np.r_[1.0, -slopes[:p]]
        # The recursion starts from the first stage's innovations.
        for t in range(q):
            resid[t] -= ma[t + 1 :] @ shocks[0, 1 : q - t + 1]
        variances[p, q] = np.mean(lfilter([1.0], ma, resid) ** 2)
    return variances
