"""A fitted TARMA model in words for the screen, and as a table for an article."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from tarma.kernels.tarma_filter import AR, CONST, MA
from tarma.models.tarma_terms import Term, Terms
from tarma.results import remarks
from tarma.series import place

if TYPE_CHECKING:
    from tarma.models.tarma_fit import TarmaFit


def summary(fit: "TarmaFit") -> str:
    garch, table, dates = fit.process.garch, fit.to_frame(), fit.resid.index
    model = f"TARMA-GARCH({len(garch.alpha)},{len(garch.beta)})" if garch.alpha else "TARMA"
    method = "least squares" if fit.loss == "squares" else "robust M-estimation"
    dated = isinstance(dates, pd.PeriodIndex | pd.DatetimeIndex)
    table["z"] = table["z"].map("{:.2f}".format)
    table["p_value"] = ["<0.001" if p < 0.001 else f"{p:.3f}" for p in table["p_value"]]
    header, *rows = table.to_string(float_format="{:#.4g}".format, col_space=10).splitlines()
    lines = [
        f"{model} fit by {method}" + (", then quasi-likelihood" if garch.alpha else ""),
        f"Sample: {fit.n_used:,} of {fit.n:,} values"
        + (f", {place(dates, 0)} to {place(dates, -1)}" if dated else ""),
        f"Lower regime: X[t-{fit.delay}] <= {fit.threshold:.6g} "
        f"({'fixed' if fit.threshold_fixed else 'estimated'}), {fit.lower_share:.0%} of dates",
        "",
        header,
    ]
    for name, row in zip(table.index, rows, strict=True):
        lines += ["", row] if name in ("upper_const", "omega") else [row]
    criteria = f", log-likelihood {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    lines += [
        "",
        "Standard errors allow for heteroskedasticity, and take the threshold as known.",
        f"Residual s.d. {math.sqrt(fit.sigma2):.4g}"
        + (criteria if fit.loss == "squares" else " (robust)"),
    ]
    if garch.alpha:
        standardized = garch.omega / (fit.volatile_resid**2).mean()
        lines.append(
            f"GARCH persistence {garch.persistence:.3f}; for standardized residuals, omega is "
            f"{standardized:.4g}"
        )
    lines += [
        f"{name}: {held.verdict} (|{part}| sums to {held.lower:.3f} and {held.upper:.3f}; "
        "below 1 in both is sufficient)"
        for name, part, held in [
            ("Ergodicity", "ar", fit.ergodicity),
            ("Invertibility", "ma", fit.invertibility),
        ]
    ]
    return "\n".join(lines + remarks(fit.warnings, fit.notes))


def latex(fit: "TarmaFit", digits: int) -> str:
    """The regimes side by side, with standard errors in brackets; then what they share."""
    terms, errors, deviation = Terms.of(fit.ar, fit.ma), fit.std_errors, math.sqrt(fit.sigma2)

    def show(value: float, precision: float = 1.0) -> str:
        # In small units, `digits` decimals would all be zeros.
        needed = -math.floor(math.log10(precision)) if 0 < precision < 1 else 0
        return f"${value:z.{max(digits, needed)}f}$" if math.isfinite(value) else "--"

    def estimate(name: str) -> list[str]:
        if name not in errors:
            return ["", ""]
        return [show(fit.params[name], errors[name]), f"({show(errors[name], errors[name])})"]

    def row(label: str, *cells: str) -> str:
        if len(cells) < 4:
            cells = tuple(rf"\multicolumn{{{4 // len(cells)}}}{{c}}{{{cell}}}" for cell in cells)
        return " & ".join([label, *cells]) + r" \\"

    switch, threshold = f"X_{{t-{fit.delay}}}", show(fit.threshold, deviation / 10).strip("$")
    lines = [
        r"\begin{tabular}{lrlrl}",
        r"\toprule",
        row("", "Lower regime", "Upper regime"),
        row("", rf"${switch} \le {threshold}$", f"${switch} > {threshold}$"),
        r"\midrule",
    ]
    for kind, lag in sorted({(term.kind, term.lag) for term in terms.items}):
        label = {CONST: "Constant", AR: f"$X_{{t-{lag}}}$", MA: rf"$\varepsilon_{{t-{lag}}}$"}[kind]
        lower, upper = (estimate(Term(side, kind, lag).name) for side in (0, 1))
        lines.append(row(label, *lower, *upper))
    shares = (rf"{100 * share:.0f}\%" for share in (fit.lower_share, 1 - fit.lower_share))
    lines += [row("Share of dates", *shares), r"\midrule"]
    for name in fit.params.index[len(terms) :]:
        letter = name.rstrip("0123456789")
        lines.append(row(rf"$\{letter}_{{{name[len(letter) :]}}}$", " ".join(estimate(name))))
    lines.append(row("Residual s.d.", show(deviation, deviation / 10)))
    if fit.loss == "squares":
        criteria = {"Log-likelihood": fit.log_likelihood, "AIC": fit.aic, "BIC": fit.bic}
        lines += [row(name, f"${value:.1f}$") for name, value in criteria.items()]
    lines += [row("Observations", str(fit.n_used)), r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join(lines).replace("_{}", "")
