"""Fits laid out for an article: one fit with a column for each regime, or a column for each fit."""

import math
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from tarma.estimation.estimates import Estimates
from tarma.model.structure import REGIME_NAMES, Parameter
from tarma.results.summary import measures, method_text, span
from tarma.support.table_values import Estimate, Shared, Verbatim, percent

Row = tuple[str, list[object]]  # its label, and its cells
_INDENT = "\N{NO-BREAK SPACE}" * 2
ABBREVIATIONS = {
    "least squares": "LS",
    "quasi-maximum likelihood": "QML",
    "maximum likelihood": "ML",
    "robust M-estimation": "robust",
}
_BLOCKS = ("", *REGIME_NAMES[3])


def regime_columns(fit: Estimates) -> pd.DataFrame:
    """The regimes side by side, and then what they share."""
    regimes = REGIME_NAMES[fit.model.regimes]
    by_regime: dict[str, list[object]] = {}
    shared: dict[str, object] = {}
    for parameter in sorted(fit.model.parameters, key=_place):
        label = parameter.term
        if "_" in label and not isinstance(label, Verbatim):  # a dated term
            label = parameter.words.replace("AR, lag ", "AR lag ")
        estimate = _estimate(fit, parameter)
        if parameter.regime:
            cells = by_regime.setdefault(label, [""] * len(regimes))
            cells[regimes.index(parameter.regime)] = estimate
        else:
            shared[label] = estimate

    rows: list[Row] = list(by_regime.items())
    last = measures(fit)
    rows += [(label, list(value)) for label, value in last.items() if isinstance(value, list)]
    across = [*shared.items(), *(row for row in last.items() if not isinstance(row[1], list))]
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
    rows += _block("Estimation", _sample_rows(fits))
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
    listed = [(parameter, at) for at, fit in enumerate(fits) for parameter in fit.model.parameters]
    listed.sort(
        key=lambda pair: (not pair[0].in_mean, _BLOCKS.index(pair[0].regime), _place(pair[0]))
    )
    blocks: dict[str, dict[str, list[object]]] = defaultdict(dict)
    for parameter, column in listed:
        title = "Mean" if parameter.in_mean else "Errors"
        if parameter.regime:
            title += f", {parameter.regime} regime"
        cells = blocks[title].setdefault(parameter.words, [""] * len(fits))
        cells[column] = _estimate(fits[column], parameter)
    return [row for title, rows in blocks.items() for row in _block(title, list(rows.items()))]


def _threshold_rows(fits: Sequence[Estimates]) -> list[Row]:
    variables: list[object] = [""] * len(fits)
    thresholds: list[object] = [""] * len(fits)
    shares: list[object] = [""] * len(fits)
    for column, fit in enumerate(fits):
        if fit.thresholds:
            variables[column] = fit.model.switch.title
            values = ", ".join(_printed(value, ".4g") for value in fit.thresholds)
            thresholds[column] = f"{values} (fixed)" if fit.threshold_fixed else values
            shares[column] = ", ".join(map(percent, fit.regime_shares))
    return [
        ("Threshold variable", variables),
        ("Threshold", thresholds),
        ("Shares of dates", shares),
    ]


def _sample_rows(fits: Sequence[Estimates]) -> list[Row]:
    """A row that is empty for every fit is left out."""
    spans = [span(fit.resid.index[-fit.n_used :]).partition(" to ") for fit in fits]
    rows: list[Row] = [
        ("Method", [_short_method(fit) for fit in fits]),
        ("Transform", [fit.data.transform or "" for fit in fits]),
        ("Differences at lag", [", ".join(map(str, fit.model.differences)) for fit in fits]),
        ("First date", [first for first, _, _ in spans]),
        ("Last date", [last for _, _, last in spans]),
        ("Observations", [fit.n_used for fit in fits]),
    ]
    return [(label, cells) for label, cells in rows if any(cells)]


def _short_method(fit: Estimates) -> str:
    text = method_text(fit).replace(", then", " +")
    for words, letters in ABBREVIATIONS.items():
        text = text.replace(words, letters)
    return text


def _place(parameter: Parameter) -> tuple[int, int]:
    """The constant, the AR lags and the MA lags, and then the rest in the model's own order."""
    kinds = ("const", "ar", "ma", "", "omega", "alpha", "gamma", "beta", "nu")
    if parameter.kind not in kinds:
        return kinds.index(""), 0
    return kinds.index(parameter.kind), parameter.lag


def _estimate(fit: Estimates, parameter: Parameter) -> Estimate:
    return Estimate(fit.params[parameter.name], fit.std_errors[parameter.name])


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
    return pd.DataFrame(cells, labels, pd.Index(columns, dtype=object), dtype=object)
