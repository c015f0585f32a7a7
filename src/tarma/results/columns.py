"""Fits laid out for an article: one fit with a column for each regime, or a column for each fit."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeVar

import pandas as pd

from tarma.estimation.estimates import Estimates
from tarma.model.structure import REGIME_NAMES, Parameter
from tarma.results.regimes import conditions, threshold_text
from tarma.results.summary import method_text, span
from tarma.support.table_values import Estimate, Shared, Verbatim, percent

Cells = TypeVar("Cells")
Row = tuple[str, list[object]]  # its label, and its cells
Key = tuple[str, str]  # a row's kind and its label, which a user's regressor may have too
_INDENT = "\N{NO-BREAK SPACE}" * 2
ABBREVIATIONS = {
    "least squares": "LS",
    "quasi-maximum likelihood": "QML",
    "maximum likelihood": "ML",
    "robust M-estimation": "robust",
}
# An article counts these, and does not list them.
_DUMMIES = {"seasonal": "Seasonal dummies", "outliers": "Outlier dummies", "jumps": "Jump dummies"}
_CRITERIA = ("log_likelihood", "aic", "bic")
_BLOCKS = ("", *REGIME_NAMES[3])


def regime_columns(fit: Estimates) -> pd.DataFrame:
    """The regimes side by side, and then what they share."""
    regimes = REGIME_NAMES[fit.model.regimes]
    by_regime: dict[Key, list[object]] = {}
    shared: dict[Key, object] = {}
    for parameter, cell in sorted(_cells(fit), key=lambda pair: _place(pair[0])):
        label = parameter.term
        if parameter.kind == "breaks" or parameter.kind in _DUMMIES:
            label = parameter.words.replace("AR, lag ", "AR lag ")
        if parameter.regime:
            cells = by_regime.setdefault((parameter.kind, label), [""] * len(regimes))
            cells[regimes.index(parameter.regime)] = cell
        else:
            shared[parameter.kind, label] = cell

    rows = _labelled(by_regime)
    if fit.thresholds:
        rows += [
            ("regime", [text.replace("<=", "≤") for text in conditions(fit, 4)]),
            ("share of dates", [percent(share) for share in fit.regime_shares]),
            ("residual variance", [f"{value:.4g}" for value in fit.regime_variances]),
        ]
    across = [*_labelled(shared), ("residual s.d.", f"{math.sqrt(fit.sigma2):.4g}")]
    if not fit.outliers:
        across += [(name, _printed(getattr(fit, name), ".1f")) for name in _CRITERIA]
    across.append(("n_used", fit.n_used))
    if len(regimes) == 3:  # or a row across all three would seem to be the middle one's
        across.insert(0, ("", "common to all regimes"))
    rows += [(label, [Shared(value)] * len(regimes)) for label, value in across]
    if not fit.thresholds:
        return _frame(rows, ["estimate (std. error)"])
    return _frame(rows, [f"{regime} regime" for regime in regimes])


def model_columns(fits: Sequence[Estimates], criteria: pd.DataFrame) -> pd.DataFrame:
    """A column for each fit, named as the rows of `criteria`, which holds their common fit."""
    rows = _coefficient_rows(fits)
    if any(fit.thresholds for fit in fits):
        rows += _block("Regimes", _threshold_rows(fits))
    rows += _block("Estimation", _sample_rows(fits, criteria["n_used"].iloc[0]))
    common: list[Row] = [
        ("Observations", criteria["n_used"].tolist()),
        ("Parameters", criteria["parameters"].tolist()),
        ("Log-likelihood", [_printed(value, ".1f") for value in criteria["log_likelihood"]]),
        ("AIC", [_printed(value, ".1f") for value in criteria["aic"]]),
        ("BIC", [_printed(value, ".1f") for value in criteria["bic"]]),
        ("RMSE", [_printed(value, "#.4g") for value in criteria["rmse"]]),
    ]
    rows += _block("On the common dates", common)
    return _frame(rows, [Verbatim(label) for label in criteria.index])


def _coefficient_rows(fits: Sequence[Estimates]) -> list[Row]:
    """The mean and then the variance: first what the regimes share, and then each regime."""
    listed = [(*pair, column) for column, fit in enumerate(fits) for pair in _cells(fit)]
    listed.sort(key=lambda one: (not one[0].in_mean, _BLOCKS.index(one[0].regime), _place(one[0])))
    blocks: dict[str, dict[Key, list[object]]] = defaultdict(dict)
    for parameter, cell, column in listed:
        title = "Mean" if parameter.in_mean else "Errors"
        if parameter.regime:
            title += f", {parameter.regime} regime"
        cells = blocks[title].setdefault((parameter.kind, parameter.words), [""] * len(fits))
        cells[column] = cell
    return [row for title, rows in blocks.items() for row in _block(title, _labelled(rows))]


def _cells(fit: Estimates) -> list[tuple[Parameter, object]]:
    """Each parameter with its estimate; in place of the dummies of a kind, their number."""
    params, std_errors = fit.params, fit.std_errors
    cells: list[tuple[Parameter, object]] = []
    dummies: Counter[Parameter] = Counter()
    for parameter in fit.model.parameters:
        if parameter.kind in _DUMMIES:
            dummies[parameter._replace(term="", words=_DUMMIES[parameter.kind])] += 1
        else:
            cells.append((parameter, Estimate(params[parameter.name], std_errors[parameter.name])))
    return cells + [(kind, f"{count} included") for kind, count in dummies.items()]


def _labelled(rows: Mapping[Key, Cells]) -> list[tuple[str, Cells]]:
    """The rows by their labels. A user's regressor is marked if another row has its label."""
    counts = Counter(label for _, label in rows)
    return [
        (Verbatim(f"{label} (regressor)") if kind == "exog" and counts[label] > 1 else label, cells)
        for (kind, label), cells in rows.items()
    ]


