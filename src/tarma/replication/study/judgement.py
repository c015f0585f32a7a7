"""The paper's four Monte Carlo claims, by the criteria in docs/replication.md.

Each is judged both ways: for the tests as the paper's formulas define them (convention `theory`),
and as its tables were computed (convention and design `tables`). It gets the weaker status. Each
`*_evidence` is the table that a claim's status and sentences are read from. Whether the printed
numbers are reproduced is the question of `comparison`.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study.comparison import PAPER_REPLICATIONS, published

# The notebooks of version 0.1.0 take these from here.
from tarma.replication.study.departures import accumulated_noise as accumulated_noise
from tarma.replication.study.departures import exact_fit as exact_fit
from tarma.replication.study.departures import one_start as one_start
from tarma.replication.study.departures import power_design as power_design
from tarma.replication.study.departures import undersize as undersize
from tarma.replication.study.designs import WORST_NOISE_CELL
from tarma.replication.verdict import Claim, Status, weakest
from tarma.replication.wording import integers, percent, percents, signed, span
from tarma.support.phrases import in_words

OVERSIZED = 7.5  # percent
FEW, SOME = 0.10, 1 / 3  # shares of the cells
MEAN_LOSS, WORST_LOSS = 5.0, 10.0  # points of power
NOISE_HARM = 2.5  # points of size

# The rows of a table of evidence. The published numbers are shown, and decide no status.
FORMULAS, TABLES, PUBLISHED = "by the formulas", "as in the tables", "published"
FORMULAS_TEXT = "by the formulas, text's design"


def claims(run: Run) -> list[Claim]:
    """The four claims, then the size claim at each sample size."""
    size = run.load("size")
    return [
        slmg_size(size),
        slm_size(size),
        power(run.load("power_size_corrected")),
        noise(run.load("noise_size"), run.load("noise_long")),
        *slmg_size_by_n(size),
    ]


def oversized(rows: pd.DataFrame) -> pd.Series:
    """Which sizes exceed 7.5% by more than two standard errors. A cell with no result counts."""
    return ~(rows["percent"] - 2 * rows["std_error"] <= OVERSIZED)


def slmg_size_evidence(size: pd.DataFrame) -> pd.DataFrame:
    """For each way and n: sLMg's sizes over the cells, and how many are `oversized`."""
    rows = _with_published(size, "size").query("test == 'sLMg'")
    cells = rows.assign(oversized=oversized(rows)).groupby(["computed", "n"], sort=False)
    return cells.agg(
        smallest=("percent", "min"),
        median=("percent", "median"),
        largest=("percent", "max"),
        oversized=("oversized", "sum"),
        cells=("oversized", "size"),
    )


def slmg_size(size: pd.DataFrame) -> Claim:
    """Replicated if at every n few cells are oversized; with a caveat if at most a third are."""
    table = slmg_size_evidence(size)
    formulas = table.loc[FORMULAS]
    tables = table.loc[TABLES]
    evidence = (
        f"At n = {integers(formulas.index)}, the paper's formulas give a size clearly above "
        f"{OVERSIZED}% in {integers(formulas['oversized'])} of {formulas['cells'].max()} designs, "
        f"with medians of {percents(formulas['median'], 1)} and at worst "
        f"{percent(formulas['largest'].max(), 1)}. Computed as its tables were, the counts are "
        f"{integers(tables['oversized'])}, the medians {percents(tables['median'], 1)}, and the "
        f"worst {percent(tables['largest'].max(), 1)}."
    )
    ours = table.loc[[FORMULAS, TABLES]]
    most_oversized = ours["oversized"].groupby("n").max()
    summary = (
        f"The median size is {span(ours['median'], 1)}. It is over two standard errors above "
        f"{OVERSIZED}% in up to {integers(most_oversized)} of {formulas['cells'].max()} designs at "
        f"n = {integers(most_oversized.index)}, and at worst {percent(ours['largest'].max(), 1)}."
    )
    statement = "sLMg holds its 5% size, from n = 100 on"
    by_formulas = _size_status(formulas)
    by_tables = _size_status(tables)
    return _both_ways("sLMg size", statement, evidence, summary, by_formulas, by_tables)


def slmg_size_by_n(size: pd.DataFrame) -> list[Claim]:
    """The same claim at each sample size."""
    found = []
    for n, table in slmg_size_evidence(size).groupby("n"):
        evidence = " ".join(
            f"{way.capitalize()}, sizes run from {percent(row['smallest'], 1)} to "
            f"{percent(row['largest'], 1)}, and {row['oversized']:.0f} of {row['cells']:.0f} are "
            f"clearly above {OVERSIZED}%."
            for (way, _), row in table.iterrows()
        )
        statement = f"sLMg holds its 5% size at n = {n}"
        by_formulas = _size_status(table.loc[FORMULAS])
        by_tables = _size_status(table.loc[TABLES])
        topic = f"sLMg size at n = {n}"
        found.append(_both_ways(topic, statement, evidence, "", by_formulas, by_tables))
    return found


