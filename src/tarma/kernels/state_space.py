"""The derivatives of e_t and h_t with respect to one regime's coefficients, as linear recursions.

With z_t the inputs of the mean's terms and I_t the regime's indicator,

    de_t = -z_t I_t - sum ma_j de_{t-j}
    dh_t = sum pull_{i,t} g_{i,t} + sum beta_j dh_{t-j},    pull_{i,t} = d h_t / d e_{t-i}.

The paper's formula has g_{i,t} = de_{t-i}. The authors' programs instead filter the lagged inputs
under today's regime: g_{i,t} = -z_{t-i} I_t - sum ma_j g_{i,t-j}.

Each of de, the authors' g_i and dh is a *channel*, in that order, and each product on a right-hand
side is a *link*, so all of them are cases of

    y_{m,t} = input_{m,t} I_t + sum over the links l into m of gain_{l,t} y_{origin_l, t - lag_l}.

The cost of that recursion follows the number of links, however long their lags. Stacked with
their lags, the channels are the state of state_t = A_t state_{t-1} + B_t I_t, which the tree uses.
"""

from dataclasses import dataclass

import numpy as np

from tarma.kernels.fast.lanes import LANES, Pointer, floats, ints, scratch, shift
from tarma.kernels.jit import helper, vector_kernel
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA, share, variance_input
from tarma.support.arrays import Floats, Ints

# The columns of `links`. A link's gain is of one of three kinds, and PLACE says which: the lag of
# its MA coefficient, the lag i of its pull, or the position of its beta among the variance's terms.
TARGET, ORIGIN, LAG, GAIN, PLACE = range(5)
_MINUS_MA, _PULL, _BETA = range(3)

# The columns of `weights`. A date's score is BY_E de + BY_H dh, and its expected information is
# EE de de' + EH (de dh' + dh de') + HH dh dh'. ROBUST places on are those of the score's square.
BY_E, BY_H, EE, EH, HH = range(5)
ROBUST, WEIGHTS = 3, 8


@dataclass(frozen=True, eq=False)
class System:
    """The shape of the recursions. Their columns are the mean's terms, the `tested` ones first.

    If `columns` exceeds the mean's terms, the variance's follow.
    """

    terms: Ints  # the kinds and the lags of the mean's terms, as `mean_filter` reads them
    variance_terms: Ints  # and of the variance's
    tested: int
    columns: int
    links: Ints  # a row for each link, in the order of their targets
    channels: int
    mean_channels: int  # the first channels, de and the g_i, whose inputs are the mean's
    input_channels: int  # with dh, if the variance's terms have columns
    first_row: Ints  # of each channel in the stacked state, and then the number of rows
    rows: int
    reach: int  # the longest lag of any link


def system(
    terms: Ints, tested: int, q: int, variance: Ints, own_date: bool = True, whole: bool = False
) -> System:
    """From the kinds and lags of the mean's `terms` and the `variance`'s, and the MA order `q`.

    The MA lags are those in `terms`, or 1 to q if it has none. `own_date` takes the paper's formula
    for g. The `whole` system has columns for the variance's coefficients too.
    """
    kind, lag = variance
    ma_lags = sorted(set(terms[1, terms[0] == MA])) or range(1, q + 1)
    arch_order = int(lag[(kind == ALPHA) | (kind == GAMMA)].max(initial=0))
    mean_channels = 1 if own_date else 1 + arch_order
    links = [(m, m, j, _MINUS_MA, j) for m in range(mean_channels) for j in ma_lags]

    channels = mean_channels + (arch_order > 0)
    dh = channels - 1
    for i in range(1, arch_order + 1):
        links.append((dh, 0, i, _PULL, i) if own_date else (dh, i, 0, _PULL, i))
    if arch_order:
        links += [(dh, dh, lag[place], _BETA, place) for place in np.flatnonzero(kind == BETA)]

    table = np.array(links, dtype=np.int64).reshape(-1, 5)
    depths = [table[table[:, ORIGIN] == m, LAG].max(initial=1) for m in range(channels)]
    first_row = np.cumsum([0, *depths], dtype=np.int64)
    return System(
        terms=np.array(terms, dtype=np.int64, order="C"),
        variance_terms=np.array(variance, dtype=np.int64, order="C"),
        tested=tested,
        columns=terms.shape[1] + (len(kind) if whole else 0),
        links=table,
        channels=channels,
        mean_channels=mean_channels,
        input_channels=channels if whole else mean_channels,
        first_row=first_row,
        rows=int(first_row[-1]),
        reach=int(max(depths)),
    )


