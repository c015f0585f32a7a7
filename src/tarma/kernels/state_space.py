"""The derivatives of e_t and h_t with respect to one regime's coefficients, as a linear system.

With z_t the inputs of the mean's terms and I_t the regime's indicator,

    de_t = -z_t I_t - sum ma_j de_{t-j}
    dh_t = 2 sum a_i e_{t-i} g_{i,t} + sum beta_j dh_{t-j}

where a_i is the weight of e_{t-i}^2 in h_t. The paper's formula has g_{i,t} = de_{t-i}. The
authors' programs instead filter the lagged inputs under today's regime:
g_{i,t} = -z_{t-i} I_t - sum ma_j g_{i,t-j}. Either way a state that stacks these with their lags
follows state_t = A_t state_{t-1} + B_t I_t.
"""

from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.jit import helper
from tarma.kernels.variance_filter import BETA, share, variance_input

# The rows of `weights`: a date's score is BY_E de + BY_H dh, and its information
# EE de de' + EH (de dh' + dh de') + HH dh dh'.
BY_E, BY_H, EE, EH, HH = range(5)
WEIGHTS = 5


class System(NamedTuple):
    """The shape of the system. Its columns are the mean's terms, the `tested` ones first.

    `kind` and `lag` describe those terms as `mean_filter` reads them, and `variance_kind` and
    `variance_lag` the variance's. If `columns` exceeds the mean's terms, the variance's follow.
    """

    kind: Ints
    lag: Ints
    variance_kind: Ints
    variance_lag: Ints
    tested: int
    columns: int
    ma: int  # the longest lags
    arch: int
    garch: int
    own_date: bool  # the paper's formula for g
    variance_row: int  # the state's row of dh_t; row 0 holds de_t
    rows: int


def system(
    terms: Ints, tested: int, q: int, variance: Ints, own_date: bool = True, whole: bool = False
) -> System:
    """From the kinds and lags of the mean's `terms` and the `variance`'s, and the MA order.

    The `whole` system has columns for the variance's coefficients too.
    """
    kind, lag = variance
    u, v = (int(lag[mask].max(initial=0)) for mask in (kind != BETA, kind == BETA))
    row = max(q, u if own_date else 0, 1) if u else 0
    rows = row + max(v, 1) + (0 if own_date else u * q) if u else max(q, 1)
    tables = map(np.ascontiguousarray, (*terms, kind, lag))
    columns = terms.shape[1] + (len(kind) if whole else 0)
    return System(*tables, tested, columns, q, u, v, own_date, row, rows)  # type: ignore[call-arg,arg-type]


@helper
def fill_transitions(
    system: System, ma: Floats, regime: Ints, variance: Floats, transition: Floats
) -> None:
    """Write the entries of A_t that do not depend on the residuals. Those always 0 are skipped.

    `ma` has a row of coefficients for each regime. `regime` is empty if there is only one.
    """
    q, u, v, top, dates = system.ma, system.arch, system.garch, system.variance_row, len(transition)
    for block in range(1 + (u if q and not system.own_date else 0)):  # de, then each g
        row = top + max(v, 1) + (block - 1) * q if block else 0
        for j in range(q):
            for t in range(dates):
                transition[t, row, row + j] = -ma[regime[t] if len(regime) else 0, j]
        for j in range(1, q if block else max(top, q)):
            for t in range(dates):
                transition[t, row + j, row + j - 1] = 1.0
    for m in range(len(variance)):
        j = system.variance_lag[m] - 1
        for t in range(dates if system.variance_kind[m] == BETA else 0):
            transition[t, top, top + j] = variance[m]
            if j:
                transition[t, top + j, top + j - 1] = 1.0


@helper
def fill_impulses(
    system: System,
    source: Floats,
    e: Floats,
    h: Floats,
    ma: Floats,
    variance: Floats,
    pull: Floats,
    transition: Floats,
    impulse: Floats,
) -> None:
    """Write B_t for the last dates, and the entries of A_t by which de_t moves dh_t."""
    q, top, dates = system.ma, system.variance_row, len(impulse)
    skip, terms = len(e) - dates, len(system.kind)
    for a in range(terms):
        inputs = source[system.kind[a], skip - system.lag[a] :]
        for t in range(dates):
            impulse[t, 0, a] = -inputs[t]
    for m in range(system.columns - terms):
        for t in range(dates):
            date = max(skip + t - system.variance_lag[m], 0)
            impulse[t, top, terms + m] = variance_input(system.variance_kind[m], e[date], h[date])

    for lag in range(1, system.arch + 1):
        lagged, row = e[skip - lag :], top + max(system.garch, 1) + (lag - 1) * q
        for t in range(dates):
            pull[t] = 0.0  # d h_t / d e_{t - lag}
        for m in range(len(variance)):
            for t in range(dates if system.variance_lag[m] == lag else 0):
                pull[t] += 2 * variance[m] * share(system.variance_kind[m], lagged[t]) * lagged[t]
        if system.own_date:
            for t in range(dates):
                transition[t, top, lag - 1] = pull[t]
            continue
        for j in range(q):
            for t in range(dates):
                transition[t, top, row + j] = -ma[0, j] * pull[t]
        for a in range(terms):
            inputs = source[system.kind[a], skip - lag - system.lag[a] :]
            for t in range(dates):
                if q:
                    impulse[t, row, a] = -inputs[t]
                earlier = impulse[t, top, a] if lag > 1 else 0.0
                impulse[t, top, a] = earlier - pull[t] * inputs[t]


@helper
def fill_weights(e: Floats, h: Floats, signs: Floats, robust: bool, weights: Floats) -> None:
    """Write the weights of the last dates: the expected information, or the score's own square.

    `h` has one value if the variance is constant. `signs`, unless empty, multiply the scores.
    """
    dates = weights.shape[1]
    skip, varies = len(e) - dates, len(h) > 1
    for t in range(dates):
        precision = 1 / h[skip + t if varies else 0]
        by_e = -e[skip + t] * precision
        by_h = 0.5 * (by_e * by_e - precision) if varies else 0.0
        sign = signs[skip + t] if len(signs) else 1.0
        weights[BY_E, t], weights[BY_H, t] = sign * by_e, sign * by_h
        weights[EE, t] = by_e * by_e if robust else precision
        weights[EH, t] = by_e * by_h if robust else 0.0
        weights[HH, t] = by_h * by_h if robust else 0.5 * precision * precision * varies
