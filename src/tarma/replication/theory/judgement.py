"""What the audit's stored tables say about the paper's limit theory."""

import pandas as pd

from tarma.replication.run import Run
from tarma.replication.theory.audit import load_tables
from tarma.replication.theory.criteria import CHECK, PRINTED, PUBLISHED, THEORY, Tables, outcomes
from tarma.replication.theory.limits import ANDREWS_5
from tarma.replication.verdict import Claim, Discrepancy, Status


def claims(run: Run) -> list[Claim]:
    return [judge(load_tables(run))]


def discrepancies(run: Run) -> list[Discrepancy]:
    return explain(load_tables(run))


def judge(tables: Tables) -> Claim:
    """Not replicated if the corrected formulas fail a check; a caveat if only the text does."""
    results = outcomes(tables)
    checks = results.loc[results["subject"] == THEORY, "check"]
    failed, printed = _failed(results, THEORY), _failed(results, PRINTED)
    passed = len(checks) - len(failed)
    evidence = f"With misprints and kernel corrected, it passes {passed} of {len(checks)} checks"
    evidence += f" (not: {', '.join(failed[:2])}{', …' * (len(failed) > 2)})." if failed else "."
    caveats = {
        "covariance": " The printed covariance kernel fails with MA terms.",
        "non-Gaussian shocks": " The shocks need Gaussian third and fourth moments.",
        "Andrews' law": f" The limit exceeds {ANDREWS_5} with chance "
        f"{_span(tables['limit']['above_andrews'], 1)}%, by model.",
    }
    evidence += "".join(text for check, text in caveats.items() if check in printed)
    status = Status.NOT_REPLICATED if failed else Status.CAVEAT if printed else Status.REPLICATED
    statement = "Under the null, sLMg has the limit law that the theorems give"
    return Claim("limit theory", statement, evidence, status)


def explain(tables: Tables) -> list[Discrepancy]:
    """One entry for each check that the text, or the corrected theory, fails."""
    results = outcomes(tables)
    designs, kernel = tables["designs"], tables["kernel"].query("subject == @PRINTED")
    ratios = tables["information"]
    printed = ratios.query("subject == @PRINTED and against == 'Hessian' and law == 'normal'")
    heavy = ratios.query("subject == @THEORY and against != 'Hessian' and law != 'normal'")
    known = {
        "assumptions": Discrepancy(
            "Assumptions A.1 to A.5",
            f"{designs['fails'].notna().sum()} of the study's {len(designs)} models break one.",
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
            "Its first term is the moment at the lower threshold. MA and GARCH terms mix dates, so "
            "it must be the cross moment of the derivatives at the two thresholds.",
        ),
        "non-Gaussian shocks": Discrepancy(
            "Shocks that A.3 allows",
            f"The score's variance is up to {heavy['highest'].max():.2f} times the information.",
            "The two are equal if the shocks have skewness 0 and kurtosis 3, which A.3 omits.",
        ),
        "Andrews' law": Discrepancy(
            f"The critical value {ANDREWS_5}",
            f"The limit's 5% point is {_span(tables['limit']['critical_value'], 1)}, by model.",
            "Andrews' table is for a break in time; a threshold's limit depends on the model.",
        ),
    }
    found = [known[check] for check in _failed(results, PRINTED) if check in known]
    return found + [
        Discrepancy(f"Theory: {check}", f"Not met: {CHECK[check].criterion}")
        for check in _failed(results, THEORY)
    ]


def criterion(check: str) -> str:
    """The criterion of a check, in markdown."""
    return f"**Criterion: {check}.** {CHECK[check].criterion}"


def finding(tables: Tables, check: str) -> str:
    """Its outcome, in markdown."""
    rows = outcomes(tables).query("check == @check").itertuples()
    names = {THEORY: "`theory`", PUBLISHED: "`published`", PRINTED: "the text as printed"}
    parts = [
        f"{names[row.subject]} **{'passes' if row.passed else 'fails'}** "
        f"({_figure(row.measured)}, limit {_figure(row.limit)})"
        for row in rows
    ]
    return f"**Outcome: {check}.** {CHECK[check].quantity}: {'; '.join(parts)}."


def scoreboard(tables: Tables) -> pd.DataFrame:
    """A row a check, a column a subject."""
    results = outcomes(tables)
    results["outcome"] = results["passed"].map({True: "passes", False: "fails"})
    board = results.pivot(index="check", columns="subject", values="outcome")
    board = board.reindex(index=list(CHECK), columns=[THEORY, PRINTED, PUBLISHED])
    board.insert(0, "statement", [check.statement for check in CHECK.values()])
    return board.rename_axis(columns=None)


def _failed(results: pd.DataFrame, subject: str) -> list[str]:
    return list(results.loc[(results["subject"] == subject) & ~results["passed"], "check"])


def _span(values: pd.Series, digits: int) -> str:
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}"


def _figure(value: float) -> str:
    # Digits this small are rounding error, which differs between processors.
    return "under 1e-07" if 0 < value < 1e-7 else f"{value:.3g}".replace("-", "\N{MINUS SIGN}")
