"""The score and information at every threshold in O(n log n), without truncation.

The derivatives follow state_t = A_t state_{t-1} + B_t I_t, where I_t marks the lower regime, and
the information is sum state_t' W_t state_t. Raising the threshold switches dates on one by one.

* The score and the cross-information are linear in I_t. A backward filter gives each date's share,
  and they are cumulative sums in threshold order. Terms that do not switch enter only here.
* The information is quadratic. With the Gramian P_t = W_t + A_{t+1}' P_{t+1} A_{t+1}, a date alone
  adds B_t' P_t B_t, and a pair s < t adds B_t' P_t A_t ... A_{s+1} B_s and its transpose. Every
  pair meets in exactly one node of a binary tree over the dates. So each left child keeps the
  state that its active dates send to its right edge, each right child the weight that its active
  dates send to its left edge, and a new date collects all its pairs on one walk to the root.

A matrix is stored row by row in quads, padded with zeros. With `s` rows of state, A is `square`
quads wide, B is `wide` (every column, and one for the score) and the tested part of B is `narrow`.
"""

from tarma.arrays import Floats, Ints
from tarma.kernels.fast.lanes import LANES, QUAD, Pointer, floats, in_quad, quads, scratch, shift
from tarma.kernels.jit import helper
from tarma.kernels.state_space import BY_E, BY_H, EE, EH, HH

# Adding and subtracting this rounds entries below 1e-76 to 0, sparing their slow underflow.
_NEGLIGIBLE = 1e-60


def node_count(dates: int) -> int:
    """Room for the tree: each level is padded to an even length."""
    return 2 * (dates + dates.bit_length()) + 2


@helper
def _quads(columns: int) -> int:
    return (columns + QUAD - 1) // QUAD


@helper
def _product(
    out: Pointer,
    left: Pointer,
    steps: tuple[int, int],
    right: Pointer,
    stride: int,
    shape: tuple[int, int, int],
    add: bool,
) -> None:
    """out = left right, or out += left right. `shape` is rows, inner length and quads a row.

    Entry (i, j) of `left` is float i steps[0] + j steps[1], and a row of `right` is `stride` quads.
    """
    (rows, inner, width), entries = shape, floats(left)
    blocked = rows - rows % 4
    for i in range(0, blocked, 4):  # four sums at once, so that none waits for its last addition
        for c in range(width):
            at, zero = shift(out, i * width + c), in_quad(0.0)
            u, v, w, x = (
                (at[0], at[width], at[2 * width], at[3 * width])
                if add
                else (zero, zero, zero, zero)
            )
            for j in range(inner):
                column, factor = shift(entries, i * steps[0] + j * steps[1]), right[j * stride + c]
                u, v = u + column[0] * factor, v + column[steps[0]] * factor
                w, x = w + column[2 * steps[0]] * factor, x + column[3 * steps[0]] * factor
            at[0], at[width], at[2 * width], at[3 * width] = u, v, w, x
    for i in range(blocked, rows):
        for c in range(width):
            total = out[i * width + c] if add else in_quad(0.0)
            for j in range(inner):
                total += entries[i * steps[0] + j * steps[1]] * right[j * stride + c]
            out[i * width + c] = total


@helper
def _copy(out: Pointer, source: Pointer, cells: int) -> None:
    for i in range(cells):
        out[i] = source[i] + 0.0  # a plain copy becomes a memcpy, whose wide loads stall


@helper
def _clear(out: Pointer, cells: int) -> None:
    for i in range(cells):
        out[i] = in_quad(0.0)


