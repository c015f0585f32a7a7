"""Checks of serial dependence that several steps make."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tarma.analysis.items import (
    Caution,
    Finding,
    Items,
    Number,
    Plot,
    lags_text,
    p_text,
    rejects,
    wrapped,
)
from tarma.analysis.workspace import Workspace
from tarma.diagnostics import evidence
from tarma.diagnostics.entropy import entropy_dependence
from tarma.diagnostics.residuals import correlogram, ljung_box
from tarma.report.plots.description import plot_correlogram
from tarma.report.plots.entropy import plot_entropy
from tarma.report.plots.style import literal


def correlogram_plot(work: Workspace, name: str, subject: str, values: pd.Series) -> Plot:
    table = correlogram(values, work.config.description.lags or 1)
    return Plot(
        name,
        f"ACF with Bartlett's 95% band (left) and PACF (right) of {subject}.",
        tuple(
            partial(plot_correlogram, table, kind, period=work.period) for kind in ("acf", "pacf")
        ),
        height=2.4,
    )


def portmanteau(
    step: str, subject: str, resid: pd.Series, lags: int, squares: bool, headline: bool = False
) -> Items:
    """Portmanteau tests of the residuals called `subject`, or of their squares."""
    test = ljung_box(resid**2 if squares else resid, lags)
    quantity = f"ljung_box{'_squares' * squares}_df{test.df}"
    yield Number(step, quantity, test.statistic)
    yield Number(step, f"{quantity}_p_value", test.p_value)
    if not squares:
        statistic, df, p_value = evidence.portmanteau(resid.to_numpy(), lags)
        yield Number(step, f"robust_portmanteau_df{df}", statistic)
        yield Number(step, f"robust_portmanteau_df{df}_p_value", p_value)
        yield Finding(
            f"On the {subject}, a portmanteau test that allows for GARCH {rejects(p_value)} white "
            f"noise at 5% (statistic {statistic:.2f}, df = {df}, {p_text(p_value)}). The "
            f"plain Ljung-Box test gives {p_text(test.p_value)}.",
            headline,
        )
        return
    yield Finding(
        f"On the squared {subject}, the Ljung-Box test {rejects(test.p_value)} "
        f"constant variance at 5% (statistic "
        f"{test.statistic:.2f}, df = {test.df}, {p_text(test.p_value)}).",
        headline,
    )


def entropy(
    work: Workspace, name: str, resid: pd.Series, null: str, covariate: pd.Series | None = None
) -> pd.DataFrame:
    """The entropy measure of `resid` by lag, alone or with a covariate, with its bands."""
    settings = work.config.diagnostics

    def measure(rng: np.random.Generator) -> pd.DataFrame:
        x = resid if covariate is None else resid[resid.index.isin(covariate.index)]
        result = entropy_dependence(
            x.iloc[-settings.entropy_length :],
            covariate,
            max_lag=settings.max_lag or 1,
            null=null,
            seed=rng,
            surrogates=settings.surrogates or 0,
            prewhiten=covariate is not None,
        )
        return result.to_frame().assign(joint_p_value=result.joint_p_value)

    return work.slow(name, measure)


def entropy_limit(work: Workspace, resid: pd.Series) -> Items:
    if len(resid) > (length := work.config.diagnostics.entropy_length):
        yield Caution(
            f"The entropy measure uses the last {length:,} of the {len(resid):,} residuals; "
            "`diagnostics.entropy_length` raises that."
        )


def beyond(table: pd.DataFrame, level: int) -> list[int]:
    """The lags at which the measure exceeds its band at `level` percent."""
    return list(table.index[table["value"] > table[f"band_{level}"]])


def entropy_sentence(table: pd.DataFrame, subject: str, null: str) -> str:
    p_value = table["joint_p_value"].iloc[0]
    wide, wider = beyond(table, 95), beyond(table, 99)
    bands = f"It exceeds the 95% band at {lags_text(wide)}"
    if wide:
        bands += f", and the 99% band at {lags_text(wider) if wider else 'none'}"
    return (
        f"Taking all {len(table)} lags together, the entropy measure {rejects(p_value)} {null} of "
        f"{subject} at 5% ({p_text(p_value)}). {bands}."
    )


def entropy_panel(table: pd.DataFrame, title: str, ax: Axes) -> None:
    plot_entropy(table, ax).set_title(literal(wrapped(title)))
