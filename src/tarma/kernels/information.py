"""The information I_22(r) at every threshold, without truncation, in either of two ways.

    I_22(r) = sum_t EE de de' + EH (de dh' + dh de') + HH dh dh',

with de_t and dh_t from `kernels.state_space` at I_t = 1(switch_t <= r).

`direct_information` runs the recursions anew at each threshold, eight at a time. Its cost grows
with the thresholds but not with the longest lag, so it wins on long MA lags.

`tree_information` takes O(n log n). The derivatives follow state_t = A_t state_{t-1} + B_t I_t, and
the information is sum state_t' W_t state_t. Raising the threshold switches dates on one by one.

With the Gramian P_t = W_t + A_{t+1}' P_{t+1} A_{t+1}, a date alone adds B_t' P_t B_t, and a pair
s < t adds B_t' P_t A_t ... A_{s+1} B_s and its transpose. Every pair meets in exactly one node of a
binary tree over the dates. So each left child keeps the state that its active dates send to its
right edge, and each right child the weight, A_t' P_t B_t carried back, that they send to its left
edge. A new date leaves its own state and weight in the nodes on its way up to the root, and pairs
them with each sibling's.

All the tested terms enter through the same `m` channels, one in the paper's formula. So
B_t = E_t Z_t, where Z_t has each channel's inputs in a row, and only E_t need travel up the tree.

With `s` rows of state, A and E' are `square` quads wide, and B and Z `narrow`.
"""

from tarma.kernels.fast.lanes import (
    LANES,
    QUAD,
    Pointer,
    floats,
    in_lanes,
    ints,
    lanes,
    quads,
    row_of,
    scratch,
    shift,
)
from tarma.kernels.fast.matrices import clear, copy, product, quad_count
from tarma.kernels.jit import helper, vector_kernel
from tarma.kernels.state_space import (
    EE,
    EH,
    HH,
    LAG,
    ORIGIN,
    ROBUST,
    TARGET,
    WEIGHTS,
    System,
    run_links,
)
from tarma.support.arrays import Floats, Ints

# Adding and subtracting this rounds entries below 1e-76 to 0, sparing their slow underflow.
_NEGLIGIBLE = 1e-60


def level_starts(nobs: int) -> list[int]:
    """The first node of each level, from the dates to the root; each is padded to an even size."""
    starts, count = [0], nobs
    while count > 1:
        count = (count + 1) // 2
        starts.append(starts[-1] + 2 * count)
    return starts


def tree_cost(system: System, nobs: int, candidates: int) -> float:
    """Roughly the processor's cycles for one date of one candidate."""
    s, narrow, square = system.rows, quad_count(system.tested), quad_count(system.rows)
    each_level = 2 * system.mean_channels * s * (square + 2 * narrow) + 12
    return nobs.bit_length() * each_level + 3 * s * s * square / candidates


@helper
def _stack(
    nobs: int,
    gains: Pointer,
    links: Ints,
    first_row: Ints,
    m: int,
    s: int,
    transitions: Pointer,
    dates: Pointer,
) -> None:
    """Write A_t and E_t': a channel's first row of state holds y_t, and its next rows the lags."""
    square = (s + QUAD - 1) // QUAD
    size, record, row = s * square, 3 * m * square, QUAD * square
    clear(transitions, nobs * size)
    for t in range(nobs):
        clear(shift(dates, t * record), m * square)
        for channel in range(m):
            floats(shift(dates, t * record))[channel * row + first_row[channel]] = 1.0
    for channel in range(len(first_row) - 1):
        for lagged in range(first_row[channel] + 1, first_row[channel + 1]):
            for t in range(nobs):
                floats(shift(transitions, t * size))[lagged * row + lagged - 1] = 1.0
    for link in range(len(links)):
        target, origin = first_row[links[link, TARGET]], first_row[links[link, ORIGIN]]
        lag = links[link, LAG]
        for t in range(nobs):
            gain = gains[t * len(links) + link]
            transition, impulse = shift(transitions, t * size), floats(shift(dates, t * record))
            if lag:
                floats(transition)[target * row + origin + lag - 1] += gain
                continue
            for c in range(square):
                transition[target * square + c] += gain * transition[origin * square + c]
            for channel in range(m):
                impulse[channel * row + target] += gain * impulse[channel * row + origin]


@helper
def _weigh(
    transitions: Pointer, weights: Pointer, nobs: int, top: int, s: int, m: int, dates: Pointer
) -> None:
    """After each date's E', write its weight E' P A and then E' P E / 2. dh is in row `top`."""
    square = (s + QUAD - 1) // QUAD
    row, cells = QUAD * square, m * square
    gramian, moved = quads(scratch(s * square)), quads(scratch(s * square))
    units, picks = quads(scratch(square)), floats(scratch(s))  # unit rows for de and dh
    clear(gramian, s * square)
    clear(units, 2 * square)
    floats(units)[0] = floats(units)[row + top] = 1.0
    for i in range(s):
        picks[i] = i == top
    for step in range(nobs):
        t = nobs - 1 - step
        weight = shift(weights, t * WEIGHTS)
        ee, eh, hh = weight[EE], weight[EH], weight[HH]
        for c in range(square):
            gramian[c] += ee * units[c] + eh * units[square + c]
            for i in range(1, s):
                gramian[i * square + c] += picks[i] * (eh * units[c] + hh * units[square + c])
        impulse, transition = shift(dates, 3 * t * cells), shift(transitions, t * s * square)
        product(moved, impulse, row, 1, gramian, square, m, s, square, False)
        product(shift(impulse, cells), moved, row, 1, transition, square, m, s, square, False)
        for a in range(m):
            for b in range(m):
                alone = 0.0
                for i in range(s):
                    alone += floats(moved)[a * row + i] * floats(impulse)[b * row + i]
                floats(shift(impulse, 2 * cells))[a * m + b] = 0.5 * alone
        product(moved, transition, 1, row, gramian, square, s, s, square, False)
        product(gramian, moved, row, 1, transition, square, s, s, square, False)


