"""Steps 4 and 5: test for a threshold, and fit the threshold model."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd

from tarma.analysis.items import (
    LEVEL,
    Caution,
    Finding,
    Items,
    Number,
    Plot,
    Table,
    attempt,
    estimate_rows,
    estimates,
    figures,
    lags_text,
    listed,
    p_text,
    rejects,
    wrapped,
)
from tarma.analysis.workspace import Workspace
from tarma.errors import InputError
from tarma.inference.automatic import ThresholdTest
from tarma.inference.automatic import threshold_test as chosen_null_test
from tarma.inference.sup_lm import slmg_test
from tarma.report.plots.style import literal
from tarma.results.summary import conditions, method_text
from tarma.selection.order import select_arma_order

# The step under which each version's numbers are kept, and its row in the table.
VERSIONS = {
    "slmg_theory": "theory convention",
    "slmg_published": "published convention",
    "slmg_robust": "robust, bootstrap p-value",
}


def _automatic(work: Workspace) -> ThresholdTest:
    """The seed is a whole number, so that the printed call repeats the p-value."""
    settings = work.arguments(
        work.config.test, "delay", "trim", "resampling", "functional", "tested"
    )
    draws, seed = work.config.test.bootstrap or 0, int(work.rng("automatic").integers(10**6))
    return work.once(
        "test with a chosen null", lambda: chosen_null_test(work.x, draws, seed, **settings)
    )


def automatic_test(work: Workspace) -> Items:
    test = _automatic(work)
    yield from (
        Number("threshold_test", name, getattr(test, name))
        for name in ("statistic", "threshold", "p_value")
    )
    yield Finding(
        f"With a linear null chosen to fit the series, the robust bootstrap test "
        f"{rejects(test.p_value)} linearity at 5% (statistic {test.statistic:.2f}, "
        f"{p_text(test.p_value)}). That null is {test.spec.model.title}; {listed(test.tested)} may "
        f"switch with {test.threshold_variable}.",
        headline=True,
        lead=True,
    )
    yield Finding(" ".join(["The null was chosen as follows.", *test.reasons]))
    yield Finding(f"On the transformed series x, this repeats the test: {test.call}")
    yield from map(Caution, test.warnings)
    caption = "The robust LM statistic at each candidate threshold, under the chosen null."
    yield Plot("automatic_test_path", caption, (test.plot,))


def order(work: Workspace) -> Items:
    most = work.config.test.max_order or 1
    chosen = select_arma_order(work.x, most, most)
    yield Number("order", "ar", chosen.ar)
    yield Number("order", "ma", chosen.ma)
    ar, ma = work.config.test.ar, work.config.test.ma
    yield Finding(
        f"Among orders up to ({most},{most}), Hannan and Rissanen's criterion selects "
        f"ARMA({chosen.ar},{chosen.ma})."
        + f" The test is set to ARMA({ar},{ma}) instead."
        * ((ar, ma) != (chosen.ar, chosen.ma))
    )


def threshold_test(work: Workspace) -> Items:
    settings = work.config.test
    names = ["ar", "ma", "arch", "garch", "delay", "trim", "resampling", "functional", "tested"]
    shared = work.arguments(settings, *names)
    options: dict[str, dict[str, Any]] = {
        "slmg_theory": {},
        "slmg_published": {"convention": "published"},
        "slmg_robust": {"robust": True, "bootstrap": settings.bootstrap, "seed": work.rng("slmg")},
    }
    results = {}

    def run(step: str) -> Iterator[Number]:
        result = results[step] = slmg_test(work.x, **shared, **options[step])
        for name in ("statistic", "threshold", "p_value"):
            yield Number(step, name, getattr(result, name))
        yield Number(step, "critical_1", result.critical_values[0.01])

    for step, version in VERSIONS.items():
        yield from attempt(f"sLMg test, {version}", run(step))
    if not results:
        return
    null, shown = next(iter(results.values())).spec.model.title, {}
    with suppress(InputError):  # its own part says why
        shown["chosen null, robust bootstrap"] = _automatic(work)
    rows = {
        version: {
            "statistic": result.statistic,
            "threshold": result.threshold,
            "df": result.df,
            "5% critical": result.critical_values[0.05],
            "1% critical": result.critical_values[0.01],
            "p-value": result.p_value,
        }
        for version, result in (
            {VERSIONS[step]: one for step, one in results.items()} | shown
        ).items()
    }
    yield Table(
        "threshold_test",
        f"The sLMg test of {null} against a threshold, with delay {settings.delay} and trim "
        f"{settings.trim:g}. The theory convention follows the paper's formulas and the published "
        "one the authors' package of the time. The robust version allows "
        "heavy tails and skew, and "
        f"uses {settings.bootstrap:,} bootstrap draws."
        + (" The last row has the null that was chosen to fit." if shown else ""),
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("version"),
    )
    # The robust version speaks for the three where it ran, as it assumes the least.
    step = "slmg_robust" if "slmg_robust" in results else next(iter(results))
    best = results[step]
    others = [(VERSIONS[name], result) for name, result in results.items() if name != step]
    yield Finding(
        f"The paper's sLMg test ({VERSIONS[step]}) {rejects(best.p_value)} the "
        f"linear {null} model in "
        f"favour of a threshold at 5% (statistic {best.statistic:.2f}, {p_text(best.p_value)})."
        + "".join(f" In the {name}, {p_text(result.p_value)}." for name, result in others),
        headline=True,
    )
    if len({result.p_value <= LEVEL for result in results.values()}) > 1:
        yield Caution("The versions disagree at 5%, so the evidence depends on their assumptions.")
    yield from map(Caution, best.warnings)
    yield Plot(
        "threshold_test_path",
        f"The LM statistic at each candidate threshold ({VERSIONS[step]}).",
        (best.plot,),
    )


def threshold_model(work: Workspace) -> Items:
    fit = work.model()
    mean = fit.tarma
    cuts = dict(zip(("threshold", "second_threshold"), fit.thresholds, strict=False))
    whole = fit if fit.method == "joint" else mean
    measures = cuts | {name: getattr(whole, name) for name in ("sigma2", "aic", "bic")}
    yield from estimates("tarma", mean.params, mean.std_errors)
    yield from (Number("tarma", name, value) for name, value in measures.items())
    yield Number("tarma", "lower_share", mean.lower_share)
    frame = estimate_rows(mean.params, mean.std_errors, measures)
    shared, own = "both" if len(cuts) == 1 else "all", ("lower_", "middle_", "upper_")
    frame.index = pd.MultiIndex.from_tuples(
        [
            tuple(name.split("_", 1)) if name.startswith(own) else (shared, name)
            for name in frame.index
        ],
        names=["regime", "term"],
    )
    yield Table(
        "tarma",
        f"TARMA estimates by {method_text(whole)}, with sandwich standard errors. The lower regime "
        f"holds where {conditions(fit, '.4g')[0]}. MA terms carry a plus sign.",
        frame,
    )
    how = "estimated" if work.config.model.threshold is None else "fixed"
    base = {"log10": 10.0, "log": math.e}.get(work.config.transform, 0) * fit.model.switch.is_level
    raw = (
        f", or {listed(figures(base**cut) for cut in fit.thresholds)} before the logarithm"
        if base
        else ""
    )
    regimes = (
        "; ".join(
            f"AR {lags_text(ar)} and MA {lags_text(ma)} in the {name} regime"
            for name, ar, ma in zip(fit.regime_shares.index, fit.ar, fit.ma, strict=True)
        )
        .replace("AR no lag", "no AR lag")
        .replace("MA no lag", "no MA lag")
    )
    yield Finding(
        f"The fitted model is {fit.model.title}: {regimes}. {work.lag_origin}".strip(),
        headline=True,
    )
    yield Finding(
        f"The threshold is {how} at {listed(map(figures, fit.thresholds))}{raw}, and "
        f"{fit.lower_share:.0%} of the dates fall in the lower regime. A fit would split any "
        "series, so only the test says whether the threshold is real.",
        headline=True,
    )
    for name, terms, lags in (("ergodicity", "AR", fit.ar), ("invertibility", "MA", fit.ma)):
        check = getattr(fit, name)
        if any(lags):
            yield Finding(
                f"{name.capitalize()} is {check.verdict}: the absolute {terms} coefficients sum "
                f"to {check.lower:.2f} in the lower regime and {check.upper:.2f} in the upper."
                + " Sums under 1 are sufficient but not necessary."
                * (not check.established)
            )
    yield from map(Caution, fit.warnings)


def threshold_set(work: Workspace) -> Items:
    found = work.model().threshold_set()
    yield Plot(
        "threshold_profile",
        "The likelihood ratio of each candidate threshold to the estimate.",
        (found.plot,),
    )
    yield from (Number("threshold_set", name, getattr(found, name)) for name in ("low", "high"))
    pieces = len(found.intervals)
    yield Finding(
        f"If there is a threshold, its 95% confidence set runs from {figures(found.low)} to "
        f"{figures(found.high)}{f', in {pieces} pieces' * (pieces > 1)}."
    )
    yield from map(Caution, found.warnings)


def threshold_variance(work: Workspace) -> Items:
    garch = work.model().garch
    standardized = garch.standardized_params, garch.standardized_std_errors
    yield from estimates("tarma_garch", garch.params, garch.std_errors)
    yield from estimates("tarma_garch_standardized", *standardized)
    yield Table(
        "tarma_garch",
        "GARCH estimates from the TARMA residuals, on their own scale and for residuals "
        "standardized to unit variance.",
        pd.DataFrame(
            {
                "estimate": garch.params,
                "std. error": garch.std_errors,
                "standardized": standardized[0],
                "standardized std. error": standardized[1],
            }
        ).rename_axis("term"),
    )
    yield Finding(f"The conditional variance has persistence {garch.persistence:.2f}.")


def fitted_series(work: Workspace) -> Items:
    fit = work.model()
    yield Plot(
        "fitted_series",
        "The series with the fitted values, the threshold and the conditional standard deviation.",
        (lambda ax: fit.plot(ax).set_ylabel(literal(wrapped(work.label))),),
        height=3.6,
    )
