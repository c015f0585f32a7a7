"""The paper's Monte Carlo claims, and where its tables depart from its text.

Each claim is one rule (docs/replication.md), one table and one sentence. The table has rows for the
tests as the paper's formulas define them and as its tables were computed. Each row has a status,
and the claim gets the weakest. Whether the printed numbers are reproduced is for `comparison`.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study.comparison import (
    NEAR_PERCENT,
    PAPER_REPLICATIONS,
    compare,
    published,
    score,
)
from tarma.replication.study.designs import AR_ONLY, NO_ARCH, TESTS, WORST_NOISE_CELL
from tarma.replication.study.plan import INGREDIENTS, TOPICS
from tarma.replication.verdict import CHOICES, UNEXPLAINED, Claim, Discrepancy, Status, weakest
from tarma.replication.wording import percent, signed
from tarma.support.phrases import in_words

OVERSIZED = 7.5  # percent
FEW, SOME = 0.10, 1 / 3  # shares of the designs
MEAN_LOSS, WORST_LOSS = 5.0, 10.0  # points of power
HARM = 2.5  # points of size

# How a row was computed. The published numbers are shown, and decide no status.
FORMULAS, TABLES, PUBLISHED = "by the formulas", "as in the tables", "published"
FORMULAS_TEXT = "by the formulas, text's design"
_ROWS = ["computed", "n"]
_OVER = f"clearly over {OVERSIZED}%"
_HARMED = f"clearly over {HARM} added"
_LEAST_MEAN = "lesser mean gain"

_CLEARLY = "*Clearly* is by more than two standard errors."
_SIZE_RULE = (
    f"replicated if at most a tenth of its designs are {_OVER}, and has a caveat up to a third"
)
_POWER_RULE = (
    f"replicated if sLMg loses at most {MEAN_LOSS:g} points on average and {WORST_LOSS:g} in any "
    "design, and has a caveat if only the average holds"
)
_LATE = f"[Some of our choices followed the results](../docs/{CHOICES})."


def claims(run: Run, topics: Sequence[str] = TOPICS) -> list[Claim]:
    """The claims of `topics` that the run's tests and designs can judge."""
    found = []
    if "size" in topics:
        size = ways(run, "size")
        found += _judged(slmg_size, size.query("test == 'sLMg'"))
        found += _judged(slm_size, size.query("test == 'sLM'"))
        found += _judged(corner_cases, corners(size.query("test == 'sLMg'")))
    if "power" in topics:
        corrected = ways(run, "power_size_corrected")
        if set(TESTS) <= set(corrected["test"]):
            found.append(power(corrected))
        if run.path("constant_size").is_file():
            tables = "constant_size", "constant_power_size_corrected"
            found.append(constant_variance(*(ways(run, table) for table in tables)))
    if "noise" in topics:
        short = ways(run, "noise_size").query("test == 'sLMg'")
        long = ways(run, "noise_long").query(f"test == 'sLMg' and n > {WORST_NOISE_CELL.n}")
        found += _judged(noise, short, long)
        if run.path("without_ma_size").is_file():
            with_ma = pd.concat([short, long]).query("computed == @FORMULAS")
            powers = run.load("without_ma_power_size_corrected")
            found.append(ma_terms(with_ma, run.load("without_ma_size"), powers))
    return found


def _judged(judge: Callable[..., Claim], *rows: pd.DataFrame) -> list[Claim]:
    return [judge(*rows)] if len(rows[0]) else []


def ways(run: Run, table: str) -> pd.DataFrame:
    """Our rows of `table` in both ways, and then the paper's for the same cells, by `computed`."""
    ours = run.load(table)
    as_in_tables = ours.query("convention == 'tables'")
    if "tables" in set(ours["design"]):
        as_in_tables = as_in_tables.query("design == 'tables'")
    paper = run.load("comparison").query("table == @table")
    variance = paper["published"] * (100 - paper["published"]) / PAPER_REPLICATIONS.get(table, 1)
    found = [
        ours.query("convention == 'theory'").assign(computed=FORMULAS),
        as_in_tables.assign(computed=TABLES),
        paper.assign(computed=PUBLISHED, percent=paper["published"], std_error=variance**0.5),
    ]
    return pd.concat([rows.sort_values("n") for rows in found if len(rows)], ignore_index=True)


