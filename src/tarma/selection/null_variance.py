"""Whether the null needs GARCH, and leverage."""

import numpy as np

from tarma.diagnostics import evidence
from tarma.selection.null_draft import Draft
from tarma.support.arrays import Floats
from tarma.support.p_values import p_statement

ARCH_LEVEL = 0.1
LEVERAGE_T = 2.0


def choose_variance(
    draft: Draft, resid: Floats, level: float = ARCH_LEVEL, leverage_t: float = LEVERAGE_T
) -> None:
    """GARCH(1,1) if |e_t| is autocorrelated at `level`, and leverage if the sign of e_t matters.

    The p-value is the smaller of the portmanteau tests at 1 and at 10 lags, doubled (Bonferroni).
    """
    if draft.is_open("arch"):
        sizes = np.abs(resid - resid.mean())
        p_value = min(1.0, 2 * min(evidence.portmanteau(sizes, lags).p_value for lags in (1, 10)))
        has_memory = p_value < level
        is_asked_for = draft.fixed.get("leverage") or draft.fixed.get("garch")
        arch = int(has_memory or bool(is_asked_for))
        p_text = p_statement(p_value)
        name = "GARCH" if arch else "A constant variance"
        finding = "has memory" if has_memory else "shows too little memory"
        reason = f"{name}: the residuals' size {finding} ({p_text})."
        if is_asked_for and not has_memory:
            reason = f"GARCH: as you set, though the residuals' size {finding} ({p_text})."
        draft.choose("arch", arch, reason)

    has_arch = bool(draft.settings["arch"])
    if draft.is_open("garch"):
        draft.arguments["garch"] = int(has_arch)
    if has_arch and draft.is_open("leverage"):
        score = evidence.leverage_score(resid / resid.std())
        if abs(score) > leverage_t:
            reason = f"Leverage: rises and falls move the variance unequally (t = {score:.1f})."
            draft.choose("leverage", True, reason)
