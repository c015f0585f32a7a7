"""The score and information at every threshold in O(n log n), without truncation.

The derivatives follow state_t = A_t state_{t-1} + B_t I_t, where I_t marks the lower regime, and
the information is sum state_t' W_t state_t. Raising the threshold switches dates on one by one.

* The score and the cross-information are linear in I_t. A backward filter gives each date's share,
  and they are cumulative sums in threshold order.
* The information is quadratic. With the Gramian P_t = W_t + A_{t+1}' P_{t+1} A_{t+1}, a date alone
  adds B_t' P_t B_t, and a pair s < t adds B_t' P_t A_t ... A_{s+1} B_s and its transpose. Every
  pair meets in exactly one node of a binary tree over the dates. So each left child keeps the
  state that its active dates send to its right edge, each right child the weight that its active
  dates send to its left edge, and a new date collects all its pairs on one walk to the root.

Every matrix is stored as `size` rows of `width` quads, padded with zeros.
"""

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.fast.lanes import QUAD, Pointer, floats, in_quad, quads, scratch, shift
from tarma.kernels.jit import helper
from tarma.kernels.state_space import BY_E, BY_H, EE, EH, HH

# The planes of `system`, one matrix a date, and of `moments`.
TRANSITION, IMPULSE, WEIGHT, SHARE, OWN = range(5)
PLANES = 5
CROSS, SQUARE = range(2)
# Adding and subtracting this rounds entries below 1e-76 to 0, sparing their slow underflow.
_NEGLIGIBLE = 1e-60


def node_count(dates: int) -> int:
    """Room for the tree: each level is padded to an even length."""
    return 2 * (dates + dates.bit_length()) + 2


@helper
def accumulate(
    system: Floats,
    weights: Floats,
    variance_row: int,
    k: int,
    order: Ints,
    counts: Ints,
    nodes: Floats,
    moments: Floats,
) -> None:
    """For each r, the sums with the first `counts[r]` dates of `order` in the lower regime.

    `moments[CROSS, :, :, r]` is I_21 with the score as column k, and `moments[SQUARE, :, :, r]` is
    I_22. One more position r, the last, has every date active: its CROSS plane is I_11 and s_1.
    """
    size, width = system.shape[2], system.shape[3] // QUAD
    if (size, k) == (3, 3):  # with constant sizes every product unrolls and stays in registers
        three, one = np.int64(3), np.int64(1)
        _shares(system, weights, variance_row, three, three, one)
        _plant(system, nodes, three, one)
        _walk(system, three, order, counts, nodes, moments, three, one)
    else:
        _shares(system, weights, variance_row, k, size, width)
        _plant(system, nodes, size, width)
        _walk(system, k, order, counts, nodes, moments, size, width)


@helper
def _product(
    out: Pointer, left: Pointer, right: Pointer, size: int, width: int, flip: bool, add: bool
) -> None:
    """out = left right, with left transposed if `flip`, and added to out if `add`."""
    entries, row = floats(left), QUAD * width
    for i in range(size):
        for c in range(width):
            total = out[i * width + c] if add else in_quad(0.0)
            for j in range(size):
                total += entries[j * row + i if flip else i * row + j] * right[j * width + c]
            out[i * width + c] = total


@helper
def _copy(out: Pointer, source: Pointer, cells: int) -> None:
    for i in range(cells):
        out[i] = source[i]


@helper
def _clear(out: Pointer, cells: int) -> None:
    for i in range(cells):
        out[i] = in_quad(0.0)


@helper
def _at(system: Floats, plane: int, date: int, cells: int) -> Pointer:
    return shift(quads(system), (plane * system.shape[1] + date) * cells)


