"""Does the recommended version hold its size, and at what cost in power?

The criteria were fixed first. The version was then chosen in a pilot on the same cells, and is
judged here on fresh series.
"""

import pandas as pd

from benchmarks.own_tests.find_designs import THRESHOLDS
from benchmarks.own_tests.task import RECOMMENDED
from tarma.replication.run import Run
from tarma.replication.verdict import Claim, Status
from tarma.support.table_values import percent

BAND = (3.5, 6.5)  # percent: sizes that count as near the nominal 5
SHARE_IN_BAND = 0.9
LARGEST_SIZE = 8.0
LARGEST_LOSS = 5.0  # points of size-corrected power, on average under Gaussian innovations
REPLICATIONS_NEEDED = 5000
SERIES_NEEDED = 300
# The limits for `find_threshold` and `threshold_test`, in percent.
FIND_GROUPS = ("known", "linear", "unseen", "realistic")
FALSE_THRESHOLDS = 8.0  # to which two Monte Carlo errors are added
FALSE_BREAKS = 10.0
FIND_BREAKS = 70.0
FIND_NAMED = 80.0
FIND_POWER = dict(zip(THRESHOLDS, (85, 40, 88, 85, 85, 90, 48), strict=True))


def size_summary(size: pd.DataFrame) -> pd.DataFrame:
    """For each version, its sizes over the cells and whether they meet the criteria."""
    size = size.astype({"percent": float}).assign(in_band=size["percent"].between(*BAND))
    table = size.groupby("version", sort=False).agg(
        mean=("percent", "mean"),
        smallest=("percent", "min"),
        largest=("percent", "max"),
        in_band=("in_band", "sum"),
        cells=("in_band", "size"),
    )
    enough = table["in_band"] / table["cells"] >= SHARE_IN_BAND
    return table.assign(holds=enough & (table["largest"] <= LARGEST_SIZE))


def power_losses(power: pd.DataFrame) -> pd.DataFrame:
    """The plain test's size-corrected power less each version's, for each alternative."""
    table = power[power["psi"] != 0].pivot(
        index=["law", "case", "n", "psi"], columns="version", values="percent"
    )
    return table.rsub(table["plain"], axis=0)[power["version"].unique()].astype(float)


def claims(run: Run) -> list[Claim]:
    found = find_table(run)
    return [
        judge_find_size(found),
        judge_find_power(found),
        judge_given_variable(run.load("given_variable")),
        *judge(run.load("size"), run.load("power")),
    ]


def find_table(run: Run) -> pd.DataFrame:
    """A row for each design of `find_threshold`, in percent, with two lengths pooled."""
    tables = {group: run.load(f"find_{group}") for group in FIND_GROUPS}
    rows = pd.concat(tables, names=["group", None]).reset_index("group")
    designs = rows.groupby("design", sort=False)
    return (
        designs[["group", "truth"]]
        .first()
        .join(designs[["threshold", "break", "named", "oracle"]].mean())
        .join(designs[["series", "failures"]].sum())
    )


def _our_claim(topic: str, statement: str, evidence: str, holds: bool, is_long: bool) -> Claim:
    status = Status.REPLICATED if holds else Status.NOT_REPLICATED
    if not is_long:
        status = Status.NOT_CHECKABLE
        evidence += " This run is too short to judge."
    return Claim(topic, statement, evidence, status)


def _extreme(percents: pd.Series, largest: bool = True) -> str:
    design = percents.idxmax() if largest else percents.idxmin()
    return f"{percent(percents[design] / 100, 1)} (“{design}”)"


def _holds_its_level(percents: pd.Series, series: pd.Series) -> bool:
    """Whether no rate is more than two Monte Carlo errors above FALSE_THRESHOLDS."""
    errors = (FALSE_THRESHOLDS * (100 - FALSE_THRESHOLDS) / series) ** 0.5
    return not (percents > FALSE_THRESHOLDS + 2 * errors).any()


def judge_find_size(table: pd.DataFrame) -> Claim:
    rows = table[table["truth"] != "threshold"]
    false_breaks = table.loc[table["truth"] == "linear", "break"]
    breaks = table[table["truth"] == "break"]
    known_breaks = breaks.loc[breaks["group"] == "known", "break"]
    holds = _holds_its_level(rows["threshold"], rows["series"])
    return _our_claim(
        "find size",
        f"find_threshold finds a false threshold at most {FALSE_THRESHOLDS:g}% of the time, within "
        f"Monte Carlo error, and a false break {FALSE_BREAKS:g}%; and finds {FIND_BREAKS:g}% of "
        "falls in persistence",
        f"On {len(rows)} designs without a threshold it says threshold "
        f"{rows['threshold'].median():.1f}% of the time at the median, and at most "
        f"{_extreme(rows['threshold'])}. On {len(false_breaks)} with neither, it says break "
        f"{false_breaks.median():.1f}% of the time at the median, and at most "
        f"{_extreme(false_breaks)}. On {len(breaks)} with breaks, it finds "
        f"{breaks['break'].median():.1f}% at the median, and at least "
        f"{_extreme(breaks['break'], False)}.",
        holds and false_breaks.max() <= FALSE_BREAKS and known_breaks.min() >= FIND_BREAKS,
        table["series"].min() >= SERIES_NEEDED,
    )