@helper
def _plant(spans: Pointer, starts: Ints, nobs: int, s: int) -> None:
    """Give each node its span, the product of its dates' transitions; the leaves have theirs.

    A right child's span is then transposed, as its sibling uses it, so that a walk never forks.
    """
    square, count = (s + QUAD - 1) // QUAD, nobs
    size, row = s * square, QUAD * square
    for level in range(len(starts) - 1):
        clear(shift(spans, (starts[level] + count) * size), count % 2 * size)
        count = (count + 1) // 2
        for i in range(count):
            left = shift(spans, (starts[level] + 2 * i) * size)
            span = shift(spans, (starts[level + 1] + i) * size)
            product(span, shift(left, size), row, 1, left, square, s, s, square, False)
            for c in range(size):
                span[c] = (span[c] + _NEGLIGIBLE) - _NEGLIGIBLE
            entries = floats(shift(left, size))
            for a in range(s):
                for b in range(a):
                    above, below = b * row + a, a * row + b
                    entries[above], entries[below] = entries[below], entries[above]


@vector_kernel
def tree_information(
    inputs: Floats,
    gains: Floats,
    weights: Floats,
    links: Ints,
    order: Ints,
    counts: Ints,
    mean_channels: int,
    robust: bool,
    first_row: Ints,
    starts: Ints,
    known_rows: tuple[int, ...],
    known_channels: tuple[int, ...],
    known_quads: tuple[int, ...],
    known_tested: tuple[int, ...],
    date_memory: Floats,
    span_memory: Floats,
    node_memory: Floats,
    information: Floats,
) -> None:
    """Fill the lower triangle of I_22 at every threshold.

    `information` is by series, candidate, r // LANES, row, column and r % LANES. The lengths of
    the `known` tuples, unless 0, are `s`, `m`, `narrow` and the number of tested terms.
    """
    nobs, df, levels = inputs.shape[2], len(known_tested) or information.shape[3], len(starts) - 1
    s, narrow = len(known_rows) or first_row[-1], len(known_quads) or (df + QUAD - 1) // QUAD
    m, square = len(known_channels) or mean_channels, (s + QUAD - 1) // QUAD
    size, row, padded = s * square, QUAD * square, QUAD * narrow
    cells, load = s * narrow, m * square  # the quads of a node's sum, and of a traveller
    wide = inputs.shape[3] // QUAD
    apart = nobs * wide  # the quads between two rows of Z_t
    dates, spans, nodes = quads(date_memory), quads(span_memory), quads(node_memory)
    half = quads(scratch(padded * narrow))  # I_22 is this plus its transpose
    # `leaving` holds two travellers: for the levels at which the date is on the left, and right.
    # Room of a size unknown to the compiler stays in memory, where the side is a cheap offset.
    leaving, moved = quads(scratch(load + levels)), quads(scratch(load))
    z, paired = quads(scratch(m * narrow)), quads(scratch(m * narrow))

    for i in range(len(inputs)):
        gain, weight = row_of(gains, i), shift(row_of(weights, i), robust * ROBUST)
        _stack(nobs, gain, links, first_row, m, s, spans, dates)
        _weigh(spans, weight, nobs, first_row[-2], s, m, dates)
        _plant(spans, starts, nobs, s)
        for candidate in range(information.shape[1]):
            at, done = i * information.shape[1] + candidate, 0
            queue, ends = row_of(order, at), row_of(counts, at)
            first = shift(row_of(information, i), candidate * information.strides[1] // 8)
            clear(nodes, starts[levels] * cells)
            clear(half, padded * narrow)
            for r in range(counts.shape[1]):
                for position in range(done, ends[r]):
                    t = queue[position]
                    date, own = shift(dates, 3 * t * load), quads(row_of(inputs, i))
                    for channel in range(m):
                        copy(
                            shift(z, channel * narrow),
                            shift(own, channel * apart + t * wide),
                            narrow,
                        )
                    copy(leaving, date, 2 * load)
                    product(paired, shift(date, 2 * load), m, 1, z, narrow, m, m, narrow, False)
                    for up in range(levels):
                        # Join the node's sum, meet the sibling's, and cross it to the far edge.
                        node = ints(starts)[up] + (t >> up)
                        traveller = shift(leaving, (node & 1) * load)
                        sum_, sibling = shift(nodes, node * cells), shift(nodes, (node ^ 1) * cells)
                        span = shift(spans, (node ^ 1) * size)
                        copy(moved, traveller, load)
                        product(traveller, moved, row, 1, span, square, m, s, square, False)
                        product(paired, moved, row, 1, sibling, narrow, m, s, narrow, True)
                        product(sum_, moved, 1, row, z, narrow, s, m, narrow, True)
                    product(half, z, 1, padded, paired, narrow, df, m, narrow, True)
                done = ends[r]

                out = shift(first, r // LANES * df * df * LANES + r % LANES)
                for a in range(df):
                    for b in range(a + 1):
                        entry = floats(half)[a * padded + b] + floats(half)[b * padded + a]
                        out[(a * df + b) * LANES] = entry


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
