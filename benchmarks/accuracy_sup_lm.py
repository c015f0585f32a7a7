"""Size and power of `slmg_test` and `slm_test` with no option, from the stored table.

Each simulated series gets a bootstrap of its own, with fewer draws than the default's 999: 19 for
the size, 99 on new series where that size was worst, and 199 for the power. Its draws stop once
the verdict at 5% is settled. `python -m benchmarks.accuracy_sup_lm --again` computes all afresh,
in about seven minutes.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

import tarma
from benchmarks import nulls
from benchmarks.stored import Part, asked_again, stored_table
from tarma import Garch
from tarma.inference.batch import fit_null, lm_paths, sup_lm_statistics
from tarma.inference.bootstrap import bootstrap
from tarma.inference.specification import Specification
from tarma.replication.study.designs import PowerCell, power_cells, simulate_block, size_cells
from tarma.support.arrays import Floats

Rows = list[dict[str, object]]
Series = Callable[[np.random.Generator, int], Floats]

LEVEL = 0.05
TESTS = {"sLMg": tarma.slmg_test, "sLM": tarma.slm_test}
WORST_CELLS = 4  # of each test, which are measured again
OTHER_SHOCKS = {"t(5)": nulls.student(5), "skewed": nulls.skewed}
SAMPLE_STEP = 13  # every 13th cell gets the other shocks; it shares no factor with 3, 5 or 7
OUTSIDE_THE_PAPER = {  # phi, theta and the innovations
    "a constant variance, skewed": (0.5, 0.3, nulls.skewed),
    "a constant variance, t(3)": (0.5, 0.3, nulls.student(3)),
    "white noise": (0.0, 0.0, nulls.normal),
    "a root of 0.98": (0.98, 0.0, nulls.garch(Garch(1, 0.1, 0.85))),
    "leverage": (0.3, 0.4, nulls.garch(Garch(1, 0.02, 0.7, gamma=0.4))),
    "ARCH(3)": (0.5, 0.3, nulls.garch(Garch(1, (0.1, 0.2, 0.4)))),
    "persistence 0.999, t(5)": (0.5, 0.3, nulls.garch(Garch(1, 0.15, 0.849), nulls.student(5))),
    "stochastic volatility": (0.5, 0.3, nulls.stochastic_volatility),
    "a break in the variance": (0.5, 0.3, nulls.variance_break),
}


def verdicts(
    test: str, series: Floats, draws: int, rng: np.random.Generator, resampling: str | None = None
) -> pd.DataFrame:
    """Each series' statistic, and whether the bootstrap and the asymptotic test reject at 5%."""
    default = TESTS[test](series[0])  # says how the public function tests and resamples
    spec = default.spec
    fits = fit_null(series, spec)
    grid = spec.grid(series)
    statistics = spec.reduce(lm_paths(series, fits, spec, grid))

    settling = round(LEVEL * (draws + 1))  # so many draws as large put the p-value above 5%
    as_large = np.zeros(len(series), int)
    kind = resampling or str(default.resampling)
    done = 0
    while done < draws and len(rows := np.flatnonzero((as_large < settling) & (statistics >= 0))):
        count = min(max(done, settling), draws - done)
        drawn = bootstrap(series[rows], fits.take(rows), spec, grid[rows], count, kind, rng)
        as_large[rows] += np.sum(drawn >= statistics[rows, None], axis=1)
        done += count
    critical_value = tarma.sup_lm_critical_values(default.df, spec.trim)[LEVEL]
    columns = {"default": as_large < settling, "asymptotic": statistics > critical_value}
    return pd.DataFrame({"statistic": statistics, **columns})


def _row(group: str, test: str, draws: int, found: pd.DataFrame) -> dict[str, object]:
    tested = found.dropna().drop(columns="statistic")
    counts = {"draws": draws, "series": len(tested), "failed": len(found) - len(tested)}
    return {"group": group, "test": test, **counts, **(100 * tested.mean())}


def _size(
    group: str, series: Series, count: int, draws: int, tests: list[str], rng: np.random.Generator
) -> Rows:
    x = series(rng, count)
    return [_row(group, test, draws, verdicts(test, x, draws, rng)) for test in tests]


@cache
def _true_critical_value(case: str, n: int) -> float:
    series = simulate_block(PowerCell(case, 0.0, n), np.random.default_rng(n), 4000)
    statistics = sup_lm_statistics(series, Specification.of()).statistic
    return float(np.nanquantile(statistics, 1 - LEVEL))


def _power(cell: PowerCell, rng: np.random.Generator) -> Rows:
    """Beside the default, the paper's test at its true critical value, on the same series."""
    found = verdicts("sLMg", simulate_block(cell, rng, 50), 199, rng)
    found["size_corrected"] = found["statistic"] > _true_critical_value(cell.case, cell.n)
    return [_row("power", "sLMg", 199, found)]


def _nulls() -> Iterator[tuple[str, str, Series]]:
    """The group, the name and the series of each design without a threshold."""

    def arma(n: int, *design: object) -> Series:
        return lambda rng, count: nulls.arma(rng, count, n, *design)

    for number, cell in enumerate(size_cells()):
        name = f"{cell.case}, phi {cell.phi}, theta {cell.theta}, n = {cell.n}"
        yield "the paper's designs", name, partial(simulate_block, cell)
        for law, shocks in OTHER_SHOCKS.items() if number % SAMPLE_STEP == 0 else ():
            innovations = nulls.garch(cell.process.garch, shocks)
            yield f"{law} shocks", f"{name}, {law}", arma(cell.n, cell.phi, cell.theta, innovations)
    for (name, design), n in product(OUTSIDE_THE_PAPER.items(), (150, 600)):
        yield "other designs", f"{name}, n = {n}", arma(n, *design)


def table(again: str | None = None) -> pd.DataFrame:
    """A row for each design and test, with rejections in percent."""
    parts: dict[str, Part] = {
        f"power: {cell.case}, psi {cell.psi}, n = {cell.n}": partial(_power, cell)
        for cell in power_cells()
        if cell.psi
    }
    designs = {name: (group, series) for group, name, series in _nulls()}
    for name, (group, series) in designs.items():
        parts[name] = partial(_size, group, series, 300, 19, list(TESTS))
    first = stored_table("sup_lm", parts, again).query("group != 'power'")

    # The largest of many noisy figures overstates, so the worst are measured on new series.
    worst = first.sort_values("default", kind="stable").groupby("test").tail(WORST_CELLS)
    for name, test in zip(worst["part"], worst["test"], strict=True):
        group = "the worst, again"
        parts[f"{name}: {test} again"] = partial(_size, group, designs[name][1], 1000, 99, [test])
    return stored_table("sup_lm", parts)


def rows(again: str | None = None) -> Iterator[tuple[str, str, str]]:
    found = table(again)
    for (group, test), cells in found.query("group != 'power'").groupby(["group", "test"]):
        what = f"{test}, {group}: {len(cells)} x {cells['series'].max():,} series"
        default, asymptotic = (
            f"{cells[name].median():.1f} ({cells[name].max():.1f})"
            for name in ("default", "asymptotic")
        )
        yield what, f"{default}; asymptotic {asymptotic}", "median (worst) near 5%"
    power = found.query("group == 'power'")
    measured = f"{power['default'].mean():.1f}; size-corrected {power['size_corrected'].mean():.1f}"
    yield f"sLMg, mean power: {len(power)} x {power['series'].max()} series", measured, "5 apart"
    yield "Series whose fit failed", str(found["failed"].sum()), ""


if __name__ == "__main__":
    for row in rows(asked_again(__doc__)):
        print(*row, sep="  |  ")