def judge_find_power(table: pd.DataFrame) -> Claim:
    rows = table[table["truth"] == "threshold"]
    known = rows[rows["group"] == "known"]
    unseen = rows[rows["group"] == "unseen"]
    named = (100 * known["named"] / known["threshold"]).fillna(0)
    reached = known["threshold"] >= pd.Series(FIND_POWER)[known.index]
    gaps = known["oracle"] - known["threshold"]
    unseen_gaps = unseen["oracle"] - unseen["threshold"]
    return _our_claim(
        "find power",
        f"find_threshold reaches its goal for power on each of {len(known)} "
        f"threshold designs, and names the variable and delay in {FIND_NAMED:g}% of its rejections",
        f"It reaches its goal for power ({min(FIND_POWER.values())}% to "
        f"{max(FIND_POWER.values())}%) on {reached.sum()} of {len(known)} designs, with power from "
        f"{_extreme(known['threshold'], False)} to {_extreme(known['threshold'])}. It trails the "
        f"oracle test by up to {gaps.max():.0f} points (“{gaps.idxmax()}”), and "
        f"names the variable and delay in at least {_extreme(named, False)} of its rejections. On "
        f"the {len(unseen)} further designs, which have no such goal, its power is from "
        f"{_extreme(unseen['threshold'], False)} to {_extreme(unseen['threshold'])}, up to "
        f"{unseen_gaps.max():.0f} points behind that test.",
        reached.all() and named.min() >= FIND_NAMED,
        table["series"].min() >= SERIES_NEEDED,
    )


def judge_given_variable(table: pd.DataFrame) -> Claim:
    rows = table[table["truth"] != "threshold"].set_index("design")
    return _our_claim(
        "chosen null",
        f"threshold_test finds a false threshold at most {FALSE_THRESHOLDS:g}% of the time, within "
        "Monte Carlo error",
        f"On {len(rows)} designs without a threshold it rejects at most "
        f"{_extreme(rows['chosen'])}. The paper's test reaches {_extreme(rows['paper'])}.",
        _holds_its_level(rows["chosen"], rows["series"]),
        table["series"].min() >= SERIES_NEEDED,
    )


def judge(size: pd.DataFrame, power: pd.DataFrame) -> list[Claim]:
    """The two criteria. A run too short to tell reports its figures, and no outcome."""
    summary, count = size_summary(size), size["replications"].min()
    ours, plain = summary.loc[RECOMMENDED], summary.loc["plain"]
    losses = power_losses(power).loc["Gaussian", RECOMMENDED]
    loss = losses.mean(skipna=False)

    def claim(topic: str, statement: str, evidence: str, holds: bool) -> Claim:
        status = Status.REPLICATED if holds else Status.NOT_REPLICATED
        if count < REPLICATIONS_NEEDED:
            status = Status.NOT_CHECKABLE
            evidence += (
                f" This run is too short to judge: its size study has {count:,} replications a "
                f"cell, and the criteria are set for {REPLICATIONS_NEEDED:,}."
            )
        return Claim(topic, statement, evidence, status)

    return [
        claim(
            "robust size",
            f"robust sLMg with the residual bootstrap has a size of {BAND[0]}% to {BAND[1]}% in "
            f"{SHARE_IN_BAND:.0%} of the cells and never above {LARGEST_SIZE:g}%, under Gaussian, "
            "t(5) and skewed innovations",
            f"Its size lies between {BAND[0]}% and {BAND[1]}% in {ours['in_band']} of "
            f"{ours['cells']} cells and reaches {ours['largest']:.1f}%. For the plain test the "
            f"figures are {plain['in_band']} cells and {plain['largest']:.1f}%.",
            ours["holds"],
        ),
        claim(
            "robust power",
            f"robust sLMg with the residual bootstrap loses under {LARGEST_LOSS:g} points of "
            "size-corrected power on average, under Gaussian innovations",
            f"Over {len(losses)} alternatives it has {abs(loss):.1f} points "
            f"{'less' if loss > 0 else 'more'} than the plain test on average. The largest loss is "
            f"{losses.max():.1f}.",
            loss < LARGEST_LOSS,
        ),
    ]
