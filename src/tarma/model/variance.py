"""The equation of the conditional variance.

A new kind of term starts here: give `Variance` a field, a row in `table` and a name.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tarma.errors import InputError, option
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA, OMEGA
from tarma.model.keywords import MAX_GARCH_ORDER
from tarma.support.arguments import whole, yes_or_no
from tarma.support.arrays import Floats, Ints

_LETTERS = {OMEGA: "omega", ALPHA: "alpha", GAMMA: "gamma", BETA: "beta"}


@dataclass(frozen=True)
class Variance:
    """h_t = omega + sum alpha_i e_{t-i}^2 + gamma1 e_{t-1}^2 [e_{t-1} < 0] + sum beta_j h_{t-j}.

    Bollerslev (1986), with the `leverage` term of Glosten, Jagannathan and Runkle (1993). If it is
    `switching`, date t takes the coefficients of its own regime, on the one past of e and h.
    """

    arch: int = 0
    garch: int = 0
    leverage: bool = False
    switching: bool = False

    @cached_property
    def table(self) -> Ints:
        """The terms of one equation, in two rows: each one's kind and its lag."""
        terms = [(OMEGA, 0)]
        terms += [(ALPHA, lag) for lag in range(1, self.arch + 1)]
        if self.leverage:
            terms.append((GAMMA, 1))
        terms += [(BETA, lag) for lag in range(1, self.garch + 1)]
        return np.ascontiguousarray(np.array(terms).T)

    @property
    def terms(self) -> list[tuple[str, int]]:
        """The coefficients of one equation: each one's letter and its lag."""
        return [(_LETTERS[kind], lag) for kind, lag in self.table.T.tolist()]

    @property
    def names(self) -> list[str]:
        return [f"{letter}{lag or ''}" for letter, lag in self.terms]

    @property
    def persistence_weights(self) -> Floats:
        """Times one equation's coefficients, they give sum alpha + gamma1 / 2 + sum beta."""
        weights = {OMEGA: 0.0, ALPHA: 1.0, GAMMA: 0.5, BETA: 1.0}
        return np.array([weights[kind] for kind in self.table[0].tolist()])

    @property
    def title(self) -> str:
        name = "GJR-GARCH" if self.leverage else "GARCH"
        return f"{name}({self.arch},{self.garch})"


def variance_equation(orders: tuple[object, object] | None, leverage: bool) -> Variance | None:
    """The variance with these (arch, garch), checked. Without `orders` it is not modelled."""
    arch_order, garch_order = orders or (0, 0)
    arch = whole("arch", arch_order, 0, MAX_GARCH_ORDER)
    garch = whole("garch", garch_order, 0, MAX_GARCH_ORDER)
    if yes_or_no("leverage", leverage) and not arch:
        raise InputError(
            f"{option('leverage', True)} needs a GARCH variance: use the sLMg test or a GARCH "
            f"fit, with {option('arch')} of 1 or more.",
            "leverage",
        )
    if garch and not arch:
        raise InputError(
            f"{option('garch', garch)} needs {option('arch')} of 1 or more: without an ARCH term "
            "the variance never moves. For a constant variance set both to 0.",
            "garch",
        )
    if orders is None:
        return None
    return Variance(arch, garch, bool(leverage))
