"""Checks of residuals; and whether the paper's threshold model reproduces the series."""

from functools import partial
from typing import Literal

import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from tarma.analysis.items import (
    LEVEL,
    Caveat,
    Finding,
    Items,
    Number,
    Panel,
    Plot,
    Skipped,
    attempt,
    rejects,
)
from tarma.analysis.steps import unit_roots
from tarma.analysis.workspace import Workspace
from tarma.diagnostics import evidence
from tarma.diagnostics.distribution import bootstrap_ks_distances, ks_distance, ks_p_value
from tarma.diagnostics.entropy import EntropyDependence, entropy_dependence
from tarma.diagnostics.residuals import correlogram, ljung_box
from tarma.errors import option
from tarma.report.plots.diagnostics import plot_correlogram, plot_histogram
from tarma.report.plots.style import legend_above, literal
from tarma.support.p_values import bootstrap_p_value, p_statement
from tarma.support.phrases import lags_text, wrapped

Null = Literal["independence", "linearity"]
NULLS: tuple[Null, ...] = ("independence", "linearity")
PAPERS_MODEL = "the threshold model of the paper's procedure"


def correlogram_plot(work: Workspace, name: str, subject: str, values: pd.Series) -> Plot:
    robust = work.config.procedure != "paper"  # whose bands are the textbook's
    table = correlogram(values, work.config.description.lags or 1, robust=robust)
    acf = partial(plot_correlogram, table, "acf", period=work.period)
    pacf = partial(plot_correlogram, table, "pacf", period=work.period)
    caption = f"ACF with Bartlett's 95% band (left) and PACF (right) of {subject}."
    if robust:
        caption += " The bands allow for a changing variance."
    return Plot(name, caption, (acf, pacf), height=2.4, subject=f"correlograms of {subject}")


def white_noise(
    step: str, subject: str, resid: pd.Series, lags: int, headline: bool = False
) -> Items:
    """Portmanteau tests that the residuals called `subject` are not autocorrelated."""
    plain = ljung_box(resid, lags, robust=False)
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
    test = ljung_box(resid**2, lags, robust=False)
    yield Number(step, f"ljung_box_squares_df{test.df}", test.statistic)
    yield Number(step, f"ljung_box_squares_df{test.df}_p_value", test.p_value)
    yield Finding(
        f"On the squared {subject}, the Ljung-Box test {rejects(test.p_value)} constant variance "
        f"at 5% (statistic {test.statistic:.2f}, df = {test.df}, {p_statement(test.p_value)})."
    )


def entropy(
    work: Workspace, name: str, resid: pd.Series, null: Null, covariate: pd.Series | None = None
) -> EntropyDependence:
    """The entropy measure of `resid` by lag, alone or with a covariate, with its bands."""
    settings = work.config.diagnostics
    if covariate is not None:
        resid = resid[resid.index.isin(covariate.index)]

    return entropy_dependence(
        resid.iloc[-settings.entropy_length :],
        covariate,
        max_lag=settings.max_lag or 1,
        null=null,
        seed=work.rng(name),
        surrogates=settings.surrogates or 0,
        prewhiten=covariate is not None,
        permute=covariate is not None,
    )


def entropy_limit(work: Workspace, resid: pd.Series) -> Items:
    length = work.config.diagnostics.entropy_length
    if len(resid) > length:
        yield Caveat(
            f"The entropy measure uses the last {length:,} of the {len(resid):,} residuals; "
            f"{option('diagnostics.entropy_length')} raises that."
        )


def beyond(result: EntropyDependence, level: int) -> list[int]:
    """The lags at which the measure exceeds its band at `level` percent."""
    table = result.to_frame()
    return list(table.index[table["value"] > table[f"band_{level}"]])


def _p_value(result: EntropyDependence) -> float:
    assert result.joint_p_value is not None  # an analysis always draws surrogates
    return result.joint_p_value