def _size_status(rows: pd.DataFrame) -> Status:
    share = (rows["oversized"] / rows["cells"]).max()
    return _status(fully=share <= FEW, in_part=share <= SOME)


def slm_size_evidence(size: pd.DataFrame) -> pd.DataFrame:
    """For each way and n: sLM's median size in each GARCH case."""
    rows = _with_published(size, "size").query("test == 'sLM'")
    medians = rows.pivot_table("percent", ["computed", "n"], "case", aggfunc="median", sort=False)
    return medians.sort_index(axis="columns")


def slm_size(size: pd.DataFrame) -> Claim:
    """Replicated if in case C the median size is above 7.5% and grows with n."""
    table = slm_size_evidence(size)
    formulas = table.loc[FORMULAS, "C"]
    tables = table.loc[TABLES, "C"]
    longest = formulas.index.max()
    at_longest = table.loc[[FORMULAS, TABLES]].xs(longest, level="n")
    evidence = (
        f"Under the strongest ARCH effect (case C), its median size by the formulas is "
        f"{percents(formulas)} at n = {integers(formulas.index)}. Computed as the paper's tables "
        f"were, it is {percents(tables)}. The claim is judged on that case: at n = {longest:,} the "
        f"median is {span(at_longest['B'])} in case B and {span(at_longest['A'])} in case A."
    )
    summary = (
        f"At n = {longest:,} its median size is {span(at_longest['C'])} under the strongest ARCH "
        f"effect, and {span(at_longest['A'])} under the mildest."
    )
    statement = "sLM, which ignores GARCH, rejects too often, even in long series"
    by_formulas = _slm_status(formulas)
    by_tables = _slm_status(tables)
    return _both_ways("sLM size", statement, evidence, summary, by_formulas, by_tables)


def _slm_status(medians: pd.Series) -> Status:
    too_large = (medians > OVERSIZED).all()
    return _status(fully=too_large and medians.is_monotonic_increasing, in_part=too_large)


def power_evidence(corrected: pd.DataFrame) -> pd.DataFrame:
    """For each way and n: sLMg's size-corrected power less sLM's, over the threshold designs."""
    rows = _with_published(corrected, "power_size_corrected").query("psi != 0")
    rows.loc[rows["design"] == "text", "computed"] = FORMULAS_TEXT
    powers = rows.set_index(["computed", "n", "case", "psi", "test"])["percent"].unstack("test")
    gain = powers["sLMg"] - powers["sLM"]
    table = gain.groupby(["computed", "n"]).agg(mean="mean", worst="min", best="max")
    return table.loc[rows["computed"].unique()]


def power(corrected: pd.DataFrame) -> Claim:
    """Replicated if sLMg loses at most 5 points on average at each n, and 10 in any cell.

    By the formulas, that must hold in the design of the tables and in that of the text.
    """
    table = power_evidence(corrected)
    tables = table.loc[TABLES]
    formulas = table.loc[[FORMULAS, FORMULAS_TEXT]]
    evidence = (
        f"Computed as the paper's tables were, sLMg's size-corrected power less sLM's averages "
        f"{_points(tables['mean'])} points at n = {integers(tables.index)}, and is "
        f"{signed(tables['worst'].min())} at worst."
    )
    if PUBLISHED in table.index.unique("computed"):
        paper = table.loc[PUBLISHED]
        evidence += (
            f" The paper's own table gives {_points(paper['mean'])}, and "
            f"{signed(paper['worst'].min())} at worst."
        )
    evidence += (
        f" By its formulas the averages are {_points(table.loc[FORMULAS, 'mean'])} on the same "
        f"designs and {_points(table.loc[FORMULAS_TEXT, 'mean'])} on those of its text, with "
        f"{signed(formulas['worst'].min())} at worst."
    )
    least_mean = table.loc[[TABLES, FORMULAS, FORMULAS_TEXT], "mean"].min()
    is_close_call = abs(least_mean + MEAN_LOSS) < 1
    if is_close_call:
        evidence += (
            f" The status is a close call: an average below {signed(-MEAN_LOSS, 0)} counts as not "
            f"replicated, and our lowest is {signed(least_mean, 2)}."
        )
    summary = (
        f"As the paper's tables were computed, sLMg's size-corrected power less sLM's averages "
        f"{_points(tables['mean'])} points at n = {integers(tables.index)} (worst design "
        f"{signed(tables['worst'].min(), 0)}). By its formulas it averages "
        f"{_points(table.loc[FORMULAS, 'mean'])} (worst {signed(formulas['worst'].min(), 0)})."
    )
    if is_close_call:
        summary += f" A close call: an average below {signed(-MEAN_LOSS, 0)} would not replicate."
    statement = "Allowing for GARCH costs little power"
    by_formulas = _power_status(formulas)
    by_tables = _power_status(tables)
    return _both_ways("power", statement, evidence, summary, by_formulas, by_tables)


