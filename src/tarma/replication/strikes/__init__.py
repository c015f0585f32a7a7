"""The paper's applied section. Its analysis is two notebooks; this part judges their numbers.

They run on the Italian series if the user has it, and else on a simulated one.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tarma.errors import InputError
from tarma.montecarlo.experiment import Experiment
from tarma.replication.manifest import checksum
from tarma.replication.paths import NOTEBOOKS
from tarma.replication.run import Run
from tarma.replication.stand_in.explanations import (
    ARIMA,
    FALL,
    KINDS,
    LARGE_FALLS,
    SMALL_FALLS,
    reaching,
)
from tarma.replication.stand_in.model import published, stable_stand_in
from tarma.replication.strikes.comparison import AGREES, DIFFERS, MISPRINT, NOT_COMPUTED, compare
from tarma.replication.verdict import UNEXPLAINED, Claim, Discrepancy, Status
from tarma.replication.wording import span
from tarma.support.p_values import p_statement

ITALIAN_FILE = "italy_strikes.csv"
START, END = "1949-01", "2009-12"
ANALYSIS = ("05_strikes", "05a_threshold_model")
LEVEL = 0.05
STATEMENT = "There is a threshold in the Italian strikes"
RULE = (
    "Not checkable without the Italian series. With it, replicated if the paper's test and our "
    "robust version both reject linearity at 5%, and the printed numbers of that test and of the "
    "threshold model's mean all agree with ours. With a caveat if the paper's test rejects and the "
    "rest does not all hold. Otherwise not replicated."
)


def experiments(run: Run) -> list[Experiment]:
    """None: this part runs no Monte Carlo study."""
    return []


def compute(run: Run) -> None:
    """Store the notebooks' numbers on the Italian file, never the file; or simulate a series."""
    file = run.raw / ITALIAN_FILE
    digest = checksum(file) if file.exists() else ""
    run.save("strikes_source", pd.DataFrame({"italian": [file.exists()], "sha256": [digest]}))
    if file.exists():
        run.save("strikes_numbers", _numbers_of_notebooks(run, file))
        run.path("strikes_simulated").unlink(missing_ok=True)  # from a run before the file came
    else:
        run.save("strikes_simulated", stable_stand_in(run.seed))
        run.path("strikes_numbers").unlink(missing_ok=True)
    run.save_all(derived(run))


def _numbers_of_notebooks(run: Run, file: Path) -> pd.DataFrame:
    """The verdict is drawn before any page is, so the notebooks are executed for it in scratch."""
    from tarma.replication.execute import execute_notebook  # which needs the extra

    found = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = replace(run, root=Path(folder))
        for name in ANALYSIS:
            parameters = {"data_file": str(file), "start": START, "end": END}
            parameters["numbers_file"] = str(scratch.path(name))
            execute_notebook(NOTEBOOKS / f"{name}.ipynb", scratch, parameters)
            found.append(scratch.load(name))
    return pd.concat(found)


def derived(run: Run) -> dict[str, pd.DataFrame]:
    return {"strikes_comparison": compare(_stored_numbers(run) if is_italian(run) else None)}


def is_italian(run: Run) -> bool:
    """Whether the stored results are of the Italian series. A file added since changes nothing."""
    return bool(run.load("strikes_source")["italian"].item())


def italian_file(run: Run) -> Path:
    """The file that the stored results come from, if it is still as it was."""
    file = run.raw / ITALIAN_FILE
    digest = run.load("strikes_source", dtype={"sha256": str})["sha256"].item()
    if not file.exists() or checksum(file) != digest:
        raise InputError(
            f"The stored results come from a version of {file} that is no longer there. "
            f"Run `tarma replicate --profile {run.profile} --only strikes`."
        )
    return file


def _stored_numbers(run: Run) -> pd.DataFrame:
    return run.load("strikes_numbers", index_col=["step", "quantity"])


def claims(run: Run) -> list[Claim]:
    if is_italian(run):
        return [judge(_stored_numbers(run)["value"], run.load("strikes_comparison"))]
    return [judge_without_data(run.load("stand_in/explanations"))]