def oversized(rows: pd.DataFrame) -> pd.Series:
    """Which sizes exceed 7.5% by more than two standard errors. A cell with no result counts."""
    return ~(rows["percent"] - 2 * rows["std_error"] <= OVERSIZED)


def sizes(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The sizes of each group of designs, and how many are `oversized`."""
    groups = rows.assign(oversized=oversized(rows)).groupby(by, sort=False)
    columns = {
        "median size": groups["percent"].median(),
        "largest size": groups["percent"].max(),
        _OVER: groups["oversized"].sum(),
        "designs": groups.size(),
    }
    return pd.DataFrame(columns)


def _size_status(table: pd.DataFrame) -> pd.Series:
    share = table[_OVER] / table["designs"]
    return _status(fully=share <= FEW, in_part=share <= SOME)


def _most_oversized(table: pd.DataFrame) -> str:
    """The count in the row that decides, such as "29 of 105 designs"."""
    row = _ours(table).sort_values(_OVER).iloc[-1]
    return f"{row[_OVER]:.0f} of {row['designs']:.0f} designs"


def slmg_size(size: pd.DataFrame) -> Claim:
    table = sizes(size, _ROWS)
    ours = _ours(table)
    by_length = ours.groupby("n")[_OVER].max()
    shortest, longest = by_length.index[[0, -1]]
    designs = ours["designs"].max()
    where = f"{by_length[shortest]} of {designs} designs with {shortest:,} observations"
    if longest > shortest:
        where += f" and in {by_length[longest]} with {longest:,}"
    return _claim(
        "sLMg size",
        "sLMg's false alarms stay near 5%",
        f"The rate clearly exceeds {OVERSIZED}% in {where}, and is "
        f"{percent(ours['largest size'].max())} at worst.",
        table.assign(status=_size_status(table)),
        "Size of sLMg at the nominal 5%, in percent.",
        f"A row is {_SIZE_RULE}. {_CLEARLY} A size below 5% does not count against it: the paper "
        "reports that, and calls the test conservative.",
    )


def corners(size: pd.DataFrame) -> pd.DataFrame:
    """The rows of each corner that the paper names. A design may lie in both."""
    groups = {
        "near a unit root": size["phi"].abs() >= 0.9,
        "where roots nearly cancel": (size["phi"] + size["theta"]).abs().round(9) <= 0.2,
    }
    return pd.concat(size[chosen].assign(corner=name) for name, chosen in groups.items())


def corner_cases(size: pd.DataFrame) -> Claim:
    table = sizes(size, ["corner", *_ROWS])
    groups = table.groupby("corner", sort=False)
    counts = " and ".join(f"{_most_oversized(rows)} {corner}" for corner, rows in groups)
    return _claim(
        "corner cases",
        "sLMg copes with a near unit root or near-cancelling ARMA terms",
        f"False alarms clearly exceed {OVERSIZED}% in up to {counts}; the worst is "
        f"{percent(_ours(table)['largest size'].max())}.",
        table.assign(status=_size_status(table)),
        "Size of sLMg in percent, where φ is 0.9 or more in size, and where φ + θ is within ±0.2.",
        f"A row is {_SIZE_RULE}. {_CLEARLY}",
    )


def slm_size(size: pd.DataFrame) -> Claim:
    """It is judged on case C, which the paper names; in a design without it, on the worst case."""
    medians = size.pivot_table("percent", _ROWS, "case", aggfunc="median", sort=False)
    case = "C" if "C" in medians else medians.mean().idxmax()
    judged = medians[case].groupby("computed")
    too_large = judged.transform("min") > OVERSIZED
    grows = judged.transform(lambda by_n: by_n.is_monotonic_increasing)
    table = medians.sort_index(axis="columns").add_prefix("median, case ").rename_axis(columns=None)
    table["largest size"] = size.groupby(_ROWS)["percent"].max()
    n = size["n"].max()
    longest = _ours(medians).xs(n, level="n")
    where = "where volatility reacts strongly to shocks" if case == "C" else f"in case {case}"
    if case == "C" and "A" in longest:
        where += f", and {percent(longest['A'].min())} where it reacts weakly"
    return _claim(
        "sLM size",
        "sLM raises too many false alarms",
        f"With {n:,} observations its median rate is {percent(longest[case].min())} {where}.",
        table.assign(status=_status(fully=too_large & grows, in_part=too_large)),
        "Size of sLM at the nominal 5%, in percent. Volatility reacts weakly to shocks in the "
        "paper's case A, and strongly in C.",
        f"The rows of one kind are replicated if in case {case} the median is above {OVERSIZED}% "
        "at every n and grows with n. They have a caveat if it does not grow.",
    )


def _gains(corrected: pd.DataFrame, rival: str, by: list[str]) -> pd.DataFrame:
    """sLMg's size-corrected power less that of `rival`, over the designs with a threshold."""
    rows = corrected.query("psi != 0").fillna({"design": ""})
    powers = rows.set_index([*by, "design", "case", "psi", "test"])["percent"]
    gain = powers.xs("sLMg", level="test") - powers.xs(rival, level="test")
    groups = gain.groupby(by, sort=False)
    table = pd.DataFrame({"mean gain in power": groups.mean(), "worst gain": groups.min()})
    return table.round(9)  # so that a loss of exactly 10 is 10


def _power_status(table: pd.DataFrame) -> pd.Series:
    on_average = table["mean gain in power"] >= -MEAN_LOSS
    return _status(fully=on_average & (table["worst gain"] >= -WORST_LOSS), in_part=on_average)


def _loss(means: pd.Series, worst: pd.Series) -> str:
    """The largest losses of power. A mean that would round to the rule's bound gets more digits."""
    on_average, in_a_design = max(-means.min(), 0), max(-worst.min(), 0)
    digits = 2 if round(on_average, 1) == MEAN_LOSS else 1
    return (
        f"up to {on_average:z.{digits}f} points of average power "
        f"({in_a_design:z.0f} in the worst design)"
    )


def power(corrected: pd.DataFrame) -> Claim:
    computed = corrected["computed"].mask(corrected["design"] == "text", FORMULAS_TEXT)
    table = _gains(corrected.assign(computed=computed), "sLM", _ROWS)
    table = table.loc[[way for way in computed.unique() if way in table.index]]
    ours = _ours(table)
    means = ours["mean gain in power"]
    sentence = f"Against sLM it loses {_loss(means, ours['worst gain'])}"
    if (means.drop(TABLES, errors="ignore") > 0).all():
        sentence += "; by the formulas it gains on average"
    return _claim(
        "power",
        "Allowing for GARCH costs little power",
        f"{sentence}.",
        table.assign(status=_power_status(table)),
        "sLMg's size-corrected power less sLM's, in points, over the designs with a threshold.",
        f"A row is {_POWER_RULE}.",
    )


def constant_variance(size: pd.DataFrame, corrected: pd.DataFrame) -> Claim:
    table = sizes(size, _ROWS).join(_gains(corrected, "sLM", _ROWS))
    return _claim(
        "constant variance",
        "sLMg also works when volatility is constant",
        f"False alarms clearly exceed {OVERSIZED}% in up to {_most_oversized(table)} (worst "
        f"{percent(table['largest size'].max())}); against sLM it loses "
        f"{_loss(table['mean gain in power'], table['worst gain'])}.",
        table.assign(status=_size_status(table).combine(_power_status(table), weakest)),
        "With a constant variance: sLMg's size in percent, and its size-corrected power less "
        "sLM's in points.",
        f"A row gets the weaker of two. On size it is {_SIZE_RULE}. On power it is {_POWER_RULE}. "
        f"{_CLEARLY}",
    )


def _excess(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """`rows` with the points of size `added` to `others`, and whether that is clearly over 2.5."""
    keys = ["computed", "case", "phi", "n"]
    base = others.drop_duplicates(keys)[[*keys, "percent", "std_error"]]
    pairs = rows.merge(base, on=keys, suffixes=("", "_base"))
    added = pairs["percent"] - pairs["percent_base"]
    std_error = np.hypot(pairs["std_error"], pairs["std_error_base"])
    return pairs.assign(added=added, harmed=~(added - 2 * std_error <= HARM))


def noise(short: pd.DataFrame, long: pd.DataFrame) -> Claim:
    """The paper's lengths are judged together, and each longer one on its worst design alone."""
    ratio = short["snr"].min()
    lengths = f"up to {short['n'].max():,}"
    longer = long.assign(length=long["n"].map("{:,}".format))
    parts = []
    for rows in (short.assign(length=lengths), longer):
        pairs = _excess(rows[rows["snr"] == ratio], rows[rows["snr"] == np.inf])
        pairs = pairs.assign(n=pairs["length"])
        groups = pairs.groupby(_ROWS, sort=False)
        added = {"most added": groups["added"].max(), _HARMED: groups["harmed"].sum()}
        parts.append(sizes(pairs, _ROWS).assign(**added).drop(columns="median size"))
    first, later = parts
    rarely = first[_HARMED] / first["designs"] <= FEW
    first["status"] = _status(fully=rarely, in_part=rarely)
    later["status"] = np.where(later[_OVER] == 0, Status.REPLICATED, Status.CAVEAT)
    longest = f"{long['n'].max():,}"
    most_added = f"{_ours(first)['most added'].max():z.0f} points"
    if PUBLISHED in first.index:
        most_added += f" ({first.loc[PUBLISHED, 'most added'].max():z.0f} as published)"
    at_longest = later.xs(longest, level="n")["most added"].max()
    return _claim(
        "measurement error",
        "Measurement error adds few false alarms",
        f"With {lengths} observations it adds at most {most_added}, and {at_longest:z.0f} in the "
        f"one design that we extended to {longest}.",
        pd.concat(parts),
        f"Size of sLMg in percent at a signal-to-noise ratio of {ratio:g}, and the points that the "
        "noise adds. The last rows follow the paper's worst design (case C, φ = 0.9). The first "
        "ones as in the tables have the tables' noise, which at 10 and 5 is stronger than stated.",
        f"Each of the first rows is replicated if noise clearly adds over {HARM} points in at "
        "most a tenth of its designs, and otherwise it is not. Each of the last has a caveat if "
        f"it is {_OVER}. {_CLEARLY}",
    )


def ma_terms(with_ma: pd.DataFrame, without: pd.DataFrame, corrected: pd.DataFrame) -> Claim:
    """sLMg against the same test with an AR(1) null, on size and power together."""
    ratio = without["snr"].min()
    with_ma = with_ma[with_ma["snr"] == ratio].drop_duplicates(["case", "phi", "n"])
    without = without.assign(computed=FORMULAS)

    def worse(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
        pairs = _excess(rows, others)
        return (pairs["harmed"] & oversized(pairs)).groupby(pairs["n"]).sum()

    table = sizes(with_ma, ["n"]).drop(columns="median size").sort_index()
    table["largest size without MA"] = without.groupby("n")["percent"].max()
    table["worse without MA"] = worse(without, with_ma)
    table["worse with MA"] = worse(with_ma, without)
    table = table.join(_gains(corrected, AR_ONLY, ["n"]))
    by_design = _gains(corrected.assign(process=corrected["design"]), AR_ONLY, ["n", "process"])
    table[_LEAST_MEAN] = by_design["mean gain in power"].groupby("n").min()
    short = table.dropna(subset="worst gain")  # the lengths with both size and power
    at_longest = ""
    if (n := table.index.max()) > short.index.max():
        both = table.loc[n, ["largest size", "largest size without MA"]]
        at_longest = f" ({in_words(map(percent, both))} with {n:,} observations)"
    gain = table["mean gain in power"]
    table["they help"] = (table["worse without MA"] / table["designs"] > FEW) | (gain > MEAN_LOSS)
    table["they hurt"] = (table["worse with MA"] / table["designs"] > FEW) | (gain < -MEAN_LOSS)
    status = Status.CAVEAT if table["they help"].any() else Status.NOT_REPLICATED
    keeps_size = (table[_OVER] / table["designs"] <= FEW).all()
    if status == Status.CAVEAT and keeps_size and not table["they hurt"].any():
        status = Status.REPLICATED
    return Claim(
        "MA terms",
        "Moving-average terms account for measurement error",
        f"False alarms reach {percent(short['largest size'].max())} with them and "
        f"{percent(short['largest size without MA'].max())} without{at_longest}, but they cost "
        f"{_loss(short[_LEAST_MEAN], short['worst gain'])}.",
        status,
        f"A design is *worse* for a test that is {_OVER} and clearly over {HARM} points above the "
        f"other. The MA terms *help* if they gain over {MEAN_LOSS:g} points of power on average, "
        "or if over a tenth of the designs are worse without them; they *hurt* in the opposite "
        "case. The claim has a caveat if they help at some n. It is replicated if they also never "
        f"hurt, and at each n sLMg is {_OVER} in at most a tenth of the designs. "
        f"{_CLEARLY} {_LATE}",
        table,
        f"sLMg beside the same test without MA terms, by the formulas, at a signal-to-noise ratio "
        f"of {ratio:g}. Sizes are in percent, and gains in points of size-corrected power. The "
        "mean gain pools the text's and the tables' processes for power, and the lesser mean is "
        "that of one of them. A row without a gain follows the paper's worst design alone.",
        _digits(table),
    )


def _ours(table: pd.DataFrame) -> pd.DataFrame:
    """`table` without its published rows."""
    return table.query("computed != @PUBLISHED") if "computed" in table.index.names else table


def _status(fully: pd.Series, in_part: pd.Series) -> pd.Series:
    choices = [Status.REPLICATED, Status.CAVEAT]
    return pd.Series(np.select([fully, in_part], choices, Status.NOT_REPLICATED), fully.index)


def _digits(table: pd.DataFrame) -> dict[str, int | str]:
    return {name: 2 if "mean" in name else 1 for name in table.select_dtypes(float)}


def _claim(
    topic: str, statement: str, sentence: str, table: pd.DataFrame, caption: str, rule: str
) -> Claim:
    """The claim whose status is the weakest among our rows of `table`."""
    computed = table.index.get_level_values("computed")
    table = table.assign(status=table["status"].where(computed != PUBLISHED))
    status = weakest(*table["status"].dropna())
    by_formulas = weakest(*table["status"][computed.isin([FORMULAS, FORMULAS_TEXT])])
    rule += f" The claim gets the weakest status in the table. {_LATE}"
    return Claim(
        topic, statement, sentence, status, rule, table, caption, _digits(table), by_formulas
    )


def discrepancies(run: Run) -> list[Discrepancy]:
    """Where the tables depart from the text; then each group of numbers that does not match."""
    of_the_tests = one_start, undersize, exact_fit
    of_the_designs = power_design, accumulated_noise, noise_power_design
    found = [describe(run) for describe in of_the_tests + of_the_designs]
    for group in run.load("agreement").query("convention == 'tables' and not matches").itertuples():
        difference = (
            f"{percent(group.near_percent)} of {group.figures} numbers are near ours. Ours less "
            f"the published is {signed(group.mean_gap, 2)} points on average and "
            f"{signed(group.largest_gap)} at worst."
        )
        found.append(Discrepancy(group.group, difference))
    return found


def one_start(run: Run) -> Discrepancy:
    size = run.load("size").query("test == 'sLMg' and n == n.min()")
    sums = size.groupby(["convention", "case"]).sum(numeric_only=True)
    no_arch = (100 * sums["no_arch"] / (sums["replications"] - sums["failures"])).map(percent)
    return Discrepancy(
        "sLMg: the null fit often stops short of the maximum",
        f"At n = {size['n'].min()}, {in_words(no_arch['tables'])} of our fits in cases A, B and C "
        f"end with an ARCH coefficient below {NO_ARCH}, where sLMg acts like sLM. A search from "
        f"two starts, with case B as ARCH(1), ends there in {in_words(no_arch['theory'])}.",
        _cause(run, "The fit is joint, as the paper says, but has a single start.", "One start"),
    )


def undersize(run: Run) -> Discrepancy:
    where = "test == 'sLMg' and case != 'B' and n >= 200"
    paper = published("size").query(where)["percent"]
    formulas = run.load("size").query(f"{where} and convention == 'theory'")["percent"]
    reason = (
        "In the variance's derivative, the lagged terms take the regime of date t, not that of "
        "their own date."
    )
    return Discrepancy(
        "sLMg: the undersize in cases A and C",
        f"At n ≥ 200 the median published size is {percent(paper.median(), 1)}. The paper's "
        f"formulas give {percent(formulas.median(), 1)}.",
        _cause(run, reason, "Today's regime"),
    )


def exact_fit(run: Run) -> Discrepancy:
    where = "test == 'sLM' and case == 'A' and n == 100"
    paper = published("size").query(where)["percent"]
    formulas = run.load("size").query(f"{where} and convention == 'theory'")["percent"]
    reason = (
        "The exact fit uses the first observation, but the score omits that date, and is not "
        "corrected for the part that the fit then leaves."
    )
    return Discrepancy(
        "sLM: the largest sizes in short series",
        f"In case A at n = 100 the published sizes reach {percent(paper.max())}. With the same "
        f"GARCH errors, the test's formulas give at most {percent(formulas.max())}.",
        _cause(run, reason, "Exact fit for sLM", "No projection for sLM"),
    )


def power_design(run: Run) -> Discrepancy:
    rows = run.load("power_raw").query("test == 'sLMg' and psi != 0 and convention == 'theory'")
    means = rows.groupby("design")["percent"].mean()
    reason = "The tables take the size study's GARCH cases, and shift the upper regime."
    return Discrepancy(
        "Power: the design is not that of the text",
        f"By the formulas, sLMg's raw power averages {percent(means['text'])} in the design that "
        f"the text states, and {percent(means['tables'])} in the one that gives the tables.",
        _cause(run, reason, "Size study's GARCH cases", "Upper regime shifted"),
    )


def accumulated_noise(run: Run) -> Discrepancy:
    where = "snr == 5 and psi != 0"
    paper = published("noise_power_size_corrected").query(where)["percent"].mean()
    rows = run.load("noise_power_size_corrected").query(f"{where} and design == 'text'")
    stated = rows["percent"].mean()
    difference = (
        f"At a true ratio of 5, power averages {percent(stated)}. The published average is "
        f"{percent(paper)}."
    )
    if stated > paper:
        difference += " So the paper understates its own test."
    reason = (
        "Each level of noise comes on top of the weaker ones, so the columns headed 10 and 5 have "
        "ratios of 8.3 and 3.1."
    )
    subject = "Measurement error: the tables have more noise than they say"
    return Discrepancy(subject, difference, _cause(run, reason, "Accumulating noise"))


def noise_power_design(run: Run) -> Discrepancy:
    table = "noise_power_size_corrected"
    stated = score(compare(table, run.load("stated_power_size_corrected")))
    inferred = score(run.load("comparison").query("table == @table and snr == inf"))
    difference = (
        f"Without noise, {percent(stated['near_percent'])} of Table S.2.6's numbers are near ours "
        f"on the process that the text states, and {percent(inferred['near_percent'])} on the one "
        "that gives the other power tables."
    )
    cause = UNEXPLAINED
    if inferred["near_percent"] >= NEAR_PERCENT > stated["near_percent"]:
        cause = "That table too takes the size study's GARCH cases, and shifts the upper regime."
    return Discrepancy("Power under noise: the design is not that of the text", difference, cause)


def broken_groups(ablation: pd.DataFrame, ingredient: str) -> pd.DataFrame:
    """The groups that match with `ingredient` and not without it, with their scores without it."""
    rows = ablation[ablation["ingredient"] == ingredient]
    matching = rows.query("state == 'with' and matches")["group"]
    return rows[rows["group"].isin(matching)].query("state == 'without' and not matches")


def _cause(run: Run, reason: str, *ingredients: str) -> str:
    """`reason`, if taking away each of `ingredients` stops a group from matching."""
    instead = {ingredient.name: ingredient.instead for ingredient in INGREDIENTS}
    for name in ingredients:
        broken = broken_groups(run.load("ablation"), name)
        if broken.empty:
            return f"{UNEXPLAINED}: in this run no group stops matching with {instead[name]}."
        worst = broken.loc[broken["excess_gap"].idxmax()]
        reason += (
            f" With {instead[name]}, ours would be {signed(worst['mean_gap'])} points from the "
            f'published on average in "{worst["group"]}".'
        )
    return reason
