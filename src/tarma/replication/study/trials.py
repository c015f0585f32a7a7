"""Trials: reruns of a group of cells with one thing changed, to find why figures differ."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tarma.inference.specification import PUBLISHED
from tarma.replication.study import designs
from tarma.replication.study.designs import Cell
from tarma.replication.study.task import Statistics

UNCHANGED = "unchanged"


@dataclass(frozen=True)
class Trial:
    """`task` and `design` hold the fields of `Statistics` and of the cell that are changed.

    `change` opens a sentence on what that does.
    """

    name: str
    change: str
    task: Mapping[str, Any] = field(default_factory=dict)
    design: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Inquiry:
    """Rival trials on the same cells of one design, the first of which changes nothing."""

    name: str
    kind: str
    cells: tuple[Cell, ...]
    task: Statistics
    trials: tuple[Trial, ...]
    replications: int


def _inquiry(
    name: str,
    kind: str,
    cells: Iterable[Cell],
    *trials: Trial,
    tests: tuple[str, ...] = ("sLMg",),
    replications: int = 2_000,
) -> Inquiry:
    rivals = (Trial(UNCHANGED, "with no change"), *trials)
    return Inquiry(name, kind, tuple(cells), Statistics(tests), rivals, replications)


def _rule(**changes: bool) -> dict[str, Any]:
    return {"convention": replace(PUBLISHED, **changes)}


_FORMULA_IN_B = Trial(
    "formula's regime in case B",
    "with each lagged term of the ARCH(1) derivative in its own date's regime, as printed",
    {"arch_convention": replace(PUBLISHED, own_date_regime=True)},
)
_GARCH_IN_B = Trial(
    "GARCH(1,1) in case B", "with GARCH(1,1) fitted to the ARCH(1) series", {"always_garch": True}
)
_ONE_START = Trial(
    "one GARCH start",
    "with GARCH(1,1) fitted in every case, from one persistent starting point",
    {"always_garch": True, "one_start": True},
)
_JOINT = Trial("joint fit", "with ARMA and GARCH fitted together", _rule(joint_fit=True))
_ACCUMULATED = Trial(
    "accumulated noise",
    "with each level of noise added on top of the weaker ones",
    {"noise": "accumulated"},
)
_NOISE_POWER = designs.noise_power_cells()

# In the first three the published figures are met, and the trials show what that depends on.
UNDERSIZE = _inquiry(
    "undersize",
    "size",
    (cell for cell in designs.size_cells([500]) if cell.case != "B" and cell.theta == 0.4),
    Trial(
        "formula's regime",
        "with each lagged term of the variance's derivative in its own date's regime, as printed",
        _rule(own_date_regime=True),
    ),
    _JOINT,
)
FIRST_RESIDUAL = _inquiry(
    "first residual",
    "size",
    (cell for cell in designs.size_cells([100]) if cell.case == "A"),
    Trial("no GARCH", "with independent innovations", design={"case": "iid"}),
    Trial(
        "first residual zero",
        "with the same estimates and the first residual set to zero",
        {"zero_first_residual": True},
    ),
    Trial("projected score", "with the score projected", _rule(projected_slm=True)),
    Trial("conditional fit", "with a conditional fit", _rule(exact_slm_fit=False)),
    tests=("sLM",),
)
POWER_DESIGN = _inquiry(
    "power design",
    "power",
    designs.power_cells([100]),
    Trial("text's GARCH cases", "with the text's GARCH cases", design={"text_garch": True}),
    Trial("lower regime shifted", "with the lower regime shifted", design={"shift_lower": True}),
    Trial("GARCH burn-in", "with a burn-in of GARCH innovations", design={"garch_burn_in": True}),
    Trial("as in the text", "with the design as the text states it", design=designs.AS_IN_TEXT),
    tests=("sLMg", "sLM"),
)
INQUIRIES = (
    UNDERSIZE,
    FIRST_RESIDUAL,
    POWER_DESIGN,
    _inquiry(
        "short series",
        "size",
        designs.size_cells([100]),
        Trial(
            "invertible fit",
            "with the ARMA fit kept stationary and invertible",
            _rule(restricted_fit=True),
        ),
        Trial(
            "non-invertible fits dropped",
            "with every non-invertible fit left out",
            {"invertible_only": True},
        ),
        _ONE_START,
    ),
    _inquiry(
        "case B",
        "size",
        (cell for cell in designs.size_cells([200, 500]) if cell.case == "B"),
        *(_FORMULA_IN_B, _GARCH_IN_B, _ONE_START),
        replications=1_500,
    ),
    _inquiry(
        "sLMg power",
        "power",
        designs.power_cells(),
        *(_FORMULA_IN_B, _ONE_START, _JOINT),
        replications=1_500,
    ),
    _inquiry(
        "no noise",
        "noise_power",
        (cell for cell in _NOISE_POWER if math.isinf(cell.snr)),
        _ONE_START,
        replications=1_000,
    ),
    _inquiry(
        "noise level",
        "noise_power",
        (cell for cell in _NOISE_POWER if math.isfinite(cell.snr)),
        Trial(
            "variance with MA terms",
            "with the variance of X taken from the main power design, which has MA terms",
            {"noise": "with MA terms"},
        ),
        _ACCUMULATED,
        replications=1_000,
    ),
    _inquiry(
        "noise size",
        "noise_size",
        designs.noise_size_cells(),
        *(_FORMULA_IN_B, _ACCUMULATED),
        replications=1_000,
    ),
)
