"""The information I_22(r) by running the recursions anew at each threshold, eight at a time.

    I_22(r) = sum_t EE de de' + EH (de dh' + dh de') + HH dh dh',

with de_t and dh_t from `kernels.state_space` at I_t = 1(switch_t <= r). The cost grows with the
thresholds but not with the longest lag, so this beats `kernels.tree` on seasonal MA terms.
"""

from tarma.kernels.fast.lanes import LANES, floats, in_lanes, lanes, row_of, shift
from tarma.kernels.fast.matrices import clear
from tarma.kernels.jit import vector_kernel
from tarma.kernels.state_space import EE, EH, HH, ROBUST, WEIGHTS, System, run_links
from tarma.support.arrays import Floats, Ints


def direct_cost(system: System, points: int) -> float:
    """Roughly the processor's cycles for one date of one candidate."""
    df = system.tested
    each_chunk = 4 * df * (len(system.links) + system.channels + 2) + 2 * df * (df + 1) + 20
    return each_chunk * -(-points // LANES)


@vector_kernel
def direct_information(
    inputs: Floats,
    gains: Floats,
    weights: Floats,
    links: Ints,
    order: Ints,
    counts: Ints,
    mean_channels: int,
    robust: bool,
    first: int,
    last: int,
    active: Floats,
    states: Floats,
    information: Floats,
) -> None:
    """Fill the lower triangle of I_22 at the thresholds from LANES `first` to LANES `last`.

    `information` is by series, candidate, r // LANES, row, column and r % LANES.
    """
    nobs, pitch, df, points = inputs.shape[2], states.shape[1], states.shape[2], counts.shape[1]
    y, dh = shift(lanes(states), (pitch - nobs) * df), (len(states) - 1) * pitch * df
    for row in range(len(inputs) * information.shape[1]):
        i, queue, done = row // information.shape[1], row_of(order, row), 0
        clear(lanes(active), nobs)  # I_t, with a threshold in each lane
        for chunk in range(first, last):
            for lane in range(LANES):
                for position in range(done, counts[row, min(chunk * LANES + lane, points - 1)]):
                    floats(active)[queue[position] * LANES + lane] = 1.0

            clear(shift(y, dh), nobs * df)
            for m in range(mean_channels):
                own = shift(row_of(inputs, i), m * nobs * inputs.shape[3])
                for t in range(nobs):
                    indicator, values = lanes(active)[t], shift(own, t * inputs.shape[3])
                    for a in range(df):
                        y[(m * pitch + t) * df + a] = values[a] * indicator
            run_links(y, df, nobs, pitch, links, row_of(gains, i), False)

            out = shift(lanes(information), (row * information.shape[2] + chunk) * df * df)
            clear(out, df * df)
            for t in range(nobs):
                weight = shift(floats(weights), (i * nobs + t) * WEIGHTS + robust * ROBUST)
                ee, eh, hh = weight[EE], weight[EH], weight[HH]
                by_mean, by_variance = shift(y, t * df), shift(y, dh + t * df)
                for a in range(df):
                    with_de = ee * by_mean[a] + eh * by_variance[a]
                    with_dh = eh * by_mean[a] + hh * by_variance[a]
                    for b in range(a + 1):
                        entry = out[a * df + b] + with_de * by_mean[b]
                        out[a * df + b] = entry + with_dh * by_variance[b]

            end = counts[row, min(chunk * LANES + LANES, points) - 1]
            for position in range(done, end):  # these dates are active at all later thresholds
                lanes(active)[queue[position]] = in_lanes(1.0)
            done = end