def entropy_sentence(work: Workspace, result: EntropyDependence, subject: str, null: str) -> str:
    p_value = _p_value(result)
    surrogates = work.config.diagnostics.surrogates or 0
    bands = f"It exceeds the 95% band at {lags_text(beyond(result, 95))}"
    if beyond(result, 95):
        bands += f", and the 99% band at {lags_text(beyond(result, 99))}"
    return (
        f"Taking all {len(result.to_frame())} lags together, the entropy measure "
        f"{rejects(p_value)} {null} of {subject} at 5% ({p_statement(p_value, surrogates)}). "
        f"{bands}."
    )


def entropy_panel(result: EntropyDependence, title: str, ax: Axes) -> None:
    result.plot(ax).set_title(literal(wrapped(title)))


SHAPIRO_LENGTH = 5000  # its p-value is not calibrated beyond this

Panels = dict[str, Panel]  # by their captions


def adequacy(work: Workspace) -> Items:
    """One figure of two checks, either of which may fail alone. Each adds its panel."""
    work.model()  # without it both checks fail, and one reason is enough
    panels: Panels = {}
    yield from attempt("comparison of distributions", _distribution(work, panels))
    yield from attempt("entropy measure of the residuals", _residual_entropy(work, panels))
    if panels:
        sides = ("Left: the", "Right: the") if len(panels) > 1 else ("The",)
        caption = " ".join(f"{side} {text}." for side, text in zip(sides, panels, strict=True))
        yield Plot("adequacy", caption, tuple(panels.values()), subject=PAPERS_MODEL)


def _distribution(work: Workspace, panels: Panels) -> Items:
    """D = sup |F_series - F_model|, with its textbook p-value and a parametric bootstrap's."""
    fit = work.model()
    values = work.x.to_numpy()
    simulated = work.simulated()
    caption = f"series' histogram under the density of {len(simulated):,} values of the model"
    panels[caption] = partial(plot_histogram, values, wrapped(work.label), simulated)

    distance = ks_distance(values, simulated)
    textbook = ks_p_value(values, simulated)
    yield Number("diagnostics", "ks_statistic", distance)
    yield Number("diagnostics", "ks_p_value", textbook)
    yield Finding(
        f"The Kolmogorov-Smirnov distance between the series and the simulated values is "
        f"{distance:.3f}. The textbook test, which assumes independent draws, gives "
        f"{'p < 0.001' if textbook < 0.001 else p_statement(textbook)}."
    )
    # A continuous law is at least half a step away from a distribution function with steps.
    half_largest_step = work.x.value_counts(normalize=True).max() / 2
    if half_largest_step > max(distance / 4, 0.01):
        yield Caveat(
            f"The series has many ties and the model has none, which alone makes the distance at "
            f"least {half_largest_step:.2f}. Both Kolmogorov-Smirnov p-values are too small."
        )

    draws = pd.Series(
        bootstrap_ks_distances(
            fit.process,
            lambda path: work.fit_model(path, fit.threshold).process,
            len(values),
            len(simulated),
            work.config.diagnostics.bootstrap or 0,
            work.rng("ks_bootstrap"),
        )
    )
    failures = draws.isna().sum()
    if failures > len(draws) / 2:
        reason = f"Of its {len(draws)} refits, {failures} failed or exploded."
        yield Skipped("bootstrap of the Kolmogorov-Smirnov test", reason)
        return
    p_value = bootstrap_p_value(distance, draws.to_numpy())
    yield Number("diagnostics", "ks_bootstrap_p_value", p_value)
    yield Finding(
        f"Allowing for dependence and estimation, the Kolmogorov-Smirnov test {rejects(p_value)} "
        f"the model's distribution at 5% ({p_statement(p_value, draws.count())}). The distance is "
        f"{distance:.2f}; of {draws.count():,} paths of the model, each refitted at the same "
        f"threshold, 95% are within {draws.quantile(0.95):.2f} of their fit.",
        headline=True,
    )
    if failures:
        yield Caveat(
            f"The Kolmogorov-Smirnov bootstrap leaves out {failures} of its {len(draws)} paths, "
            "as the refit failed or exploded."
        )


