"""What each check of the limit theory must show, fixed before any was run, and its outcome."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.theory.designs import ANDREWS_5, PRINTED, PUBLISHED, THEORY
from tarma.replication.verdict import Claim, Discrepancy, Status
from tarma.replication.wording import percent
from tarma.support.phrases import in_words

RATE_FROM = 1_000
NON_GAUSSIAN = "non-Gaussian shocks"  # the check whose failure narrows the theorems
ANDREWS_LAW = "Andrews' law"
FORMULA_CHECKS = {"score", "Hessian", "covariance"}  # each is of another printed formula
SUBJECTS = {THEORY: "corrected formulas", PRINTED: "text as printed", PUBLISHED: "authors' package"}
TABLES = (
    *("designs", "score", "information", "proposition", "garch_share", "normality"),
    *("kernel", "kernel_entries", "limit", "statistic", "tails", "andrews"),
)

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Check:
    """`measure` gives rows of `subject`, `measured` and `limit`; a subject must meet them all."""

    name: str
    question: str
    passes_if: str
    quantity: str
    measure: Callable[[Tables], pd.DataFrame]


def _assumptions(tables: Tables) -> pd.DataFrame:
    broken = tables["designs"]["fails"].count()
    return pd.DataFrame({"subject": [PRINTED], "measured": [broken], "limit": [0]})


def _score(tables: Tables) -> pd.DataFrame:
    return tables["score"].assign(measured=lambda rows: rows["error"], limit=1e-6)


def _ratios(tables: Tables, against: str, gaussian: bool = True) -> pd.DataFrame:
    """The limit is 5%, plus 5% for the Hessian or 3 sqrt(6 / m) for a variance over m series."""
    rows = tables["information"].query("against == @against")
    rows = rows[(rows["law"] == "normal") == gaussian]
    noise = 0.05 if against == "Hessian" else 3 * np.sqrt(6 / rows["replications"])
    furthest = np.maximum(1 - rows["lowest"], rows["highest"] - 1)
    return rows.assign(measured=furthest, limit=0.05 + noise)


def _non_gaussian(tables: Tables) -> pd.DataFrame:
    """The corrected formulas are held to this too: no correction of a misprint changes A.3."""
    rows = _ratios(tables, "score variance", gaussian=False)
    return rows[rows["subject"] == THEORY]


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
    """The standard error of a percentage."""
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
    "from n = 1,000 on, the median uniform error falls at least as fast as 1/n to the power 0.35."
)
CHECKS = (
    Check(
        "assumptions",
        "Do the study's designs meet A.1 to A.5?",
        "no model of the study breaks one of A.1 to A.5.",
        "Models that break one",
        _assumptions,
    ),
    Check(
        "score",
        "Is the score the gradient of the log-likelihood?",
        "the analytic score is within 1e-6 of central differences, relative to its largest entry.",
        "Largest relative gap",
        _score,
    ),
    Check(
        "Hessian",
        "Is the information minus the expected Hessian?",
        "in every direction, minus the mean Hessian is within 10% of the mean information.",
        "Largest gap of the ratio from 1",
        lambda tables: _ratios(tables, "Hessian"),
    ),
    Check(
        "score variance",
        "Is the information the score's variance, with Gaussian shocks?",
        "in every direction, the score's variance over m series is within 5% + 3 √(6/m) of the "
        "mean information.",
        "Largest gap of the ratio from 1",
        lambda tables: _ratios(tables, "score variance"),
    ),
    Check(
        NON_GAUSSIAN,
        "Is it so with the non-Gaussian shocks that A.3 allows?",
        "the same bound holds with Laplace, Student-t(5) and skewed shocks.",
        "Largest gap of the ratio from 1",
        _non_gaussian,
    ),
    Check(
        "Proposition 1 (i)",
        "Does the inverse information converge uniformly?",
        _RATE,
        "Slowest slope on log n",
        lambda tables: _rate(tables, "i"),
    ),
    Check(
        "Proposition 1 (ii)",
        "Does the fitted score approach Q(r) uniformly?",
        _RATE,
        "Slowest slope on log n",
        lambda tables: _rate(tables, "ii"),
    ),
    Check(
        "normality",
        "Is Q(r) Gaussian with variance Σ(r, r)?",
        "at each quartile, each standardized component of Q(r) is within a Kolmogorov distance of "
        "0.01 of N(0, 1), plus sampling error at a joint level of 0.1%.",
        "Largest distance",
        _normality,
    ),
    Check(
        "covariance",
        "Have Q(r) and Q(s) the covariance Σ(r, s)?",
        "over m series, every covariance is within 0.02 + 4 √(2/m) of the kernel, in units of "
        "correlation.",
        "Largest gap",
        _covariance,
    ),
    Check(
        "null law",
        "Has the statistic the limit of Theorem 3?",
        "at the largest n, each model's statistic exceeds the 5% point of its own limit at a rate "
        "within one point and three standard errors of 5%.",
        "Largest gap from 5%, in points",
        _null_law,
    ),
    Check(
        ANDREWS_LAW,
        "Does Andrews' 13.18 serve as the 5% point of that limit?",
        "for each model, the limit exceeds 13.18 with a chance within one point and three standard "
        "errors of 5%.",
        "Largest gap from 5%, in points",
        _andrews_law,
    ),
    Check(
        "Andrews' table",
        "Are Andrews' values the sup-LM law on a finite grid?",
        "on a grid of 3,600 steps, each published value is exceeded at its level within four "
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


def load_tables(run: Run) -> dict[str, pd.DataFrame]:
    """The stored tables, by name without their prefix."""
    return {name: run.load(f"theory_{name}") for name in TABLES}


def claims(run: Run) -> list[Claim]:
    return [judge(load_tables(run))]


def discrepancies(run: Run) -> list[Discrepancy]:
    return explain(load_tables(run))


def judge(tables: Tables) -> Claim:
    """The authors' package is reported and decides nothing: the theorems are about the formulas."""
    results = outcomes(tables)
    failed = _failed(results, THEORY)
    if set(failed) - {NON_GAUSSIAN}:
        status = Status.NOT_REPLICATED
    elif failed or _failed(results, PRINTED):
        status = Status.CAVEAT
    else:
        status = Status.REPLICATED

    words = results.assign(outcome=np.where(results["passed"], "passes", "fails"))
    table = words.pivot(index="check", columns="subject", values="outcome")
    table = table.loc[list(CHECK), list(SUBJECTS)].rename(columns=SUBJECTS)
    other_shocks = tables["statistic"].query("subject == @THEORY and law != 'normal'")
    sizes = {
        NON_GAUSSIAN: other_shocks["above_andrews"].max(),
        ANDREWS_LAW: tables["limit"]["above_andrews"].max(),
    }
    table[f"largest size at {ANDREWS_5}, %"] = pd.Series(sizes)
    table = table.rename(index=lambda name: CHECK[name].question)

    finding = "Simulation bears it out for Gaussian shocks"
    if status == Status.NOT_REPLICATED:
        finding = f"Simulation contradicts it ({in_words(failed)})"
    elif corrected := FORMULA_CHECKS.intersection(_failed(results, PRINTED)):
        finding += f" once we correct {len(corrected)} of the formulas"
    return Claim(
        "limit theory",
        "sLMg has the stated large-sample distribution",
        f"{finding}; the paper's critical value gives up to {percent(sizes[ANDREWS_LAW])} false "
        f"alarms, or {percent(sizes[NON_GAUSSIAN])} with other shocks (proofs not audited).",
        status,
        "The claim is not replicated if the corrected formulas fail a check with Gaussian shocks. "
        "It has a caveat if they fail with other shocks, or if the text as printed fails one.",
        table.rename_axis(columns=None),
        "Every check, and its outcome. A dash marks one that was not run. The text as printed is "
        "checked only where we suspected a fault, and one misprint can fail several checks. The "
        "sizes are those in the limit, and with non-Gaussian shocks at "
        f"n = {other_shocks['n'].max():,}.",
    )


