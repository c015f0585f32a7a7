"""Step 2: unit roots, against linear alternatives and then against a threshold."""

import numpy as np
import pandas as pd

from tarma.analysis.items import (
    FAILURES,
    LEVEL,
    Caution,
    Finding,
    Items,
    Number,
    Skipped,
    Table,
    listed,
    p_text,
    rejects,
)
from tarma.analysis.workspace import Workspace
from tarma.errors import InputError
from tarma.inference.threshold_unit_root import threshold_unit_root_test
from tarma.inference.unit_root import LABELS, gls_unit_root_tests
from tarma.report.cells import symbol

NO_COVARIATES = "There are no covariates; name some under `covariates`."


def unit_roots(work: Workspace) -> Items:
    columns = {str(work.x.name): work.x, **work.data.covariates}
    yield from _battery(work, "unit_root", columns, "each series", "{}")


def cointegration(work: Workspace) -> Items:
    if not work.data.covariates:
        raise InputError(NO_COVARIATES)
    columns = {}
    for name, covariate in work.data.covariates.items():
        x = work.x[covariate.index]
        columns[name] = x - np.polynomial.Polynomial.fit(covariate, x, 1)(covariate.to_numpy())
    subject = "the residuals of the series' regression on each covariate"
    yield from _battery(work, "cointegration", columns, subject, "the residuals on {}")
    yield Finding(
        "These critical values are for an observed series and are too lenient for a regression's "
        "residuals, so a rejection here would not yet be evidence of cointegration."
    )


def threshold_unit_root(work: Workspace) -> Items:
    settings = work.config.unit_root

    def test(rng: np.random.Generator) -> pd.DataFrame:
        result = threshold_unit_root_test(work.x, settings.trim, settings.bootstrap or 0, rng)
        names = ("statistic", "threshold", "p_value", "failures")
        return pd.DataFrame({name: [float(getattr(result, name))] for name in names})

    row = work.slow("threshold_unit_root", test).iloc[0]
    for name in ("statistic", "p_value"):
        yield Number("threshold_unit_root", name, row[name])
    yield Finding(
        f"Against a stationary threshold model, the threshold unit-root test "
        f"{rejects(row.p_value)} a unit root at 5% (statistic {row.statistic:.2f}, "
        f"{p_text(row.p_value)} from {settings.bootstrap:,} wild-bootstrap draws).",
        headline=True,
    )
    if row.failures:
        yield Caution(f"The refit failed in {row.failures:.0f} of those draws.")
    yield from map(Caution, threshold_unit_root_test(work.x, settings.trim, 0).warnings)


def _battery(
    work: Workspace, step: str, columns: dict[str, pd.Series], subject: str, called: str
) -> Items:
    settings, results = work.config.unit_root, {}
    for name, values in columns.items():
        try:
            results[name] = gls_unit_root_tests(values, settings.trend, max_lag=settings.max_lag)
        except FAILURES as error:
            yield Skipped(f"unit-root tests on {called.format(name)}", str(error))
    if not results:
        return
    critical = {test: next(iter(results.values())).critical_values[test][LEVEL] for test in LABELS}
    values = {
        name: {test: getattr(item, test) for test in LABELS} for name, item in results.items()
    }
    frame = pd.DataFrame(values | {"5% critical value": critical}).rename(index=symbol)
    lags = listed(f"{item.lags} for {name}" for name, item in results.items())
    yield Table(
        step,
        f"Unit-root tests on {subject}, after GLS removal of "
        f"{'a trend' if settings.trend == 'ct' else 'the mean'}. The critical values are "
        f"asymptotic; the findings use bootstrap p-values. Lags by Perron and Qu's rule: {lags}.",
        frame.rename_axis("test"),
    )
    for name, row in (values | {"critical_5": critical}).items():
        for test, value in row.items():
            yield Number(step, f"{name}_{test}", value)
    verdicts: dict[tuple[str, ...], list[str]] = {}
    for name, item in results.items():
        rejecting = tuple(
            symbol(test) for test, p_value in item.p_values.items() if p_value <= LEVEL
        )
        yield from (Number(step, f"{name}_{test}_p_value", p) for test, p in item.p_values.items())
        verdicts.setdefault(rejecting, []).append(name)
    for rejecting, names in verdicts.items():
        either = called.format(listed(names, "or"))
        yield Finding(
            f"A unit root in {called.format(listed(names))} is rejected at 5% by "
            f"{listed(rejecting)}."
            if rejecting
            else f"No linear test rejects a unit root in {either} at 5%.",
            headline=work.x.name in names,
        )
    for name, item in results.items():
        yield from (Caution(f"For {called.format(name)}: {text}") for text in item.warnings)