def _power_status(gains: pd.DataFrame) -> Status:
    on_average = (gains["mean"] >= -MEAN_LOSS).all()
    in_every_cell = (gains["worst"] >= -WORST_LOSS).all()
    return _status(fully=on_average and in_every_cell, in_part=on_average)


def noise_evidence(noise_size: pd.DataFrame) -> pd.DataFrame:
    """For each way: the points of size that the strongest noise adds to a cell.

    A cell is `harmed` if that is over 2.5 by more than two standard errors. The formulas are run
    at the stated ratio of 5; the tables have more noise in the column that they head 5.
    """
    rows = _with_published(noise_size, "noise_size")
    keys = ["computed", "case", "phi", "n"]
    clean = rows[rows["snr"] == np.inf].set_index(keys)
    noisy = rows[rows["snr"] == WORST_NOISE_CELL.snr].set_index(keys)
    added = noisy["percent"] - clean["percent"]
    std_error = np.hypot(noisy["std_error"], clean["std_error"])
    cells = pd.DataFrame({"added": added, "harmed": ~(added - 2 * std_error <= NOISE_HARM)})
    return cells.groupby("computed", sort=False).agg(
        mean=("added", "mean"),
        largest=("added", "max"),
        harmed=("harmed", "sum"),
        cells=("harmed", "size"),
    )


def noise(noise_size: pd.DataFrame, long: pd.DataFrame) -> Claim:
    """Replicated if few cells are harmed, and the worst is not oversized in longer series."""
    table = noise_evidence(noise_size)
    formulas = table.loc[FORMULAS]
    tables = table.loc[TABLES]
    followed = long[(long["snr"] == WORST_NOISE_CELL.snr) & (long["n"] >= WORST_NOISE_CELL.n)]
    long_formulas = followed[followed["convention"] == "theory"]
    long_tables = followed[followed["convention"] == "tables"]
    evidence = (
        f"Up to n = {noise_size['n'].max():,} and by the paper's formulas, the strongest noise "
        f"adds {formulas['mean']:z.1f} points of size on average and {formulas['largest']:z.1f} at "
        f"worst. Computed as its tables were, it adds {tables['mean']:z.1f} and "
        f"{tables['largest']:z.1f}."
    )
    if PUBLISHED in table.index:
        paper = table.loc[PUBLISHED]
        evidence += f" Its own table gives {paper['mean']:z.1f} and {paper['largest']:z.1f}."
    evidence += (
        " In the paper's worst design, at a signal-to-noise ratio of 5, "
        f"the size at n = {integers(long_formulas['n'])} is {percents(long_formulas['percent'])} "
        f"by the formulas, and {percents(long_tables['percent'])} by the tables' method."
    )
    ours = table.loc[[FORMULAS, TABLES]]
    longest = followed[followed["n"] == followed["n"].max()]
    summary = (
        f"Up to n = {noise_size['n'].max():,}, noise adds at most {ours['largest'].max():z.1f} "
        "points to our sizes"
    )
    if PUBLISHED in table.index:
        summary += f", and {table.loc[PUBLISHED, 'largest']:z.1f} to the published ones"
    summary += (
        f". The paper stops there, but at n = {longest['n'].max():,} its worst design has a size "
        f"of {span(longest['percent'])}."
    )
    statement = "Measurement error does little harm to sLMg's size"
    by_formulas = _noise_status(formulas, long_formulas)
    by_tables = _noise_status(tables, long_tables)
    return _both_ways("measurement error", statement, evidence, summary, by_formulas, by_tables)


def _noise_status(counts: pd.Series, long: pd.DataFrame) -> Status:
    rarely_harmed = counts["harmed"] / counts["cells"] <= FEW
    holds_on = not oversized(long[long["n"] > WORST_NOISE_CELL.n]).any()
    return _status(fully=rarely_harmed and holds_on, in_part=rarely_harmed)


def _with_published(ours: pd.DataFrame, table: str) -> pd.DataFrame:
    """Our rows of `table` in both ways, and then the paper's at the same n, named by `computed`."""
    paper = published(table)
    paper = paper[paper["n"].isin(ours["n"])]
    variance = paper["percent"] * (100 - paper["percent"]) / PAPER_REPLICATIONS[table]
    ways = [
        ours.query("convention == 'theory'").assign(computed=FORMULAS),
        ours.query("convention == 'tables' and design == 'tables'").assign(computed=TABLES),
        paper.assign(computed=PUBLISHED, std_error=np.sqrt(variance)),
    ]
    return pd.concat([rows.sort_values("n") for rows in ways if len(rows)], ignore_index=True)


def _both_ways(
    topic: str, statement: str, evidence: str, summary: str, by_formulas: Status, by_tables: Status
) -> Claim:
    status = weakest([by_formulas, by_tables])
    return Claim(topic, statement, evidence, status, by_formulas=by_formulas)


def _points(values: Iterable[float]) -> str:
    return in_words(signed(value) for value in values)


def _status(fully: bool, in_part: bool) -> Status:
    if fully:
        return Status.REPLICATED
    if in_part:
        return Status.CAVEAT
    return Status.NOT_REPLICATED
