"""Does the recommended version hold its size, and at what cost in power?

The criteria were fixed first. The version was then chosen in a pilot on the same cells, and is
judged here on fresh series.
"""

import pandas as pd

from tarma.replication.extension.task import RECOMMENDED
from tarma.replication.run import Run
from tarma.replication.verdict import Claim, Status

BAND = (3.5, 6.5)  # percent: sizes that count as near the nominal 5
SHARE_IN_BAND = 0.9
LARGEST_SIZE = 8.0
LARGEST_LOSS = 5.0  # points of size-corrected power, on average under Gaussian innovations
REPLICATIONS_NEEDED = 5000
LOOK_ALIKE_LIMITS = (10.0, 6.5)  # percent: in the worst cell and in the median one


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
    versions = judge(run.load("extension/size"), run.load("extension/power"))
    return [_judge_look_alikes(run.load("extension/look_alikes")), *versions]


def _judge_look_alikes(table: pd.DataFrame) -> Claim:
    sizes, count = table["chosen"], table["series"].min()
    holds = sizes.max() <= LOOK_ALIKE_LIMITS[0] and sizes.median() <= LOOK_ALIKE_LIMITS[1]
    status = Status.REPLICATED if holds else Status.NOT_REPLICATED
    return Claim(
        "chosen null",
        "Our extension, not the paper's claim: on linear series with seasons, shifts, trends or "
        "outliers, the test with a chosen null rejects at most {:g}% in every "
        "cell and {:g}% in the "
        "median cell, at the 5% level".format(*LOOK_ALIKE_LIMITS),
        f"Over {len(table)} cells of {count:,} series it rejects "
        f"{sizes.median():.1f}% in the median "
        f"cell and at most {sizes.max():.1f}%. The paper's test reaches "
        f"{table['plain'].max():.0f}%.",
        status if count >= 1000 else Status.NOT_CHECKABLE,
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
        return Claim(topic, f"Our extension, not the paper's claim: {statement}", evidence, status)

    return [
        claim(
            "robust size",
            f"robust sLMg with the residual bootstrap has a size of {BAND[0]}% to {BAND[1]}% in "
            f"{SHARE_IN_BAND:.0%} of the cells and never above {LARGEST_SIZE:g}%, under Gaussian, "
            "t(5) and skewed innovations",
            f"Its size lies in the band in {ours['in_band']} of {ours['cells']} cells and reaches "
            f"{ours['largest']:.1f}%. For the plain test the figures are {plain['in_band']} cells "
            f"and {plain['largest']:.1f}%.",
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