def _residual_entropy(work: Workspace, panels: Panels) -> Items:
    std_resid = work.model().std_resid
    result = entropy(work, "residual_entropy", std_resid, "linearity")
    caption = "entropy measure of the standardized residuals, with bands under linearity"
    panels[caption] = partial(entropy_panel, result, "")
    yield Number("diagnostics", "entropy_lags_beyond_band", len(beyond(result, 95)))
    yield Number("diagnostics", "entropy_p_value", _p_value(result))
    sentence = entropy_sentence(work, result, "the threshold model's residuals", "linearity")
    yield Finding(sentence, headline=True)
    yield from entropy_limit(work, std_resid)


def implied_correlograms(work: Workspace) -> Items:
    sample = correlogram(work.x, work.config.description.lags or 1)
    model = correlogram(work.simulated(), len(sample))
    acf = partial(plot_correlogram, sample, "acf", period=work.period, model=model)

    def pacf(ax: Axes) -> None:
        legend_above(plot_correlogram(sample, "pacf", ax, work.period, model))

    yield Plot(
        "implied_correlograms",
        "The series' ACF (left) and PACF (right), with those of the values simulated from the "
        "fitted model.",
        (acf, pacf),
        height=2.4,
        subject=PAPERS_MODEL,
    )
    lag = (sample.acf - model.acf).abs().idxmax()
    yield Finding(
        f"The model's autocorrelation is farthest from the series' at lag {lag}: "
        f"{model.acf[lag]:.2f} against {sample.acf[lag]:.2f}."
    )


def normality(work: Workspace) -> Items:
    std_resid = work.model().std_resid.to_numpy()
    p_value = stats.shapiro(std_resid[-SHAPIRO_LENGTH:]).pvalue
    test = "Shapiro-Wilk test"
    if len(std_resid) > SHAPIRO_LENGTH:
        test += f" on the last {SHAPIRO_LENGTH:,}"

    def panel(ax: Axes) -> None:
        plot_histogram(std_resid, "Standardized residual", ax=ax)
        ax.set_title(f"{test}: {p_statement(p_value)}")

    caption = "The standardized residuals of the TARMA-GARCH model."
    yield Plot("normality", caption, (panel,), subject=PAPERS_MODEL)
    yield Number("diagnostics", "shapiro_wilk_p_value", p_value)
    yield Finding(
        f"The standardized residuals have skewness {stats.skew(std_resid):.2f} and kurtosis "
        f"{stats.kurtosis(std_resid, fisher=False):.2f}; the {test} {rejects(p_value)} normality "
        f"at 5% ({p_statement(p_value)})."
    )


def residual_correlograms(work: Workspace) -> Items:
    fit = work.model()
    lags = work.config.baseline.ljung_box_lags or 1
    subject = "standardized TARMA-GARCH residuals"
    yield correlogram_plot(work, "residuals", "the TARMA residuals", fit.resid)
    yield from white_noise("tarma_garch", subject, fit.std_resid, lags, headline=True)
    yield correlogram_plot(work, "residual_squares", "the squared TARMA residuals", fit.resid**2)
    yield from constant_variance("diagnostics", "TARMA residuals", fit.resid, lags=1)
    yield from constant_variance("tarma_garch", subject, fit.std_resid, lags)


def cross_entropy(work: Workspace) -> Items:
    covariates = unit_roots.covariates(work)
    std_resid = work.model().std_resid
    results = {}

    def measure(name: str) -> Items:
        stream = f"cross_entropy_{name}"
        result = entropy(work, stream, std_resid, "independence", covariates[name])
        results[name] = result
        yield Number("cross_entropy", f"{name}_p_value", _p_value(result))
        subject = f"the residuals and {name}"
        yield Finding(entropy_sentence(work, result, subject, "independence"))

    for name in covariates:
        yield from attempt(f"cross entropy with {name}", measure(name))
    if results:
        yield Plot(
            "cross_entropy",
            "Cross entropy of the standardized residuals with each covariate, both prewhitened by "
            "an autoregression, with permutation bands. At positive lags the covariate leads.",
            tuple(partial(entropy_panel, result, name) for name, result in results.items()),
            subject=f"the residuals of {PAPERS_MODEL}",
        )
        dependent = any(_p_value(result) <= LEVEL for result in results.values())
        yield Number("diagnostics", "cross_dependence_found", dependent)