@helper
def filter_backwards(
    transitions: Floats,
    impulses: Floats,
    weights: Floats,
    top: int,
    s: int,
    k: int,
    adjoints: Floats,
    totals: Floats,
) -> None:
    """Fill each date's adjoint, whose product with B_t' is the date's share of the linear sums.

    `totals` gets the sum of all the shares: I_11, with the score s_1 as column k.
    """
    square, wide = _quads(s), _quads(k + 1)
    cells, plain, flipped = s * wide, (QUAD * square, 1), (1, QUAD * square)
    state, moved = quads(scratch(cells)), quads(scratch(cells))
    total, score, picks = quads(scratch(k * wide)), quads(scratch(wide)), floats(scratch(s))
    _clear(total, k * wide)
    _clear(score, wide)
    floats(score)[k] = 1.0
    for i in range(s):
        picks[i] = i == top

    _clear(state, cells)
    for t in range(len(impulses)):  # the state with every date active, parked in `adjoints`
        transition = shift(quads(transitions), t * s * square)
        _copy(moved, shift(quads(impulses), t * cells), cells)
        _product(moved, transition, plain, state, wide, (s, s, wide), True)
        _copy(state, moved, cells)
        _copy(shift(quads(adjoints), t * cells), moved, cells)

    _clear(state, cells)
    for t in range(len(impulses) - 1, -1, -1):
        own, impulse = shift(quads(adjoints), t * cells), shift(quads(impulses), t * cells)
        ee, eh, hh = weights[EE, t], weights[EH, t], weights[HH, t]
        for c in range(wide):
            de, dh = own[c], own[top * wide + c]
            state[c] += ee * de + eh * dh + weights[BY_E, t] * score[c]
            for i in range(1, s):
                state[i * wide + c] += picks[i] * (eh * de + hh * dh + weights[BY_H, t] * score[c])
        _copy(own, state, cells)
        _product(total, impulse, (1, QUAD * wide), state, wide, (k, s, wide), True)
        transition = shift(quads(transitions), t * s * square)
        _product(moved, transition, flipped, state, wide, (s, s, wide), False)
        _copy(state, moved, cells)
    for a in range(k):
        for b in range(k + 1):
            totals[a, b] = floats(total)[a * QUAD * wide + b]


@helper
def weigh_impulses(
    transitions: Floats,
    impulses: Floats,
    weights: Floats,
    top: int,
    s: int,
    k: int,
    df: int,
    weighted: Floats,
) -> None:
    """Fill `weighted` with P_t B_t for the tested columns."""
    square, wide, narrow = _quads(s), _quads(k + 1), _quads(df)
    plain, flipped = (QUAD * square, 1), (1, QUAD * square)
    gramian, moved = quads(scratch(s * square)), quads(scratch(s * square))
    units, picks = quads(scratch(square)), floats(scratch(s))  # unit rows for de and dh
    _clear(gramian, s * square)
    _clear(units, 2 * square)
    floats(units)[0] = floats(units)[QUAD * square + top] = 1.0
    for i in range(s):
        picks[i] = i == top
    for t in range(len(impulses) - 1, -1, -1):
        ee, eh, hh = weights[EE, t], weights[EH, t], weights[HH, t]
        for c in range(square):
            gramian[c] += ee * units[c] + eh * units[square + c]
            for i in range(1, s):
                gramian[i * square + c] += picks[i] * (eh * units[c] + hh * units[square + c])
        out, impulse = shift(quads(weighted), t * s * narrow), shift(quads(impulses), t * s * wide)
        _product(out, gramian, plain, impulse, wide, (s, s, narrow), False)
        transition = shift(quads(transitions), t * s * square)
        _product(moved, gramian, plain, transition, square, (s, s, square), False)
        _product(gramian, transition, flipped, moved, square, (s, s, square), False)