@helper
def _shares(system: Floats, weights: Floats, top: int, k: int, size: int, width: int) -> None:
    """Fill each date's WEIGHT (A' P B), SHARE of the linear sums, and OWN term (B' P B)."""
    dates, cells = system.shape[1], size * width
    gramian, adjoint = quads(scratch(cells)), quads(scratch(cells))
    first, second = quads(scratch(cells)), quads(scratch(cells))
    # Unit rows for de, dh and the score's column, and a mask for each row of the state.
    units, picks = quads(scratch(2 * width)), floats(scratch(size))
    _clear(units, 3 * width)
    floats(units)[0] = floats(units)[QUAD * width + top] = floats(units)[2 * QUAD * width + k] = 1.0
    for i in range(size):
        picks[i] = i == top

    _clear(first, cells)
    for t in range(dates):  # the state with every date active, parked in SHARE
        _copy(second, _at(system, IMPULSE, t, cells), cells)
        _product(second, _at(system, TRANSITION, t, cells), first, size, width, False, True)
        _copy(first, second, cells)
        _copy(_at(system, SHARE, t, cells), second, cells)

    _clear(gramian, cells)
    _clear(adjoint, cells)
    for t in range(dates - 1, -1, -1):
        transition, impulse = _at(system, TRANSITION, t, cells), _at(system, IMPULSE, t, cells)
        share = _at(system, SHARE, t, cells)
        ee, eh, hh = weights[EE, t], weights[EH, t], weights[HH, t]
        for c in range(width):
            de, dh, score = share[c], share[top * width + c], units[2 * width + c]
            gramian[c] += ee * units[c] + eh * units[width + c]
            adjoint[c] += ee * de + eh * dh + weights[BY_E, t] * score
            for i in range(1, size):
                gramian[i * width + c] += picks[i] * (eh * units[c] + hh * units[width + c])
                adjoint[i * width + c] += picks[i] * (eh * de + hh * dh + weights[BY_H, t] * score)
        _product(share, impulse, adjoint, size, width, True, False)
        _product(first, transition, adjoint, size, width, True, False)
        _copy(adjoint, first, cells)
        _product(first, gramian, impulse, size, width, False, False)
        _product(_at(system, OWN, t, cells), impulse, first, size, width, True, False)
        _product(_at(system, WEIGHT, t, cells), transition, first, size, width, True, False)
        _product(first, gramian, transition, size, width, False, False)
        _product(gramian, transition, first, size, width, True, False)


@helper
def _plant(system: Floats, nodes: Floats, size: int, width: int) -> None:
    """Give each node an empty sum, followed by the product of its dates' transitions."""
    count, cells = system.shape[1], size * width
    level = quads(nodes)
    for t in range(count):
        _copy(shift(level, (2 * t + 1) * cells), _at(system, TRANSITION, t, cells), cells)
    while count > 1:
        if count % 2:
            _clear(shift(level, (2 * count + 1) * cells), cells)
        count = (count + 1) // 2
        parents = shift(level, 4 * count * cells)
        for i in range(count):
            left, right = shift(level, 4 * i * cells), shift(level, (4 * i + 2) * cells)
            span = shift(parents, (2 * i + 1) * cells)
            _clear(left, cells)
            _clear(right, cells)
            _product(span, shift(right, cells), shift(left, cells), size, width, False, False)
            for c in range(cells):
                span[c] = (span[c] + _NEGLIGIBLE) - _NEGLIGIBLE
        level = parents


@helper
def _walk(
    system: Floats,
    k: int,
    order: Ints,
    counts: Ints,
    nodes: Floats,
    moments: Floats,
    size: int,
    width: int,
) -> None:
    dates, cells, row = system.shape[1], size * width, QUAD * width
    cross, half, moved = quads(scratch(cells)), quads(scratch(cells)), quads(scratch(cells))
    state, weight = quads(scratch(cells)), quads(scratch(cells))
    _clear(cross, cells)
    _clear(half, cells)  # I_22 is this plus its transpose
    done = 0
    for r in range(len(counts) + 1):
        for position in range(done, counts[r] if r < len(counts) else dates):
            t, done = order[position], position + 1
            for c in range(cells):
                cross[c] += _at(system, SHARE, t, cells)[c]
            if r == len(counts):
                continue
            for c in range(cells):
                half[c] += 0.5 * _at(system, OWN, t, cells)[c]
            _copy(state, _at(system, IMPULSE, t, cells), cells)
            _copy(weight, _at(system, WEIGHT, t, cells), cells)
            level, count = quads(nodes), dates
            while count > 1:
                own, sibling = shift(level, 2 * t * cells), shift(level, 2 * (t ^ 1) * cells)
                if t & 1:
                    _climb(weight, own, sibling, half, moved, size, width, True)
                else:
                    _climb(state, own, sibling, half, moved, size, width, False)
                count, t = (count + 1) >> 1, t >> 1
                level = shift(level, 4 * count * cells)

        out, points = shift(floats(moments), r), moments.shape[3]
        for a in range(k):
            for b in range(k + 1):
                out[((CROSS * k + a) * (k + 1) + b) * points] = floats(cross)[a * row + b]
            for b in range(k):
                entry = floats(half)[a * row + b] + floats(half)[b * row + a]
                out[((SQUARE * k + a) * (k + 1) + b) * points] = entry


@helper
def _climb(
    carried: Pointer,
    own: Pointer,
    sibling: Pointer,
    half: Pointer,
    moved: Pointer,
    size: int,
    width: int,
    leftwards: bool,
) -> None:
    """Join a node's sum, pair with its sibling's dates, and move on to the sibling's far edge."""
    cells = size * width
    for c in range(cells):
        own[c] += carried[c]
    _product(half, sibling, carried, size, width, True, True)
    _product(moved, shift(sibling, cells), carried, size, width, leftwards, False)
    _copy(carried, moved, cells)
