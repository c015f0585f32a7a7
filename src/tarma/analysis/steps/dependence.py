"""Checks of serial dependence that several steps make."""

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tarma.analysis.items import Caveat, Finding, Items, Number, Plot, rejects
from tarma.analysis.workspace import Workspace
from tarma.diagnostics import evidence
from tarma.diagnostics.entropy import entropy_dependence
from tarma.diagnostics.residuals import correlogram, ljung_box
from tarma.errors import option
from tarma.report.plots.diagnostics import plot_correlogram, plot_entropy
from tarma.report.plots.style import literal
from tarma.support.p_values import p_statement
from tarma.support.phrases import lags_text, wrapped

Null = Literal["independence", "linearity"]
NULLS: tuple[Null, ...] = ("independence", "linearity")


def correlogram_plot(work: Workspace, name: str, subject: str, values: pd.Series) -> Plot:
    table = correlogram(values, work.config.description.lags or 1)
    acf = partial(plot_correlogram, table, "acf", period=work.period)
    pacf = partial(plot_correlogram, table, "pacf", period=work.period)
    caption = f"ACF with Bartlett's 95% band (left) and PACF (right) of {subject}."
    return Plot(name, caption, (acf, pacf), height=2.4)


def white_noise(
    step: str, subject: str, resid: pd.Series, lags: int, headline: bool = False
) -> Items:
    """Portmanteau tests that the residuals called `subject` are not autocorrelated."""
    plain = ljung_box(resid, lags)
    yield Number(step, f"ljung_box_df{plain.df}", plain.statistic)
    yield Number(step, f"ljung_box_df{plain.df}_p_value", plain.p_value)
    statistic, df, p_value = evidence.portmanteau(resid.to_numpy(), lags)
    yield Number(step, f"robust_portmanteau_df{df}", statistic)
    yield Number(step, f"robust_portmanteau_df{df}_p_value", p_value)
    yield Finding(
        f"On the {subject}, a portmanteau test that allows for GARCH {rejects(p_value)} white "
        f"noise at 5% (statistic {statistic:.2f}, df = {df}, {p_statement(p_value)}). The plain "
        f"Ljung-Box test gives {p_statement(plain.p_value)}.",
        headline,
    )


def constant_variance(step: str, subject: str, resid: pd.Series, lags: int) -> Items:
    """The Ljung-Box test on the squared residuals (McLeod and Li 1983)."""
    test = ljung_box(resid**2, lags)
    yield Number(step, f"ljung_box_squares_df{test.df}", test.statistic)
    yield Number(step, f"ljung_box_squares_df{test.df}_p_value", test.p_value)
    yield Finding(
        f"On the squared {subject}, the Ljung-Box test {rejects(test.p_value)} constant variance "
        f"at 5% (statistic {test.statistic:.2f}, df = {test.df}, {p_statement(test.p_value)})."
    )


def entropy(
    work: Workspace, name: str, resid: pd.Series, null: Null, covariate: pd.Series | None = None
) -> pd.DataFrame:
    """The entropy measure of `resid` by lag, alone or with a covariate, with its bands."""
    settings = work.config.diagnostics
    if covariate is not None:
        resid = resid[resid.index.isin(covariate.index)]

    def measure(rng: np.random.Generator) -> pd.DataFrame:
        result = entropy_dependence(
            resid.iloc[-settings.entropy_length :],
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
    length = work.config.diagnostics.entropy_length
    if len(resid) > length:
        yield Caveat(
            f"The entropy measure uses the last {length:,} of the {len(resid):,} residuals; "
            f"{option('diagnostics.entropy_length')} raises that."
        )


def beyond(table: pd.DataFrame, level: int) -> list[int]:
    """The lags at which the measure exceeds its band at `level` percent."""
    return list(table.index[table["value"] > table[f"band_{level}"]])


def joint_p_value(table: pd.DataFrame) -> float:
    return float(table["joint_p_value"].iloc[0])


def entropy_sentence(table: pd.DataFrame, subject: str, null: str, surrogates: int | None) -> str:
    p_value = joint_p_value(table)
    bands = f"It exceeds the 95% band at {lags_text(beyond(table, 95))}"
    if beyond(table, 95):
        bands += f", and the 99% band at {lags_text(beyond(table, 99))}"
    return (
        f"Taking all {len(table)} lags together, the entropy measure {rejects(p_value)} {null} of "
        f"{subject} at 5% ({p_statement(p_value, surrogates or 0)}). {bands}."
    )


def entropy_panel(table: pd.DataFrame, title: str, ax: Axes) -> None:
    plot_entropy(table, ax).set_title(literal(wrapped(title)))
