"""Choosing linear orders: an autoregression by AIC, and an ARMA model by Hannan and Rissanen."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from tarma.data.series import SeriesLike, as_sample
from tarma.diagnostics.autoregression import fit_autoregression
from tarma.diagnostics.evidence import unit_root_warnings
from tarma.support.arguments import choice, whole
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, remarks

MAX_ORDER = 36
MAX_LONG_ORDER = 200
MAX_LENGTH = 200_000
COLLINEAR = 1e-7  # the share of the largest singular value that counts as zero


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
    criterion: Literal["bic", "aic"] = "bic",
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

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.7, ma=0.5)), 500, seed=1)
    >>> chosen = tarma.select_arma_order(x)
    >>> chosen.ar, chosen.ma
    (1, 1)
    """
    max_ar = whole("max_ar", max_ar, 0, MAX_ORDER)
    max_ma = whole("max_ma", max_ma, 0, MAX_ORDER)
    choice("criterion", criterion, ("bic", "aic"))
    least = 20 + 2 * (max_ar + max_ma) + max(max_ar, max_ma)
    if long_order is not None:
        long_order = whole("long_order", long_order, 1, MAX_LONG_ORDER)
        least = max(least, 4 * long_order)
    sample = as_sample(x, least, MAX_LENGTH)
    values = (sample.values - sample.values.mean()) / sample.values.std()

    first_stage = fit_autoregression(values, long_order, min_lag=long_order or 0)
    innovations = np.r_[np.zeros(first_stage.order), first_stage.resid.to_numpy()]
    start = max(max_ar, first_stage.order + max_ma)
    variances = _variances(
        _lag_matrix(values, max_ar, start), _lag_matrix(innovations, max_ma, start)
    )
    nobs = len(values) - start
    coefficients = np.add.outer(np.arange(max_ar + 1), np.arange(max_ma + 1))
    penalty = math.log(nobs) if criterion == "bic" else 2
    scores = nobs * np.log(variances) + coefficients * penalty
    ar, ma = divmod(int(scores.argmin()), max_ma + 1)

    notes = list(sample.notes)
    if 0 < ar == max_ar or 0 < ma == max_ma:
        notes.append("The choice is at the edge of the search; a wider one may choose otherwise.")
    return OrderSelection(
        ar=ar,
        ma=ma,
        criterion=criterion,
        scores=pd.DataFrame(scores - scores[ar, ma]).rename_axis(index="ar", columns="ma"),
        long_order=first_stage.order,
        n=len(values),
        warnings=unit_root_warnings(values, "Use the differences."),
        notes=tuple(notes),
    )


def _lag_matrix(values: Floats, max_lag: int, start: int) -> Floats:
    """Lags 0 to `max_lag` as columns, with a row for each date from `start` on."""
    return sliding_window_view(values[start - max_lag :], max_lag + 1)[:, ::-1]


def _variances(series_lags: Floats, innovation_lags: Floats) -> Floats:
    """s^2 of each ARMA(p, q), in row p and column q: the mean of e_t^2 in the fitted recursion

        e_t = x_t - sum_{i <= p} phi_i x_{t-i} - sum_{j <= q} theta_j e_{t-j}

    The recursion starts from the first stage's innovations.
    """
    max_ar = series_lags.shape[1] - 1
    max_ma = innovation_lags.shape[1] - 1
    columns = np.column_stack([series_lags, innovation_lags[:, 1:]])
    columns -= columns.mean(axis=0)
    phi, theta = _regressions(columns, max_ar, max_ma)
    # Row j, column t holds e_{t-j-1} where that is before the first date, and else 0.
    presample = toeplitz(innovation_lags[0, 1:], np.zeros(max_ma))
    variances = np.empty((max_ar + 1, max_ma + 1))
    for q in range(max_ma + 1):
        ma_polynomials = _invertible(theta[:, q, :q])
        ar_resid = columns[:, 0] - phi[:, q] @ columns[:, 1 : max_ar + 1].T
        ar_resid[:, :q] -= ma_polynomials[:, 1:] @ presample[:q, :q]
        for p in range(max_ar + 1):
            resid = lfilter([1.0], ma_polynomials[p], ar_resid[p]) if q else ar_resid[p]
            variances[p, q] = resid @ resid / len(resid)
    return variances


def _regressions(columns: Floats, max_ar: int, max_ma: int) -> tuple[Floats, Floats]:
    """The least-squares phi and theta, by p, q and lag. `columns` are x_t, its lags and e's lags.

    For each p the regressions are nested, so one factorization X = Q R serves every q: with k
    regressors, the slopes are the first k columns of R^-1 times the first k entries of Q'y.
    """
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))  # the same regressions, in few rows
    phi = np.zeros((max_ar + 1, max_ma + 1, max_ar))
    theta = np.zeros((max_ar + 1, max_ma + 1, max_ma))
    for p in range(max_ar + 1):
        design = np.hstack([triangle[:, 1 : p + 1], triangle[:, max_ar + 1 :]])
        orthonormal, upper = np.linalg.qr(design)
        slopes = np.zeros((p + max_ma, max_ma + 1))  # a column for each q
        if design.size and np.linalg.cond(upper) < 1 / COLLINEAR:
            added = np.linalg.inv(upper) * (triangle[:, 0] @ orthonormal)
            nested = np.cumsum(np.column_stack([np.zeros(len(added)), added]), axis=1)
            slopes = nested[:, p:]
        elif design.size:
            # Past the first stage's order the regressors are collinear: take the shortest solution.
            for q in range(max_ma + 1):
                solution = np.linalg.lstsq(design[:, : p + q], triangle[:, 0], rcond=COLLINEAR)
                slopes[: p + q, q] = solution[0]
        phi[p, :, :p] = slopes[:p].T
        theta[p] = slopes[p:].T
    return phi, theta


def _invertible(theta: Floats) -> Floats:
    """For each row, the coefficients of 1 + sum theta_j B^j, made invertible.

    An inverse root outside the unit circle is replaced by its reciprocal, which leaves the
    autocorrelations as they were (Brockwell and Davis 1991, section 4.4).
    """
    polynomials = np.column_stack([np.ones(len(theta)), theta])
    order = theta.shape[1]
    in_doubt = np.flatnonzero(np.abs(theta).sum(axis=1) >= 1)
    if not len(in_doubt):
        return polynomials
    companions = np.tile(np.eye(order, k=-1), (len(in_doubt), 1, 1))
    companions[:, 0] = -theta[in_doubt]
    for row, inverse_roots in zip(in_doubt, np.linalg.eigvals(companions), strict=True):
        outside = np.abs(inverse_roots) > 1
        if outside.any():
            inverse_roots[outside] = 1 / inverse_roots[outside]
            polynomials[row] = np.poly(inverse_roots).real
    return polynomials