@helper
def plant(transitions: Floats, s: int, df: int, nodes: Floats) -> None:
    """Give each node an empty sum, followed by the product of its dates' transitions.

    A left child's product is then transposed, as its sibling uses it, so that a walk never forks.
    """
    square, count, level = _quads(s), len(transitions), quads(nodes)
    sums, cells, row = s * _quads(df), s * square, QUAD * square
    size = sums + cells
    for t in range(count):
        _copy(shift(level, t * size + sums), shift(quads(transitions), t * cells), cells)
    while count > 1:
        if count % 2:
            _clear(shift(level, count * size + sums), cells)
        count = (count + 1) // 2
        parents = shift(level, 2 * count * size)
        for i in range(count):
            left, right = shift(level, 2 * i * size), shift(level, (2 * i + 1) * size)
            _clear(left, sums)
            _clear(right, sums)
            span, first = shift(parents, i * size + sums), shift(left, sums)
            _product(span, shift(right, sums), (row, 1), first, square, (s, s, square), False)
            for c in range(cells):
                span[c] = (span[c] + _NEGLIGIBLE) - _NEGLIGIBLE
            entries = floats(first)
            for a in range(s):
                for b in range(a):
                    above, below = b * row + a, a * row + b
                    entries[above], entries[below] = entries[below], entries[above]
        level = parents


@helper
def walk(
    transitions: Floats,
    impulses: Floats,
    adjoints: Floats,
    weighted: Floats,
    nodes: Floats,
    order: Ints,
    counts: Ints,
    pairs: bool,
    s: int,
    k: int,
    df: int,
    sums: Floats,
) -> None:
    """For each r, the sums with the first `counts[r]` dates of `order` in the lower regime.

    `sums[r // LANES, :, :, r % LANES]` has a row for each tested term: I_21 in k columns, the score
    s_2, and then I_22, which is left at zero unless `pairs`.
    """
    square, wide, narrow = _quads(s), _quads(k + 1), _quads(df)
    cells, flipped = s * narrow, (1, QUAD * wide)
    size = cells + s * square
    cross, half = quads(scratch(df * wide)), quads(scratch(df * narrow))
    # The date's state, which travels right, and after it its weight, which travels left.
    travellers, moved = quads(scratch(cells)), quads(scratch(cells))
    _clear(cross, df * wide)
    _clear(half, df * narrow)  # I_22 is this plus its transpose
    done = 0
    for r in range(len(counts)):
        for position in range(done, counts[r]):
            t = order[position]
            impulse = shift(quads(impulses), t * s * wide)
            adjoint = shift(quads(adjoints), t * s * wide)
            _product(cross, impulse, flipped, adjoint, wide, (df, s, wide), True)
            if not pairs:
                continue
            own, transition = shift(quads(weighted), t * cells), quads(transitions[t])
            for i in range(s):
                for c in range(narrow):
                    travellers[i * narrow + c] = impulse[i * wide + c]
                    moved[i * narrow + c] = 0.5 * own[i * narrow + c]
            _product(half, impulse, flipped, moved, narrow, (df, s, narrow), True)
            weight = shift(travellers, cells)
            _product(weight, transition, (1, QUAD * square), own, narrow, (s, s, narrow), False)

            level, count = quads(nodes), len(order)
            while count > 1:  # join the node's sum, pair with its sibling, move to the far edge
                own, sibling = shift(level, t * size), shift(level, (t ^ 1) * size)
                traveller, span = shift(travellers, (t & 1) * cells), shift(sibling, cells)
                _copy(moved, traveller, cells)
                for c in range(cells):
                    own[c] += moved[c]
                _product(half, sibling, (1, QUAD * narrow), moved, narrow, (df, s, narrow), True)
                _product(traveller, span, (QUAD * square, 1), moved, narrow, (s, s, narrow), False)
                count, t = (count + 1) >> 1, t >> 1
                level = shift(level, 2 * count * size)
        done = counts[r]

        out, row = shift(floats(sums[r // LANES]), r % LANES), QUAD * narrow
        for a in range(df):
            first = a * (k + 1 + df)
            for b in range(k + 1):
                out[(first + b) * LANES] = floats(cross)[a * QUAD * wide + b]
            for b in range(df):
                entry = floats(half)[a * row + b] + floats(half)[b * row + a]
                out[(first + k + 1 + b) * LANES] = entry
