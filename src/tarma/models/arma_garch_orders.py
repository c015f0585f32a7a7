"""The orders of an ARMA-GARCH model: their limits, and the names of its parameters."""

from tarma.arguments import whole
from tarma.errors import InputError

Orders = tuple[int, int, int, int]  # AR, MA, ARCH, GARCH

MAX_ARMA_ORDER, MAX_GARCH_ORDER = 24, 8


def checked_orders(ar: int, ma: int, arch: int, garch: int) -> Orders:
    p, q = whole("ar", ar, 0, MAX_ARMA_ORDER), whole("ma", ma, 0, MAX_ARMA_ORDER)
    u, v = whole("arch", arch, 0, MAX_GARCH_ORDER), whole("garch", garch, 0, MAX_GARCH_ORDER)
    if v and not u:
        raise InputError(
            f"garch={v} needs arch of 1 or more: without an ARCH term the variance never moves. "
            "For a constant variance set both to 0."
        )
    return p, q, u, v


def parameter_names(orders: Orders) -> list[str]:
    ar, ma, alpha, beta = (
        [f"{name}{lag}" for lag in range(1, order + 1)]
        for name, order in zip(("ar", "ma", "alpha", "beta"), orders, strict=True)
    )
    return ["const", *ar, *ma, "omega", *alpha, *beta]


def model_name(orders: Orders) -> str:
    p, q, u, v = orders
    return f"ARMA({p},{q})" + (f"-GARCH({u},{v})" if u else "")


def least_length(orders: Orders, delay: int = 1) -> int:
    """The shortest series accepted: four values a parameter beyond the first lags, 20 at least."""
    p, q, u, v = orders
    return max(20, max(p, q, delay) + u + 4 * (2 + p + q + u + v))
