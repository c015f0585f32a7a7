"""What is tested, and by which convention."""

from dataclasses import dataclass

from tarma.arguments import choice, number, whole
from tarma.models.arma_garch_orders import Orders, checked_orders

MAX_DELAY = 1000


@dataclass(frozen=True)
class Convention:
    """The points on which the paper's formulas and the authors' programs differ."""

    own_date_regime: bool  # a lagged term of dh_t takes its own date's regime, not today's
    joint_fit: bool  # sLMg fits ARMA and GARCH together, not in two steps
    restricted_fit: bool  # the ARMA fit is kept stationary and invertible
    exact_slm_fit: bool  # sLM fits by exact, not conditional, maximum likelihood
    projected_slm: bool  # sLM projects its score; sLMg always does
    repeated_ties: bool  # a tied grid point stands in the path once for each tie
    one_start: bool = False  # sLMg fits as `fit_from_one_start` does


THEORY = Convention(True, True, True, False, True, False)
PUBLISHED = Convention(False, False, False, True, False, True)
TABLES = Convention(False, True, False, True, False, True, one_start=True)
CONVENTIONS = {"theory": THEORY, "published": PUBLISHED, "tables": TABLES}


@dataclass(frozen=True)
class Specification:
    """The null model and the search for the threshold. With `arch=0, garch=0` the test is sLM."""

    ar: int = 1
    ma: int = 1
    arch: int = 1
    garch: int = 1
    delay: int = 1
    trim: float = 0.25
    convention: str | Convention = "theory"

    def __post_init__(self) -> None:
        clean: dict[str, float] = dict(
            zip(("ar", "ma", "arch", "garch"), checked_orders(*self.orders), strict=True),
            delay=whole("delay", self.delay, 1, MAX_DELAY),
            trim=number("trim", self.trim, 0, 0.5),
        )
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if not isinstance(self.convention, Convention):
            choice("convention", self.convention, CONVENTIONS)

    @property
    def rules(self) -> Convention:
        named = self.convention
        return named if isinstance(named, Convention) else CONVENTIONS[named]

    @property
    def orders(self) -> Orders:
        return self.ar, self.ma, self.arch, self.garch

    @property
    def mean_terms(self) -> int:
        """The intercept and the AR and MA coefficients."""
        return 1 + self.ar + self.ma

    @property
    def skip(self) -> int:
        """How many dates at the start the sums leave out."""
        return max(self.ar, self.ma, self.delay) + self.arch
