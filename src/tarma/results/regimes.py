"""What each regime of a fit means, and each period between its breaks, in one row."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tarma.estimation.estimates import Estimates
from tarma.kernels.mean_filter import CONST
from tarma.model.structure import REGIME_NAMES
from tarma.results.equations import (
    Equation,
    autoregressions,
    describes_differences,
    equation_notes,
    regime_equations,
)
from tarma.support.base_result import Result, remarks
from tarma.support.phrases import significant
from tarma.support.table_values import Digits, percent


@dataclass(frozen=True, repr=False, eq=False)
class RegimeTable(Result):
    """`table` has a row for each regime. Its columns are listed in `regime_table`."""

    table: pd.DataFrame
    title: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, column: str) -> pd.Series:
        return self.table[column]

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.title,
            "regimes": self.table.to_dict("index"),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def table_body(self) -> pd.DataFrame:
        return self.table.assign(condition=self.table["condition"].str.replace("<=", "≤"))

    def table_digits(self, digits: int) -> Digits:
        in_units = f"#.{digits + 1}g"
        return {
            "share": ".0%",
            "mean_spell": 1,
            "local_mean": in_units,
            "persistence": digits,
            "largest_root": digits,
            "half_life": 1,
            "volatility": in_units,
        }

    def table_caption(self) -> str:
        return f"The regimes of {self.title}"

    def table_note(self) -> str:
        definitions = (
            "Spells and half-lives are counted in dates. The local mean, the persistence (the sum "
            "of the AR coefficients), the largest root and its half-life are those of a regime "
            "that lasts for ever; a root of 1 or more leaves no mean and no half-life. Volatility "
            "is the residuals' root mean square."
        )
        return " ".join([definitions, *self.notes])

    def summary(self) -> str:
        printed = self.table.drop(columns=["condition", "share"]).map("{:.4g}".format)
        printed.insert(0, "share", self.table["share"].map(percent))
        printed.insert(0, "condition", self.table["condition"])
        text = printed.replace("nan", "none").T.to_string(col_space=12, index_names=False)
        lines = [self.table_caption(), "", text]
        return "\n".join(lines + remarks(self.warnings, [self.table_note()]))


def regime_table(fit: Estimates) -> RegimeTable:
    """What each regime means, in one row.

    The columns are its condition; its share of the dates; mean_spell, how many dates it lasts;
    and volatility, the root mean square of its residuals. The others describe the regime as if
    it lasted for ever: local_mean, const / (1 - sum ar); persistence, sum ar; the largest_root
    of its AR polynomial; and half_life, log(1/2) / log(largest_root). They are of the
    differences in a model of differences, and of the level under error correction.

    Returns
    -------
    RegimeTable
        Its `table` is the DataFrame.

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(ar=0.8), tarma.Regime(ar=0.3))
    >>> fit = tarma.fit_tarma(tarma.simulate(process, 20_000, seed=1), ma=0, threshold=0)
    >>> fit.regime_table().table["persistence"].round(1).tolist()
    [0.8, 0.3]
    """
    regime = fit.regime.to_numpy()
    spell_starts = np.r_[True, regime[1:] != regime[:-1]]
    spells = np.bincount(regime[spell_starts], minlength=fit.model.regimes)
    shares = fit.regime_shares
    equations = regime_equations(fit)
    table = pd.DataFrame(
        {
            "condition": conditions(fit, 4) or ["always"],
            "share": shares,
            "mean_spell": shares * fit.n_used / spells,
            "local_mean": [equation.mean for equation in equations],
            "persistence": [equation.persistence for equation in equations],
            "largest_root": [equation.largest_root for equation in equations],
            "half_life": [equation.half_life for equation in equations],
            "volatility": np.sqrt(fit.regime_variances),
        },
        pd.Index(REGIME_NAMES[fit.model.regimes], name="regime"),
    )
    notes = equation_notes(fit)
    if describes_differences(fit.model):
        notes.insert(0, "The mean, the persistence and the half-life are of the differences.")
    if fit.model.regressors.lagged_level:
        notes.insert(0, "The mean, the persistence and the half-life are of the level.")
    return RegimeTable(table, fit.model.title, fit.warnings, tuple(notes))


def conditions(fit: Estimates, digits: int = 6) -> list[str]:
    """When each regime holds, as "X[t-1] <= 2". A linear fit has none."""
    if not fit.thresholds:
        return []
    variable = fit.model.switch.title
    thresholds = [threshold_text(fit, threshold, digits) for threshold in fit.thresholds]
    between = [f"{low} < {variable} <= {high}" for low, high in pairwise(thresholds)]
    return [f"{variable} <= {thresholds[0]}", *between, f"{variable} > {thresholds[-1]}"]


def threshold_text(fit: Estimates, value: float, digits: int = 4) -> str:
    """A value of the threshold variable, with the digits that tell it from its neighbours."""
    return significant(value, digits, spread=fit.switch.std())


def by_regime(fit: Estimates) -> dict[str, list[str]]:
    """For each term of the mean that every regime has its own of, those parameters' names."""
    versions = defaultdict(list)
    for parameter in fit.model.parameters:
        if parameter.in_mean and parameter.regime:
            versions[parameter.term].append(parameter.name)
    return {term: names for term, names in versions.items() if len(names) == fit.model.regimes}


def periods(fit: Estimates) -> pd.DataFrame:
    """A row for each period between breaks, with its means and its persistence."""
    model = fit.model
    sample = fit.data.sample
    values = fit.data.cleaned()
    if describes_differences(model):
        values = np.r_[np.full(model.difference_span, np.nan), model.differenced(values)]
    ar = autoregressions(model, fit.params.to_numpy())
    edges = [0, *(shift.position for shift in model.regressors.shifts), len(sample)]
    rows = {}
    for period, (start, stop) in enumerate(pairwise(edges)):
        row = {"sample mean": float(np.nanmean(values[start:stop]))}
        if fit.thresholds:
            for name, regime_ar in zip(REGIME_NAMES[model.regimes], ar[period], strict=True):
                row[f"persistence, {name} regime"] = regime_ar.sum()
        else:
            equation = Equation(_intercept(fit, start, stop), ar[period, 0])
            row["model's mean"] = equation.mean
            row["persistence"] = equation.persistence
        rows[f"{sample.label(start)} to {sample.label(stop - 1)}"] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")


def _intercept(fit: Estimates, start: int, stop: int) -> float:
    """const + sum b_j mean(z_j) over these positions, without lags, outliers and jumps."""
    model = fit.model
    params = fit.params.to_numpy()
    on = fit.data.timeline(model)
    inside = slice(start, stop)
    within = on._replace(position=on.position[inside], exog=on.exog[:, inside])
    means = [
        row.values(within).mean() if row.kind == "trend" else row.usual(within)
        for row in model.regressors.rows
    ]
    return float(model.by_regime(params, CONST)[0] + model.slopes(params)[0] @ means)
