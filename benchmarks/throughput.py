"""One replication of the size study (simulate, fit, sLMg), on one core."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial

import numba
import numpy as np

from benchmarks.timing import Measure, Work, best_time, duration, in_units
from tarma.inference.batch import FIT_VALUES, chunks, fit_null, sup_lm_statistics
from tarma.inference.specification import CONVENTIONS
from tarma.kernels.fast.lanes import LANES, QUAD, aligned, lanes, quads
from tarma.replication.study.designs import SAMPLE_SIZES, Statistics, simulate_block, size_cells

BLOCK = 500
_EVERY = 8  # of the design's 105 cells; this step meets each AR, MA and GARCH value


def seconds_by_step(n: int, convention: str) -> dict[str, float]:
    """The mean time a replication over the design. The scan is the test less its fits."""
    cells = size_cells([n])[::_EVERY]
    spent = Counter[str]()
    for number, cell in enumerate(cells):
        spec = Statistics(convention=CONVENTIONS[convention]).specification(cell, "sLMg")
        marks = [time.process_time()]
        series = simulate_block(cell, np.random.default_rng(number), BLOCK)
        marks.append(time.process_time())
        sup_lm_statistics(series, spec)
        marks.append(time.process_time())
        for part in chunks(series, FIT_VALUES):
            fit_null(series[part], spec)
        marks.append(time.process_time())
        simulation, test, fits = np.diff(marks)
        spent.update({"whole": simulation + test, "fits": fits, "scan": test - fits})
    return {step: seconds / len(cells) / BLOCK for step, seconds in spent.items()}


def scan_operations(n: int) -> float:
    """Additions and multiplications in one scan, without those on padding.

    They are nearly all in products of 3 x 3 matrices, at 54 each. A date takes 8 in the filters and
    1 in building the tree. Each of the three dates in four that enter the lower regime takes 2 at
    every level. A threshold's quadratic form takes about 220 operations.
    """
    return 54 * n * (9 + 0.75 * 2 * math.ceil(math.log2(n))) + 220 * n / 2


def _multiply_and_add(view: Callable[..., object]) -> Callable[..., None]:
    @numba.njit
    def run(values: np.ndarray, steps: int) -> None:
        # Twelve independent chains keep every floating-point unit busy.
        v = view(values)
        a, b, c, d, e, f = v[0], v[1], v[2], v[3], v[4], v[5]
        g, h, i, j, k, m = v[6], v[7], v[8], v[9], v[10], v[11]
        w = v[12]
        for _ in range(steps):
            a, b, c, d, e, f = a * w + w, b * w + w, c * w + w, d * w + w, e * w + w, f * w + w
            g, h, i, j, k, m = g * w + w, h * w + w, i * w + w, j * w + w, k * w + w, m * w + w
        v[0] = a + b + c + d + e + f + g + h + i + j + k + m

    return run


@cache
def peak_rate(steps: int = 2_000_000) -> float:
    """Operations a second in a loop of nothing but fused multiply-adds, at the better width."""
    values = aligned(13, LANES)
    values[:] = 0.5
    return max(
        2 * 12 * width * steps / best_time(partial(_multiply_and_add(view), values, steps))
        for view, width in ((lanes, LANES), (quads, QUAD))
    )


def _step(n: int, convention: str, step: str) -> Measure:
    return lambda: seconds_by_step(n, convention)[step]


def _share_of_peak(n: int, seconds: float) -> str:
    share = scan_operations(n) / seconds / peak_rate()
    return f"{duration(seconds)}, {share:.0%} of {peak_rate() / 1e9:.0f} Gflop/s"


def replication(n: int, convention: str) -> Work:
    name = f"A replication under {convention}, n = {n}"
    return Work(name, partial(_step, n, convention, "whole"), partial(in_units, n))


def scan(n: int) -> Work:
    return Work("  its scan", partial(_step, n, "published", "scan"), partial(_share_of_peak, n))


def works() -> Iterator[Work]:
    for n in SAMPLE_SIZES:
        yield replication(n, "published")
    yield scan(500)
    yield Work("  its fits", partial(_step, 500, "published", "fits"))
    yield replication(500, "tables")
    yield replication(500, "theory")