@vector_kernel
def fill(
    series: Floats,
    resid: Floats,
    variances: Floats,
    ma: Floats,
    variance: Floats,
    exog: Floats,
    signs: Floats,
    regime: Ints,
    terms: Ints,
    variance_terms: Ints,
    links: Ints,
    mean_channels: int,
    inputs: Floats,
    gains: Floats,
    weights: Floats,
) -> None:
    """Write the inputs, the gains and the weights of each series at its last dates.

    `inputs` are by series, channel, date and column; `gains` by series, date and link. From the
    date's log-likelihood, -(log h + e^2 / h) / 2,

        BY_E = -e / h,  BY_H = (e^2 / h - 1) / (2 h),  EE = 1 / h,  EH = 0,  HH = 1 / (2 h^2).

    `variances` has one column if the variance is constant. `signs`, unless empty, multiply the
    scores, and `regime`, unless empty, picks each date's row of `ma`.
    """
    count, channels, nobs, width = inputs.shape
    length, mean_terms, variance_count = resid.shape[1], terms.shape[1], variance_terms.shape[1]
    skip, varies, link_count = length - nobs, variances.shape[1] > 1, len(links)
    kinds, lags = ints(terms), shift(ints(terms), mean_terms)
    variance_kinds, variance_lags = (
        ints(variance_terms),
        shift(ints(variance_terms), variance_count),
    )
    for i in range(count):
        e, h = (
            shift(floats(resid), i * length + skip),
            shift(floats(variances), i * variances.shape[1]),
        )
        own = shift(floats(inputs), i * channels * nobs * width)
        for cell in range(mean_channels * mean_terms):
            channel, a = cell // mean_terms, cell % mean_terms
            kind, values = kinds[a], e
            if kind == AR:
                values = shift(floats(series), i * length + skip)
            elif kind >= REGRESSOR:
                line = i % len(exog) * exog.shape[1] + kind - REGRESSOR
                values = shift(floats(exog), line * length + skip)
            out, values = shift(own, channel * nobs * width + a), shift(values, -channel - lags[a])
            for t in range(nobs):
                out[t * width] = -1.0 if kind == CONST else -values[t]
        for m in range(variance_count * (channels - mean_channels)):
            out = shift(own, mean_channels * nobs * width + mean_terms + m)
            for t in range(nobs):
                date = max(skip + t - variance_lags[m], 0)
                out[t * width] = variance_input(variance_kinds[m], e[date - skip], h[date])

        coefficients = shift(floats(variance), i * variance.shape[1])
        for link in range(link_count):
            out, row = (
                shift(floats(gains), i * nobs * link_count + link),
                shift(ints(links), 5 * link),
            )
            place = row[PLACE]
            if row[GAIN] == _PULL:
                rise = fall = 0.0  # the weights in h_t of a positive and a negative e_{t-i}^2
                for m in range(variance_count):
                    if variance_lags[m] == place:
                        rise += coefficients[m] * share(variance_kinds[m], 1.0)
                        fall += coefficients[m] * share(variance_kinds[m], -1.0)
                for t in range(nobs):
                    shock = e[t - place]
                    out[t * link_count] = (rise + fall) * shock + (rise - fall) * abs(shock)
                continue
            by_regime = shift(floats(ma), i * ma.shape[1] * ma.shape[2] + place - 1)
            gain = coefficients[place] if row[GAIN] == _BETA else -by_regime[0]
            for t in range(nobs):
                out[t * link_count] = gain
            for t in range(len(regime) * (row[GAIN] == _MINUS_MA)):
                out[t * link_count] = -by_regime[ints(regime)[t] * ma.shape[2]]

        for t in range(nobs):
            precision = 1 / h[(skip + t) * varies]
            by_e = -e[t] * precision
            by_h = 0.5 * varies * (by_e * by_e - precision)
            sign = floats(signs)[i * length + skip + t] if signs.size else 1.0
            out = shift(floats(weights), (i * nobs + t) * WEIGHTS)
            out[BY_E], out[BY_H] = sign * by_e, sign * by_h
            out[EE], out[EH], out[HH] = precision, 0.0, 0.5 * varies * precision * precision
            out[ROBUST + EE], out[ROBUST + EH] = by_e * by_e, by_e * by_h
            out[ROBUST + HH] = by_h * by_h


@helper
def run_links(
    y: Pointer, width: int, nobs: int, pitch: int, links: Ints, gains: Pointer, backwards: bool
) -> None:
    """Run the recursion in place on `y`, which holds the inputs; or run its transpose `backwards`,

        y_{origin_l, t - lag_l} += gain_{l,t} y_{target_l, t},    from the last date to the first.

    Channel m at date t is `width` vectors, from vector (m pitch + t) width on. Each channel has
    `System.reach` dates of room before its first, which must be zero for the forward run.
    """
    count = len(links)
    writes, reads = ints(scratch(count // LANES + 1)), ints(scratch(count // LANES + 1))
    for link in range(count):
        row = shift(ints(links), 5 * link)
        later, earlier = row[TARGET] * pitch, row[ORIGIN] * pitch - row[LAG]
        writes[link] = width * (earlier if backwards else later)
        reads[link] = width * (later if backwards else earlier)
    for step in range(nobs):
        t = nobs - 1 - step if backwards else step
        now, own = shift(y, t * width), shift(gains, t * count)
        for turn in range(count):
            link = count - 1 - turn if backwards else turn
            into, source, gain = shift(now, writes[link]), shift(now, reads[link]), own[link]
            for c in range(width):
                into[c] += gain * source[c]
