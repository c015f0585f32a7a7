"""One replication of the size study (simulate, fit, sLMg), on one core."""

import math
import time
from collections import Counter
from collections.abc import Iterator

import numba
import numpy as np

from benchmarks.timing import best_time, unit
from tarma.inference.batch import FIT_VALUES, chunks, fit_null, sup_lm_statistics
from tarma.inference.specification import PUBLISHED, TABLES, Convention
from tarma.kernels.fast.lanes import LANES, aligned, lanes
from tarma.replication.study.designs import SAMPLE_SIZES, Statistics, simulate_block, size_cells

BLOCK = 500


def seconds_by_step(n: int, convention: Convention) -> dict[str, float]:
    """The mean time a replication over the design. The scan is the test less its fits."""
    cells, spent = size_cells([n]), Counter[str]()
    for number, cell in enumerate(cells):
        spec, marks = (
            Statistics(convention=convention).specification(cell, "sLMg"),
            [time.perf_counter()],
        )
        series = simulate_block(cell, np.random.default_rng(number), BLOCK)
        marks.append(time.perf_counter())
        sup_lm_statistics(series, spec)
        marks.append(time.perf_counter())
        for part in chunks(series, FIT_VALUES):
            fit_null(series[part], spec)
        marks.append(time.perf_counter())
        simulation, test, fits = np.diff(marks)
        spent.update({"simulation": simulation, "fits": fits, "scan": test - fits})
    return {step: seconds / len(cells) / BLOCK for step, seconds in spent.items()}


def scan_operations(n: int) -> float:
    """Additions and multiplications in one scan, without those on padding.

    They are nearly all in products of 3 x 3 matrices, at 54 each. A date takes 8 in the filters and
    1 in building the tree. Each of the three dates in four that enter the lower regime takes 2 at
    every level. A threshold's quadratic form takes about 220 operations.
    """
    return 54 * n * (9 + 0.75 * 2 * math.ceil(math.log2(n))) + 220 * n / 2


@numba.njit
def _multiply_and_add(values: np.ndarray, steps: int) -> None:
    # Twelve independent chains keep every floating-point unit busy.
    v = lanes(values)
    a, b, c, d, e, f = v[0], v[1], v[2], v[3], v[4], v[5]
    g, h, i, j, k, m = v[6], v[7], v[8], v[9], v[10], v[11]
    w = v[12]
    for _ in range(steps):
        a, b, c, d, e, f = a * w + w, b * w + w, c * w + w, d * w + w, e * w + w, f * w + w
        g, h, i, j, k, m = g * w + w, h * w + w, i * w + w, j * w + w, k * w + w, m * w + w
    v[0] = a + b + c + d + e + f + g + h + i + j + k + m


def peak_rate(steps: int = 2_000_000) -> float:
    """Operations a second in a loop of nothing but fused multiply-adds."""
    values = aligned(13, LANES)
    values[:] = 0.5
    return 2 * 12 * LANES * steps / best_time(lambda: _multiply_and_add(values, steps))


def rows() -> Iterator[tuple[str, str, str]]:
    Statistics()(size_cells()[0], np.random.default_rng(0), 8)
    peak = peak_rate()
    yield "the core's peak", f"{peak / 1e9:.0f} Gflop/s", ""
    works = [(n, "published", PUBLISHED, "1/120") for n in SAMPLE_SIZES]
    for n, name, convention, target in [*works, (500, "tables", TABLES, "1/60")]:
        steps = seconds_by_step(n, convention)
        total, rate = sum(steps.values()), scan_operations(n) / steps["scan"]
        yield (
            f"n = {n}, {name}",
            f"{1e6 * total:.0f} us, 1/{unit(n) / total:.0f} unit",
            target if n == 500 else "",
        )
        shares = " / ".join(f"{seconds / total:.0%}" for seconds in steps.values())
        yield f"  {' / '.join(steps)}", shares, ""
        yield "  the scan's rate", f"{rate / 1e9:.1f} Gflop/s, {rate / peak:.0%} of peak", ""