def explain(tables: Tables) -> list[Discrepancy]:
    """One entry for each check that the text, or the corrected theory, fails."""
    results = outcomes(tables)
    designs = tables["designs"]
    kernel = tables["kernel"].query("subject == @PRINTED")
    critical_values = tables["limit"]["critical_value"]
    ratios = tables["information"]
    printed = ratios.query("subject == @PRINTED and against == 'Hessian' and law == 'normal'")
    heavy = ratios.query("subject == @THEORY and against != 'Hessian' and law != 'normal'")
    known = {
        "assumptions": Discrepancy(
            "Assumptions A.1 to A.5",
            f"With A.2 corrected, {designs['fails'].notna().sum()} of the study's {len(designs)} "
            "models break one.",
            "The text's power case C, (0.8, 0.1), has no fourth moment; with φ = θ = 0 the "
            "ARMA(1,1) null is not identified.",
        ),
        "score": Discrepancy(
            "The recursion for the derivative of h",
            "As printed, it does not give the gradient of the log-likelihood for GARCH(1,2).",
            "A misprint: the GARCH terms carry lag i where lag j is meant.",
        ),
        "Hessian": Discrepancy(
            "The information matrix Λ(r)",
            f"The Hessian is {printed['lowest'].min():.2f} to {printed['highest'].max():.2f} times "
            "the printed matrix, by model and direction.",
            "A misprint: 1/(2h) for 1/(2h²).",
        ),
        "covariance": Discrepancy(
            "The covariance kernel Σ(r, s)",
            f"It misses the simulated covariance by up to {kernel['largest_gap'].max():.1f} in "
            "units of correlation.",
            "With MA or GARCH terms, its first term must be the cross moment of the derivatives at "
            "the two thresholds, not the moment at the lower one.",
        ),
        NON_GAUSSIAN: Discrepancy(
            "Shocks that A.3 allows",
            f"The score's variance is up to {heavy['highest'].max():.2f} times the information.",
            "The information is the score's variance if the shocks have skewness 0 and kurtosis 3, "
            "which A.3 omits.",
        ),
        ANDREWS_LAW: Discrepancy(
            f"The critical value {ANDREWS_5}",
            f"The limit's 5% point is {critical_values.min():.1f} to {critical_values.max():.1f}, "
            "by model.",
            "Andrews' table is for a break in time; a threshold's limit depends on the model.",
        ),
    }
    found = [known[check] for check in _failed(results, PRINTED) if check in known]
    for check in _failed(results, THEORY):
        if check == NON_GAUSSIAN:
            found.append(known[check])
        else:
            difference = f"It fails, and would pass if {CHECK[check].passes_if}"
            found.append(Discrepancy(f"Theory: {check}", difference))
    return found


def _failed(results: pd.DataFrame, subject: str) -> list[str]:
    return list(results.loc[(results["subject"] == subject) & ~results["passed"], "check"])