def judge(values: pd.Series, comparison: pd.DataFrame) -> Claim:
    """The claim by `RULE`, from our `values` on the Italian series."""
    p_value = values["slmg", "p_value"]
    robust = values["slmg_robust", "p_value"]
    agrees = comparison.loc[comparison["step"].isin(["slmg", "tarma"]), "status"] == AGREES
    if p_value > LEVEL:
        status = Status.NOT_REPLICATED
    elif robust <= LEVEL and agrees.all():
        status = Status.REPLICATED
    else:
        status = Status.CAVEAT
    found = {
        "the paper's test": p_statement(p_value),
        "our robust version": p_statement(robust),
        "printed numbers that agree": f"{agrees.sum()} of {len(agrees)}",
    }
    evidence = (
        "On the Italian file the paper's test gives {} and a robust version {}, and {} printed "
        "numbers of the test and the model agree with ours."
    ).format(*found.values())
    table = pd.Series(found, name="found").rename_axis("on the Italian file").to_frame()
    return Claim("strikes", STATEMENT, evidence, status, RULE, table, "What the status rests on.")


def judge_without_data(explanations: pd.DataFrame) -> Claim:
    """The claim cannot be checked. Its table says how telling the published statistic is."""
    table = reaching(explanations)
    extremes = table[["least", "most"]]
    threshold = extremes.loc[[KINDS["printed"], KINDS["calibrated"]]].stack()
    ours = extremes.loc[[KINDS[FALL], SMALL_FALLS, LARGE_FALLS]].stack()
    evidence = (
        f"We lack the series. The published statistic is reached by {span(threshold)} of series "
        f"simulated from the paper's threshold model, {span(extremes.loc[KINDS[ARIMA]])} from its "
        f"linear model, and {span(ours)} from linear ones with seasons or a break, devised "
        "afterwards."
    )
    caption = (
        "**Simulated series whose sLMg reaches the published "
        f"{published()['slmg', 'statistic']:g}**, in percent of {explanations['series'].min():,} "
        "for each design. A fall is in log10 hours."
    )
    digits = dict.fromkeys(["least", "mean", "most"], ".0p")
    return Claim("strikes", STATEMENT, evidence, Status.NOT_CHECKABLE, RULE, table, caption, digits)


def discrepancies(run: Run) -> list[Discrepancy]:
    """Each step's numbers that do not agree. Without the series, those are critical values."""
    comparison = run.load("strikes_comparison")
    causes = {DIFFERS: UNEXPLAINED, NOT_COMPUTED: "The step did not run."}
    found = [
        Discrepancy(
            f"Italian strikes, {step}",
            "; ".join(_difference(row) for _, row in rows.iterrows()),
            causes[status],
        )
        for (step, status), rows in comparison.groupby(["step", "status"], sort=False)
        if status in causes
    ]
    return found + [_misprint(row) for _, row in comparison.iterrows() if row["status"] == MISPRINT]


def _misprint(row: pd.Series) -> Discrepancy:
    """The critical value of MZ-alpha, with what correcting it does to the paper's decisions."""
    statistics = published().filter(regex="(strikes|salary|price)_mz_alpha")
    changed = ((statistics < row["published"]) != (statistics < row["ours"])).sum()
    return Discrepancy(
        "Unit-root tables, 5% critical value of MZ\N{GREEK SMALL LETTER ALPHA}",
        f"Published as {row['published']:.2f}; Ng and Perron (2001) give {row['ours']:g}.",
        f"A misprint, which changes {changed or 'none'} of the paper's {len(statistics)} decisions "
        "with that test.",
    )


def _difference(row: pd.Series) -> str:
    def number(name: str) -> str:
        error = row[f"{name}_std_error"]
        return f"{row[name]:.4g}" + ("" if pd.isna(error) else f" ({error:.2g})")

    ours = "not computed" if pd.isna(row["ours"]) else number("ours")
    return f"{row['quantity']}: published {number('published')}, ours {ours}"
