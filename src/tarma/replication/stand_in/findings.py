"""What the stored results of the stand-in say, in sentences computed from them."""

import pandas as pd

from tarma.replication.stand_in.critical_values import published_unit_roots
from tarma.replication.stand_in.estimation import in_reach
from tarma.replication.stand_in.model import TRIM
from tarma.replication.wording import percent, span
from tarma.report.cells import symbol


def on_estimates(estimates: pd.DataFrame) -> str:
    """The bias and coverage of the mean equation's coefficients, and the fits that failed."""
    sentences = []
    for threshold, table in estimates.groupby("threshold", sort=False):
        mean = table[table["parameter"].str.startswith(("lower", "upper"))].set_index("parameter")
        relative = mean["bias"].abs() / mean["spread"]
        counts = table.iloc[0]
        sentences.append(
            f"- **Threshold {threshold}.** Over the {len(mean)} coefficients of the mean, 95% "
            f"intervals cover in {span(mean['coverage'])} of "
            f"the series. The largest bias is {relative.max():.2f} of the estimate's own spread. "
            f"Fits that failed and are left out: {counts['failures']} of {counts['series']:,}. "
            f"Fits that did not converge and are kept: {counts['not_converged']}."
        )
    return "\n".join(sentences)


def on_thresholds(searched: pd.DataFrame, known: pd.DataFrame) -> str:
    """How the fits fare where the search can reach the true threshold, and where it cannot."""
    within = in_reach(searched)
    sentences = [
        f"The search cannot reach the truth in {(~within).sum():,} of {len(within):,} series."
    ]
    if len(fits := searched[within].dropna()):
        covered = percent(100 * fits["threshold_covered"].mean())
        sentences.append(f"Where it can, the 95% set covers it in {covered} of the fits.")
    shares = known.loc[known.isna().any(axis=1), "lower_share"]
    if len(shares):
        rarer = 0.5 - (shares - 0.5).abs()
        sentences.append(
            "Every series whose fit failed at the known threshold spends at most "
            f"{percent(100 * rarer.max(), 1)} of its months in its rarer regime."
        )
    return " ".join(sentences)


def on_stability(searched: pd.DataFrame) -> str:
    """How often a fit meets the sufficient conditions that the true model meets."""
    fits = searched.dropna()
    groups = [f"{side}_{kind}" for side in ("lower", "upper") for kind in ("ar", "ma")]
    sums = [fits.filter(regex=rf"^{group}\d+$").abs().sum(axis=1) for group in groups]
    met = pd.concat(sums, axis=1).lt(1).all(axis=1).sum()
    return (
        "The true model meets the sufficient conditions for ergodicity and invertibility. "
        f"So do {met:,} of the {len(fits):,} fits."
    )


def on_power(power: pd.DataFrame) -> str:
    """The rejection rates at 5%, with a threshold and without."""
    rates = power.set_index(["model", "convention"])["rejected_5"]
    linear = rates[power["model"].str.endswith("alone").to_numpy()]
    text = (
        "At 5%, the test rejects on "
        f"{percent(rates['calibrated', 'theory'])} of the calibrated model's series by the "
        f"paper's formulas, and on {percent(rates['calibrated', 'published'])} as the authors' "
        "package computes it. With no threshold, it "
        f"rejects on {span(linear)}. "
        f"Failed tests, left out of the rates: {power['failures'].sum():,}. "
        f"Null fits that did not converge and are kept: {power['not_converged'].sum():,}."
    )
    margin = 3 * (5 * 95 / power["series"].min()) ** 0.5
    if linear.max() > 5 + margin:
        text += (
            " The highest rate without a threshold is more than three standard errors above 5%: "
            "when the null model lacks a series' seasonal lags, the test can reject more often "
            "than its nominal level."
        )
    return text


def on_rounding(draws: pd.DataFrame) -> str:
    """The range of behaviour among the models that print alike."""
    low = draws["mean"].min()
    high = draws["mean"].max()
    return (
        f"Among the {len(draws):,} simulated models, the mean runs from {low:.1f} to {high:.1f}, a "
        f"factor of {10 ** (high - low):,.0f} in hours. The lower regime holds from "
        f"{span(100 * draws['lower_share'])} of the months. In "
        f"{percent(100 * in_reach(draws).mean())} of the models that share is between "
        f"{TRIM:.0%} and {1 - TRIM:.0%}, where the fit searches for the threshold."
    )


def on_variants(variants: pd.DataFrame) -> str:
    """Whether a typical path of the printed model, and of ours, has its threshold in reach."""
    rows = variants.set_index("model")
    printed, calibrated = (
        f"{percent(100 * rows.loc[model, 'lower_share'])}, "
        f"{'inside' if in_reach(rows)[model] else 'outside'} the searched range"
        for model in ("as printed", "calibrated")
    )
    return (
        f"As printed, the lower regime's long-run share of the months is {printed}. "
        f"In the calibrated model it is {calibrated}."
    )


def on_critical_values(table: pd.DataFrame) -> str:
    """The level of each published critical value that is not ours, and what correcting it does."""
    statistics = published_unit_roots().drop(columns="critical_5")
    sentences = []
    for row in table.query("published != ours").itertuples():
        printed = statistics.loc[row.test]
        changed = ((printed < row.published) != (printed < row.ours)).sum()
        sentences.append(
            f"For {symbol(row.test)}, the published ${row.published:.2f}$ rejects "
            f"{percent(row.published_level, 1)} of the walks and Ng and Perron's ${row.ours:g}$ "
            f"rejects {percent(row.ours_level, 1)}. Using the latter changes {changed or 'none'} "
            f"of the paper's {len(printed)} decisions with that test."
        )
    return " ".join(sentences)