def _threshold_rows(fits: Sequence[Estimates]) -> list[Row]:
    variables: list[object] = [""] * len(fits)
    thresholds: list[object] = [""] * len(fits)
    shares: list[object] = [""] * len(fits)
    for column, fit in enumerate(fits):
        if fit.thresholds:
            variables[column] = fit.model.switch.title
            values = "; ".join(threshold_text(fit, value) for value in fit.thresholds)
            values = values.replace("-", "\N{MINUS SIGN}")
            thresholds[column] = f"{values} (fixed)" if fit.threshold_fixed else values
            shares[column] = ", ".join(map(percent, fit.regime_shares))
    return [
        ("Threshold variable", variables),
        ("Threshold", thresholds),
        ("Shares of dates", shares),
    ]


def _sample_rows(fits: Sequence[Estimates], common_dates: int) -> list[Row]:
    """A row that is empty for every fit is left out, and so is a sample that all fits share."""
    spans = [span(fit.resid.index[-fit.n_used :]).partition(" to ") for fit in fits]
    rows: list[Row] = [
        ("Method", [_short_method(fit) for fit in fits]),
        ("Transform", [fit.data.transform or "" for fit in fits]),
        ("Differences at lag", [", ".join(map(str, fit.model.differences)) for fit in fits]),
    ]
    if any(fit.n_used != common_dates for fit in fits):
        rows.append(("First date", [first for first, _, _ in spans]))
        rows.append(("Last date", [last for _, _, last in spans]))
        rows.append(("Observations", [fit.n_used for fit in fits]))
    return [(label, cells) for label, cells in rows if any(cells)]


def _short_method(fit: Estimates) -> str:
    text = method_text(fit).replace(", then", " +")
    for words, letters in ABBREVIATIONS.items():
        text = text.replace(words, letters)
    return text


def _place(parameter: Parameter) -> tuple[int, int]:
    """The constant, the AR lags and the MA lags, and then the rest in the model's own order."""
    kinds = ("const", "ar", "ma", "", *_DUMMIES, "omega", "alpha", "gamma", "beta", "nu")
    if parameter.kind not in kinds:
        return kinds.index(""), 0
    return kinds.index(parameter.kind), parameter.lag


def _printed(value: float, spec: str) -> str:
    if math.isnan(value):
        return "\N{EN DASH}"
    return format(value, spec).replace("-", "\N{MINUS SIGN}")


def _block(title: str, rows: list[Row]) -> list[Row]:
    """The rows, indented under a heading."""
    heading: Row = (title, [""] * len(rows[0][1]))
    return [heading, *((Verbatim(_INDENT + label), cells) for label, cells in rows)]


def _frame(rows: list[Row], columns: Sequence[str]) -> pd.DataFrame:
    labels = pd.Index([label for label, _ in rows], dtype=object)
    cells = [cells for _, cells in rows]
    frame = pd.DataFrame(cells, labels, pd.Index(columns, dtype=object), dtype=object)
    frame.attrs["one_float"] = True  # an article's reader must see a model whole
    return frame
