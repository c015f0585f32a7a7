"""One call of the sLMg test, from short series to long ones. A unit is one arch GARCH(1,1) fit."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import tarma
from benchmarks.plain_sup_lm import direct_path, plain_slmg
from benchmarks.timing import NULL, arch_fit_time, best_time
from tarma.inference.batch import fit_null, lm_paths, make_scanner
from tarma.inference.specification import Specification
from tarma.model.structure import threshold_grid

Rows = Iterator[tuple[str, str, str]]

PERSISTENT = tarma.Process(NULL.lower, garch=tarma.Garch(1.0, 0.04, 0.95))


def one_test() -> Rows:
    x = tarma.simulate(NULL, 500, seed=0).to_numpy()
    unit = arch_fit_time(x)
    yield "arch fit, n = 500", f"{1e3 * unit:.2f} ms", ""
    calls = {
        "slmg_test with its p-value": (lambda: tarma.slmg_test(x).p_value, "0.25 units"),
        "  published convention": (lambda: tarma.slmg_test(x, convention="published").p_value, ""),
        "  plain statsmodels + arch + NumPy": (lambda: plain_slmg(x), ""),
    }
    for what, (call, target) in calls.items():
        seconds = best_time(call, 20)
        yield what, f"{1e3 * seconds:.2f} ms, {seconds / unit:.2f} units", target
    ours = tarma.slmg_test(x, convention="published").statistic
    yield "  its statistic, and ours", f"{plain_slmg(x):.2f}, {ours:.2f}", ""
    for robust in False, True:
        seconds = best_time(partial(tarma.slmg_test, x, robust=robust, bootstrap=999, seed=0), 3)
        what = "999 bootstrap draws" + ", robust" * robust
        yield what, f"{seconds:.2f} s, {seconds / unit:.0f} units", "1 s"


def growth() -> Rows:
    previous = None
    for n in 1_000, 10_000, 100_000:
        series = [tarma.simulate(PERSISTENT, n, seed=seed).to_numpy() for seed in range(3)]
        seconds = np.mean([best_time(partial(tarma.slmg_test, x)) for x in series])
        tracemalloc.start()
        tarma.slmg_test(series[0])
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        ratio = f", x {seconds / previous:.1f}" if previous else ""
        measured = f"{1e3 * seconds:.1f} ms{ratio}, {megabytes:.1f} MB"
        yield f"slmg_test, persistence 0.99, n = {n:,}", measured, "x 15, 500 MB" * bool(previous)
        previous = seconds


def tree_against_direct() -> Rows:
    spec = Specification.of(convention="published")
    for n in 30, 100, 500, 2_000:
        x = tarma.simulate(NULL, n, seed=0).to_numpy()[None]
        fits = fit_null(x, spec)
        tree = partial(
            lm_paths, x, fits, spec, threshold_grid(x, 0.25), None, make_scanner(n, spec)
        )
        ma, _, alpha, beta = fits.params[0, 2:]
        paths = fits.series[0], fits.residuals[0], fits.variances[0]
        direct = partial(direct_path, *paths, ma, alpha, beta)
        gap = np.nanmax(np.abs(direct() / tree()[0, 0] - 1))
        measured = f"x {best_time(direct) / best_time(tree):.1f}; paths differ by {gap:.0e}"
        yield f"direct NumPy scan against the tree, n = {n:,}", measured, ""


def rows() -> Rows:
    yield from one_test()
    yield from growth()
    yield from tree_against_direct()
