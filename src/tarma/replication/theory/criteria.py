"""What each check of the limit theory must show, fixed before any was run, and its outcome.

A check is put to several subjects. `THEORY` is the paper's formulas with their misprints put right,
as this library computes them, and the limit theory stands or falls with it. `PRINTED` is the text
to the letter, and `PUBLISHED` the program behind the paper's tables.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

THEORY, PRINTED, PUBLISHED = "theory", "as printed", "published"
RATE_FROM = 1_000

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Check:
    """`measure` gives rows of `subject`, `measured` and `limit`; a subject must meet them all."""

    name: str
    statement: str
    criterion: str
    quantity: str
    measure: Callable[[Tables], pd.DataFrame]


def _assumptions(tables: Tables) -> pd.DataFrame:
    broken = tables["designs"]["fails"].count()
    return pd.DataFrame({"subject": [PRINTED], "measured": [broken], "limit": [0]})


def _score(tables: Tables) -> pd.DataFrame:
    return tables["score"].assign(measured=lambda rows: rows["error"], limit=1e-6)


def _ratios(tables: Tables, against: str, gaussian: bool = True) -> pd.DataFrame:
    rows = tables["information"].query("against == @against")
    rows = rows[(rows["law"] == "normal") == gaussian]
    noise = 0.05 if against == "Hessian" else 3 * np.sqrt(6 / rows["replications"])
    furthest = np.maximum(1 - rows["lowest"], rows["highest"] - 1)
    return rows.assign(measured=furthest, limit=0.05 + noise)


def _non_gaussian(tables: Tables) -> pd.DataFrame:
    rows = _ratios(tables, "score variance", gaussian=False)
    return rows[rows["subject"] == THEORY].assign(subject=PRINTED)


def rates(errors: pd.DataFrame) -> pd.DataFrame:
    """The slope of log median error on log n, for each part, subject and model."""
    late = errors[errors["n"] >= RATE_FROM].groupby(["part", "subject", "model"], sort=False)
    slopes = late[["n", "median"]].apply(
        lambda rows: np.polyfit(np.log(rows["n"]), np.log(rows["median"]), 1)[0]
    )
    return slopes.rename("slope").reset_index()


def _rate(tables: Tables, part: str) -> pd.DataFrame:
    rows = rates(tables["proposition"]).query("part == @part")
    return rows.assign(measured=rows["slope"], limit=-0.35)


def _normality(tables: Tables) -> pd.DataFrame:
    rows = tables["normality"]
    # The Dvoretzky-Kiefer-Wolfowitz bound, at a level of 0.1% over all the rows.
    noise = np.sqrt(np.log(2 * len(rows) / 0.001) / (2 * rows["replications"]))
    return rows.assign(subject=THEORY, measured=rows["distance"], limit=0.01 + noise)


def _covariance(tables: Tables) -> pd.DataFrame:
    rows = tables["kernel"]
    limit = 0.02 + 4 * np.sqrt(2 / rows["replications"])
    return rows.assign(measured=rows["largest_gap"], limit=limit)


def _binomial(replications: pd.Series, percent: pd.Series | float = 5.0) -> pd.Series:
    return np.sqrt(percent * (100 - percent) / replications)


def _null_law(tables: Tables) -> pd.DataFrame:
    rows = tables["statistic"].query("law == 'normal' and n == n.max()")
    limit = 1 + 3 * _binomial(rows["replications"])
    return rows.assign(measured=(rows["above_limit"] - 5).abs(), limit=limit)


def _andrews_law(tables: Tables) -> pd.DataFrame:
    rows = tables["limit"]
    limit = 1 + 3 * _binomial(rows["replications"])
    return rows.assign(subject=PRINTED, measured=(rows["above_andrews"] - 5).abs(), limit=limit)


def _andrews_table(tables: Tables) -> pd.DataFrame:
    rows = tables["andrews"]
    gap = (rows["grid_above"] - rows["level"]).abs()
    limit = 4 * np.sqrt(2) * _binomial(rows["replications"], rows["level"])
    return rows.assign(subject=THEORY, measured=gap, limit=limit)


_RATE = (
    "From n = 1,000 on, the median uniform error falls at least as fast as 1/n to the power 0.35."
)
CHECKS = (
    Check(
        "assumptions",
        "The study's designs meet A.1 to A.5",
        "No model of the study breaks one of A.1 to A.5.",
        "Models that break one",
        _assumptions,
    ),
    Check(
        "score",
        "The score is the gradient of the log-likelihood",
        "The analytic score is within 1e-6 of central differences, relative to its largest entry.",
        "Largest relative gap",
        _score,
    ),
    Check(
        "Hessian",
        "The information is minus the expected Hessian",
        "In every direction, minus the mean Hessian is within 10% of the mean information.",
        "Largest gap of the ratio from 1",
        lambda tables: _ratios(tables, "Hessian"),
    ),
    Check(
        "score variance",
        "The information is the score's variance, with Gaussian shocks",
        "In every direction, the score's variance over m series is within 5% + 3 √(6/m) of the "
        "mean information.",
        "Largest gap of the ratio from 1",
        lambda tables: _ratios(tables, "score variance"),
    ),
    Check(
        "non-Gaussian shocks",
        "The information is the score's variance, with any shocks that A.3 allows",
        "That of the score's variance, with Laplace, Student-t(5) and skewed shocks.",
        "Largest gap of the ratio from 1",
        _non_gaussian,
    ),
    Check(
        "Proposition 1 (i)",
        "The inverse information converges uniformly",
        _RATE,
        "Slowest slope on log n",
        lambda tables: _rate(tables, "i"),
    ),
    Check(
        "Proposition 1 (ii)",
        "The fitted score approaches Q(r) uniformly",
        _RATE,
        "Slowest slope on log n",
        lambda tables: _rate(tables, "ii"),
    ),
    Check(
        "normality",
        "Q(r) is Gaussian with variance Σ(r, r)",
        "At each quartile, each standardized component of Q(r) is within a Kolmogorov distance of "
        "0.01 of N(0, 1), plus sampling error at a joint level of 0.1%.",
        "Largest distance",
        _normality,
    ),
    Check(
        "covariance",
        "Q(r) and Q(s) have covariance Σ(r, s)",
        "Over m series, every covariance is within 0.02 + 4 √(2/m) of the kernel, in units of "
        "correlation.",
        "Largest gap",
        _covariance,
    ),
    Check(
        "null law",
        "The statistic has the theorem's limit",
        "At the largest n, each model's statistic exceeds the 5% point of its own limit at a rate "
        "within one point and three standard errors of 5%.",
        "Largest gap from 5%, in points",
        _null_law,
    ),
    Check(
        "Andrews' law",
        "Andrews' 13.18 serves as the 5% point of that limit",
        "For each model, the limit exceeds 13.18 with a chance within one point and three standard "
        "errors of 5%.",
        "Largest gap from 5%, in points",
        _andrews_law,
    ),
    Check(
        "Andrews' table",
        "Andrews' values are the sup-LM law on a finite grid",
        "On a grid of 3,600 steps, each published value is exceeded at its level within four "
        "standard errors, allowing the table as much Monte Carlo error as our simulation.",
        "Gap from the level in points, where it is worst",
        _andrews_table,
    ),
)
CHECK = {check.name: check for check in CHECKS}


def outcome(check: Check, tables: Tables) -> pd.DataFrame:
    """One row a subject: the case that is worst against its limit, and whether it passes."""
    rows = check.measure(tables).reset_index(drop=True)
    # A figure that could not be computed counts as the worst, and fails.
    excess = (rows["measured"] - rows["limit"]).fillna(np.inf)
    worst = excess.groupby(rows["subject"], sort=False).idxmax().to_numpy()
    result = rows.loc[worst, ["subject", "measured", "limit"]].assign(passed=excess[worst] <= 0)
    result.insert(0, "check", check.name)
    return result.reset_index(drop=True)


def outcomes(tables: Tables) -> pd.DataFrame:
    """The outcome of every check."""
    return pd.concat([outcome(check, tables) for check in CHECKS], ignore_index=True)
