"""The audit's stored tables as the notebook shows them, and sentences computed from them."""

import pandas as pd

from tarma.replication.theory.criteria import PRINTED, PUBLISHED, THEORY, Tables, rates
from tarma.replication.theory.limits import ANDREWS_5
from tarma.replication.theory.models import DF, NON_GAUSSIAN, TRIM


def designs(tables: Tables) -> pd.DataFrame:
    """One row for each design and GARCH case."""
    groups = tables["designs"].groupby(["design", "case"], sort=False)
    return pd.DataFrame(
        {
            "a₁": groups["alpha"].first(),
            "b₁": groups["beta"].first(),
            "radius": groups["radius"].first(),
            "models": groups.size(),
            "that fail": groups["fails"].count(),
            "condition not met": groups["fails"].agg(lambda c: "; ".join(c.dropna().unique())),
        }
    )


def case_b(tables: Tables) -> pd.DataFrame:
    """The corrected information's ratios in the model that is run under every law."""
    rows = tables["information"]
    return rows[(rows["subject"] == THEORY) & (rows["model"] == NON_GAUSSIAN[0].label)]


def slopes(tables: Tables) -> pd.DataFrame:
    rows = rates(tables["proposition"]).assign(part=lambda rows: "(" + rows["part"] + ")")
    return _by_subject(rows, ["part", "model"], "slope").sort_index()


def garch_shares(tables: Tables) -> pd.DataFrame:
    return _by_subject(tables["garch_share"], ["model"], "percent")


def rejections(tables: Tables) -> pd.DataFrame:
    rows = tables["statistic"].rename(columns={"law": "shocks"})
    columns = {"above the limit's 5% point": "above_limit", f"above {ANDREWS_5}": "above_andrews"}
    index = ["model", "shocks", "n"]
    return pd.concat({name: _by_subject(rows, index, c) for name, c in columns.items()}, axis=1)


def failed_fits(table: pd.DataFrame) -> str:
    rows = table.drop_duplicates([key for key in ("subject", "model", "law", "n") if key in table])
    total = rows["failures"].sum() + rows["replications"].sum()
    return f"Failed fits, which are left out: {rows['failures'].sum():,} of {total:,}."


def on_kernel(tables: Tables) -> str:
    least = tables["kernel"].set_index("subject").loc[PRINTED, "least_eigenvalue"]
    return (
        "A covariance kernel has no negative eigenvalue. The printed one has some in "
        f"{(least < -1e-6).sum()} of the {len(least)} models."
    )


def on_limits(tables: Tables) -> str:
    limit = tables["limit"]
    value, size = limit["critical_value"], limit["above_andrews"]
    error = (size.median() * (100 - size.median()) / limit["replications"].min()) ** 0.5
    return (
        f"Over these {len(limit)} models the limit's 5% point runs from {value.min():.1f} to "
        f"{value.max():.1f}, with a median of {value.median():.1f}. A test at {ANDREWS_5} thus has "
        f"a large-sample size of {size.min():.1f}% to {size.max():.1f}%, with a median of "
        f"{size.median():.1f}% and a Monte Carlo error of about {error:.1f} points. It is largest "
        f"for {limit.loc[size.idxmax(), 'model']}. A test with `bootstrap=999` uses no table."
    )


def on_andrews(tables: Tables) -> str:
    rows = tables["andrews"].set_index(["df", "trim", "level"])
    gap, used = rows["continuous"] - rows["published"], rows.loc[DF, TRIM, 5]
    return (
        f"The continuous law's values less the {len(rows)} published ones run from {gap.min():.2f} "
        f"to {gap.max():.2f}. In place of {ANDREWS_5} it gives {used['continuous']:.2f}."
    )


def _by_subject(rows: pd.DataFrame, index: list[str], column: str) -> pd.DataFrame:
    wide = rows.pivot(index=index, columns="subject", values=column)
    order = rows.drop_duplicates(index).set_index(index).index
    return wide.loc[order, [THEORY, PUBLISHED]].rename_axis(columns=None)
