"""What the stored strikes results say about the paper's applied claim."""

import pandas as pd

from tarma.analysis.items import LEVEL
from tarma.replication.run import Run
from tarma.replication.stand_in.explanations import say_separation, say_separation_briefly
from tarma.replication.strikes.comparison import (
    AGREES,
    DIFFERS,
    MISPRINT,
    NOT_COMPUTED,
    UNAVAILABLE,
)
from tarma.replication.strikes.store import is_italian, stored_numbers
from tarma.replication.verdict import UNEXPLAINED, Claim, Discrepancy, Status
from tarma.support.p_values import p_statement

STATEMENT = "There is a threshold in the Italian strikes"


def claims(run: Run) -> list[Claim]:
    comparison = run.load("strikes_comparison")
    if is_italian(run):
        evidence, status = judge(stored_numbers(run)["value"], comparison)
        summary = evidence
    else:
        status = Status.NOT_CHECKABLE
        checked = comparison.loc[comparison["status"] != UNAVAILABLE, "status"]
        evidence = (
            f"The Italian series are not public, so {len(comparison) - len(checked)} of the "
            f"{len(comparison)} published numbers cannot be checked. The other {len(checked)} are "
            f"critical values quoted from tables: {(checked == AGREES).sum()} match their "
            f"sources, and {(checked != AGREES).sum()} is wrong. Every step "
            "runs on a simulated stand-in, which counts neither for nor against the paper."
        )
        summary = (
            f"The series is not public. Of the {len(checked)} critical values quoted for it, "
            f"{(checked != AGREES).sum()} is wrong."
        )
    if run.path("stand_in/explanations").exists():
        explanations = run.load("stand_in/explanations")
        evidence += f" {say_separation(explanations)}"
        summary += f" {say_separation_briefly(explanations)}"
    return [Claim("strikes", STATEMENT, evidence, status, summary)]


def judge(values: pd.Series, comparison: pd.DataFrame) -> tuple[str, Status]:
    """Judge the claim on the Italian series.

    It replicates if the paper's own test rejects linearity, the robust test does too, and the
    numbers of that test and of the threshold model agree. The first alone earns a caveat.
    """
    if ("slmg_published", "p_value") not in values.index:
        return "The sLMg test could not be computed on the Italian file.", Status.NOT_CHECKABLE
    test = values["slmg_published"]
    robust = values.get(("slmg_robust", "p_value"))
    agrees = comparison["status"] == AGREES
    evidence = (
        f"On the Italian file, sLMg is {test['statistic']:.2f} ({p_statement(test['p_value'])}); "
        f"robust version: {'not computed' if robust is None else p_statement(robust)}. "
        f"{agrees.sum()} of the {len(comparison)} published numbers agree."
    )
    if test["p_value"] > LEVEL:
        return evidence, Status.NOT_REPLICATED
    central = agrees[comparison["step"].isin(["slmg", "tarma"])].all()
    confirmed = robust is not None and robust <= LEVEL
    return evidence, Status.REPLICATED if central and confirmed else Status.CAVEAT


def discrepancies(run: Run) -> list[Discrepancy]:
    """With the Italian series, each step's numbers that do not agree.

    Without it only a critical value could be here, and the errata have that.
    """
    if not is_italian(run):
        return []
    comparison = run.load("strikes_comparison")
    causes = {DIFFERS: UNEXPLAINED, MISPRINT: "A misprint.", NOT_COMPUTED: "The step did not run."}
    faults = comparison[comparison["status"].isin(causes)]
    return [
        Discrepancy(
            f"Italian strikes, {step}",
            "; ".join(_difference(row) for _, row in rows.iterrows()),
            causes[status],
        )
        for (step, status), rows in faults.groupby(["step", "status"], sort=False)
    ]


def _difference(row: pd.Series) -> str:
    def number(name: str) -> str:
        error = row[f"{name}_std_error"]
        return f"{row[name]:.4g}" + ("" if pd.isna(error) else f" ({error:.2g})")

    ours = "not computed" if pd.isna(row["ours"]) else number("ours")
    return f"{row['quantity']}: published {number('published')}, ours {ours}"
