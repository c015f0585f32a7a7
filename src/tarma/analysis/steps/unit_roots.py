"""Unit roots, against linear alternatives and then against a threshold."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tarma.analysis.items import (
    FAILURES,
    LEVEL,
    Caveat,
    Finding,
    Items,
    NotApplicable,
    Number,
    Skipped,
    Table,
    never_zero,
    numbers_of,
    rejects,
)
from tarma.analysis.workspace import Workspace
from tarma.errors import option
from tarma.inference.threshold_unit_root import threshold_unit_root_test
from tarma.inference.unit_root import DRAWS, LABELS, UnitRootTests, gls_unit_root_tests
from tarma.report.cells import symbol
from tarma.support.phrases import in_words

CRITICAL = "5% critical value"
P_VALUE_NOTE = (
    "Each test rejects below its critical value, which is asymptotic. The p-values come from "
    f"{DRAWS} wild-bootstrap draws, and so are at least {1 / (DRAWS + 1):g}. They allow for the "
    "series' length and short-run dynamics, and the findings follow them where the two disagree."
)


def covariates(work: Workspace) -> dict[str, pd.Series]:
    if not work.data.covariates:
        raise NotApplicable(f"There are no {option('covariates')}.")
    return work.data.covariates


def unit_roots(work: Workspace) -> Items:
    columns = {str(work.x.name): work.x, **work.data.covariates}
    yield from _linear_tests(work, "unit_root", columns, "each series as transformed", prefix="")


def cointegration(work: Workspace) -> Items:
    """The same tests on u_t = X_t - a - b Z_t, by least squares, for each covariate Z."""
    columns = {}
    for name, covariate in covariates(work).items():
        x = work.x[covariate.index]
        line = np.polynomial.Polynomial.fit(covariate, x, deg=1)
        columns[name] = x - line(covariate.to_numpy())
    subject = "the residuals of the series' regression on each covariate"
    yield from _linear_tests(work, "cointegration", columns, subject, prefix="the residuals on ")
    yield Caveat(
        "These critical values and p-values are for an observed series, and too lenient for a "
        "regression's residuals: a rejection here is not yet evidence of cointegration."
    )


def threshold_unit_root(work: Workspace) -> Items:
    trim = work.config.unit_root.trim
    draws = work.config.unit_root.bootstrap or 0

    test = threshold_unit_root_test(
        work.x, trim, draws, work.rng("threshold_unit_root"), sieve=False
    )
    yield from numbers_of("threshold_unit_root", test, "statistic", "p_value")
    yield Finding(
        f"Against a stationary threshold model, the threshold unit-root test "
        f"{rejects(test.p_value)} a unit root at 5% (statistic {test.statistic:.2f}, "
        f"{test.p_text} from {draws:,} wild-bootstrap draws).",
        headline=True,
    )
    yield from map(Caveat, test.warnings)
    if test.failures:
        yield Caveat(f"The refit failed in {test.failures} of those draws.")


def unit_root_table(results: Mapping[str, UnitRootTests]) -> pd.DataFrame:
    """A column for each series, and for each test a row of statistics and one of p-values."""
    critical_values = next(iter(results.values())).critical_values
    rows = {}
    for test in LABELS:
        statistics = {name: getattr(result, test) for name, result in results.items()}
        rows[symbol(test)] = statistics | {CRITICAL: critical_values[test][LEVEL]}
        rows[f"p-value of {symbol(test)}"] = {
            name: result.p_values[test] for name, result in results.items()
        }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="test"))


def _linear_tests(
    work: Workspace, step: str, columns: dict[str, pd.Series], subject: str, prefix: str
) -> Items:
    """The three tests on each of `columns`. `prefix` and a column's name say what it is."""
    settings = work.config.unit_root
    results = {}
    for name, values in columns.items():
        try:
            results[name] = gls_unit_root_tests(values, settings.trend, max_lag=settings.max_lag)
        except FAILURES as error:
            yield Skipped(f"unit-root tests on {prefix}{name}", str(error))
    if not results:
        return

    removed = "a trend" if settings.trend == "ct" else "the mean"
    caption = f"Unit-root tests on {subject}, after GLS removal of {removed}."
    lags = in_words(f"{result.lags} for {name}" for name, result in results.items())
    note = f"{P_VALUE_NOTE} Lags by Perron and Qu's rule: {lags}."
    frame = unit_root_table(results)
    yield Table(
        step, caption, frame, note, never_zero(frame).rename(columns={work.x.name: work.label})
    )
    for name, result in results.items():
        for test in LABELS:
            yield Number(step, f"{name}_{test}", getattr(result, test))
    for test, by_level in next(iter(results.values())).critical_values.items():
        yield Number(step, f"critical_5_{test}", by_level[LEVEL])

    for name, result in results.items():
        for test, p_value in result.p_values.items():
            yield Number(step, f"{name}_{test}_p_value", p_value)
        is_the_series = name == work.x.name
        sentence = unit_root_sentence(work.label if is_the_series else prefix + name, result)
        yield Finding(sentence, headline=is_the_series)
        for text in result.warnings:
            yield Caveat(f"For {prefix}{name}: {text}")


def unit_root_sentence(subject: str, result: UnitRootTests) -> str:
    rejecting = [symbol(test) for test, p_value in result.p_values.items() if p_value <= LEVEL]
    if rejecting:
        return f"A unit root in {subject} is rejected at 5% by {in_words(rejecting)}."
    return f"No linear test rejects a unit root in {subject} at 5%."
