"""Does the recommended version hold its size, and at what cost in power?

The criteria were fixed first. The version was then chosen in a pilot on the same cells, and is
judged here on fresh series.
"""

import pandas as pd

from benchmarks.own_tests.chosen_null import CHOSEN_SERIES
from benchmarks.own_tests.find_designs import THRESHOLDS
from benchmarks.own_tests.find_study import SERIES_NEEDED
from benchmarks.own_tests.task import RECOMMENDED
from tarma.replication.run import Run
from tarma.replication.verdict import Claim, Status
from tarma.support.base_result import percent

BAND = (3.5, 6.5)  # percent: sizes that count as near the nominal 5
SHARE_IN_BAND = 0.9
LARGEST_SIZE = 8.0
LARGEST_LOSS = 5.0  # points of size-corrected power, on average under Gaussian innovations
REPLICATIONS_NEEDED = 5000
WORST_LOOK_ALIKE = 10.0  # percent, for `threshold_test`
MEDIAN_LOOK_ALIKE = 6.5
# The limits for `find_threshold`, in percent. They were set before it was written.
FIND_GROUPS = ("known", "look_alikes", "unseen")
FIND_SIZES = {"look_alikes": 8.0, "known": 10.0}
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
        _judge_look_alikes(run.load("look_alikes"), run.load("unseen")),
        *judge(run.load("size"), run.load("power")),
    ]


def find_table(run: Run) -> pd.DataFrame:
    """A row for each design of `find_threshold`, in percent, with a look-alike's lengths pooled.

    `at_worse_length` is the larger of its two lengths' rates of "threshold".
    """
    tables = {group: run.load(f"find_{group}") for group in FIND_GROUPS}
    rows = pd.concat(tables, names=["group", None]).reset_index("group")
    designs = rows.groupby("design", sort=False)
    return (
        designs[["group", "truth"]]
        .first()
        .join(designs[["threshold", "break", "named", "told"]].mean())
        .join(designs["threshold"].max().rename("at_worse_length"))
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


def judge_find_size(table: pd.DataFrame) -> Claim:
    rows = table[table["truth"] != "threshold"]
    sizes = {group: rows.loc[rows["group"] == group, "threshold"] for group in FIND_GROUPS}
    breaks = rows.loc[(rows["group"] == "known") & (rows["truth"] == "break"), "break"]
    by_length = rows.loc[rows["group"] == "look_alikes", "at_worse_length"]
    holds = all(sizes[group].max() <= limit for group, limit in FIND_SIZES.items())
    return _our_claim(
        "find size",
        f"find_threshold says threshold on at most {FIND_SIZES['look_alikes']:g}% of each linear "
        f"look-alike and {FIND_SIZES['known']:g}% of each series with a break in its dynamics or "
        f"a jump, and finds {FIND_BREAKS:g}% of those breaks",
        f"On the {len(sizes['look_alikes'])} look-alikes it says threshold "
        f"{sizes['look_alikes'].median():.1f}% of the time at the median, and at most "
        f"{_extreme(sizes['look_alikes'])}, against a limit of {FIND_SIZES['look_alikes']:g}%. "
        f"That pools two lengths; at one alone it reaches {_extreme(by_length)}. With a break in "
        "the dynamics or a jump the most is "
        f"{_extreme(sizes['known'])}, and it finds at least {_extreme(breaks, False)} of the "
        f"breaks. On the {len(sizes['unseen'])} designs without a threshold that were written "
        f"afterwards, and are not judged, the most is {_extreme(sizes['unseen'])}.",
        holds and breaks.min() >= FIND_BREAKS,
        table["series"].min() >= SERIES_NEEDED,
    )


def judge_find_power(table: pd.DataFrame) -> Claim:
    rows = table[table["truth"] == "threshold"]
    known = rows[rows["group"] == "known"]
    unseen = rows[rows["group"] == "unseen"]
    named = (100 * known["named"] / known["threshold"]).fillna(0)
    reached = known["threshold"] >= pd.Series(FIND_POWER)[known.index]
    gaps = known["told"] - known["threshold"]
    unseen_gaps = unseen["told"] - unseen["threshold"]
    return _our_claim(
        "find power",
        f"find_threshold reaches the power that was set beforehand on each of {len(known)} "
        f"threshold designs, and names the variable and delay in {FIND_NAMED:g}% of its rejections",
        f"It reaches the power that was set beforehand ({min(FIND_POWER.values())}% to "
        f"{max(FIND_POWER.values())}%) on {reached.sum()} of {len(known)} designs, with power from "
        f"{_extreme(known['threshold'], False)} to {_extreme(known['threshold'])}. It trails the "
        f"test that is told the truth by up to {gaps.max():.0f} points (“{gaps.idxmax()}”), and "
        f"names the variable and delay in at least {_extreme(named, False)} of its rejections. On "
        f"the {len(unseen)} designs written afterwards, which are not judged, its power is from "
        f"{_extreme(unseen['threshold'], False)} to {_extreme(unseen['threshold'])}, up to "
        f"{unseen_gaps.max():.0f} points behind that test.",
        reached.all() and named.min() >= FIND_NAMED,
        table["series"].min() >= SERIES_NEEDED,
    )


def _judge_look_alikes(known: pd.DataFrame, unseen: pd.DataFrame) -> Claim:
    sizes = known["chosen"]
    count = known["series"].min()
    return _our_claim(
        "chosen null",
        "on linear series with seasons, shifts, trends or outliers, the test with a chosen null "
        f"rejects at most {WORST_LOOK_ALIKE:g}% in every cell and {MEDIAN_LOOK_ALIKE:g}% in the "
        "median cell, at the 5% level",
        f"Over {len(known)} cells of {count:,} series it rejects {sizes.median():.1f}% in the "
        f"median cell and at most {sizes.max():.1f}%; but up to {unseen['chosen'].max():.1f}% on "
        "designs written afterwards, which are not judged. The paper's test reaches "
        f"{percent(known['plain'].max() / 100)}.",
        sizes.max() <= WORST_LOOK_ALIKE and sizes.median() <= MEDIAN_LOOK_ALIKE,
        count >= CHOSEN_SERIES,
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
