"""The sums that are linear in the regime's indicator: the score s_2(r) and the information I_21(r).

Let D_t hold (de_t, dh_t) with every date active, D_t(r) the same with the lower regime alone, W_t
the weights of the information and w_t those of the score. Then

    [I_21(r), s_2(r)] = sum_t D_t(r)' [W_t D_t, w_t] = sum over the lower regime of input_t' a_t,

where the adjoint a_t is [W_t D_t, w_t] filtered backwards through the links of
`kernels.state_space`. So a date has one share in the sums, whatever the threshold variable, and
the sums at rising thresholds are cumulative. The shares of all the dates add up to [I_11, s_1].
"""

import math

from tarma.kernels.fast.lanes import LANES, QUAD, floats, ints, quads, row_of, scratch, shift
from tarma.kernels.fast.matrices import clear, product
from tarma.kernels.jit import vector_kernel
from tarma.kernels.state_space import BY_E, BY_H, EE, EH, HH, ROBUST, WEIGHTS, run_links
from tarma.support.arrays import Floats, Ints


@vector_kernel
def order_dates(switch: Floats, thresholds: Floats, order: Ints, counts: Ints) -> None:
    """For each row, counts[r] dates have switch <= thresholds[r], and `order` lists them first.

    The thresholds rise; a NaN counts as the one before it. Binary search places each date among
    them, and a counting sort does the rest, which is cheaper than sorting the variable.
    """
    nobs, points, size = switch.shape[1], thresholds.shape[1], 1
    while size <= points:
        size *= 2
    # The last row of `order` and the rows of `counts` beyond the thresholds' are working space.
    place, ends = row_of(order, len(thresholds)), row_of(counts, len(thresholds))
    bounds = floats(shift(ends, points + 1))
    for row in range(len(thresholds)):
        values, bound = row_of(switch, row), -math.inf
        for r in range(size):
            if r >= points or row_of(thresholds, row)[r] > bound:
                bound = row_of(thresholds, row)[r] if r < points else math.inf
            bounds[r] = bound
            ends[min(r, points)] = 0
        for t in range(nobs):
            place[t] = 0
        step = size // 2
        while step:
            for t in range(nobs):
                place[t] += step * (not values[t] <= bounds[place[t] + step - 1])
            step //= 2
        for t in range(nobs):
            place[t] = min(place[t], points)
            ends[place[t]] += 1
        for r in range(points):
            row_of(counts, row)[r] = ends[r]
            ends[r + 1] += ends[r]
        for t in range(nobs):
            ends[place[t]] -= 1
            ints(order)[row * nobs + ends[place[t]]] = t


@vector_kernel
def linear_sums(
    inputs: Floats,
    gains: Floats,
    weights: Floats,
    links: Ints,
    order: Ints,
    counts: Ints,
    mean_channels: int,
    weightings: tuple[int, ...],
    known: tuple[int, ...],
    states: Floats,
    adjoints: Floats,
    totals: Floats,
    sums: Floats,
) -> None:
    """Fill `totals` with [I_11, s_1] for each series, and `sums` with [I_21, s_2] at each r.

    With two `weightings`, each row goes on with the same sums under the robust weights, from the
    next whole quad. `sums` is by series, candidate, r // LANES, tested term, column and r % LANES.
    `known` has three entries if there are three columns, all tested, and none otherwise.
    """
    k, df = len(known) or totals.shape[1], len(known) or sums.shape[3]
    wide = k // QUAD + 1  # the quads of k columns and the score
    width, nobs, pitch = len(weightings) * wide, inputs.shape[2], states.shape[1]
    channels, reach = len(states), pitch - nobs
    y, adjoint = shift(quads(states), reach * wide), shift(quads(adjoints), reach * width)
    dh = (channels - 1) * pitch
    cross, unit = quads(scratch(df * width)), quads(scratch(wide))
    clear(unit, wide)
    floats(unit)[k] = 1.0  # picks the score's column

    for i in range(len(inputs)):
        own, gain = quads(row_of(inputs, i)), row_of(gains, i)
        clear(quads(adjoints), channels * pitch * width)
        clear(shift(y, dh * wide), nobs * wide)
        for m in range(inputs.shape[1]):
            for cell in range(nobs * wide):
                y[m * pitch * wide + cell] = own[m * nobs * wide + cell]
        run_links(y, wide, nobs, pitch, links, gain, False)
        for t in range(nobs):
            score = shift(floats(weights), (i * nobs + t) * WEIGHTS)
            for turn in range(len(weightings)):
                weight = shift(score, turn * ROBUST)
                for c in range(wide):
                    by_mean, by_variance = y[t * wide + c], y[(dh + t) * wide + c]
                    at = t * width + turn * wide + c
                    with_dh = weight[EH] * by_mean + weight[HH] * by_variance
                    with_de = weight[EE] * by_mean + weight[EH] * by_variance
                    adjoint[dh * width + at] = with_dh + score[BY_H] * unit[c]
                    adjoint[at] = with_de + score[BY_E] * unit[c]
        run_links(adjoint, width, nobs, pitch, links, gain, True)

        total = quads(row_of(totals, i))
        clear(total, k * width)
        for m in range(inputs.shape[1]):
            for block in range((nobs + 31) // 32):  # of dates that stay in the nearest cache
                t = 32 * block
                left = shift(own, (m * nobs + t) * wide)
                right = shift(adjoint, (m * pitch + t) * width)
                dates = min(32, nobs - t)
                product(total, left, 1, QUAD * wide, right, width, k, dates, width, True)

        for candidate in range(sums.shape[1]):
            row, done = i * sums.shape[1] + candidate, 0
            queue, ends, first = (
                row_of(order, row),
                row_of(counts, row),
                shift(row_of(sums, i), candidate * sums.strides[1] // 8),
            )
            clear(cross, df * width)
            for r in range(counts.shape[1]):
                for position in range(done, ends[r]):
                    t = queue[position]
                    for m in range(mean_channels):
                        entries = floats(shift(own, (m * nobs + t) * wide))
                        right = shift(adjoint, (m * pitch + t) * width)
                        for a in range(df):
                            entry = entries[a]
                            for c in range(width):
                                cross[a * width + c] += entry * right[c]
                done = ends[r]
                cells = QUAD * df * width
                out = shift(first, r // LANES * cells * LANES + r % LANES)
                for cell in range(cells):
                    out[cell * LANES] = floats(cross)[cell]
