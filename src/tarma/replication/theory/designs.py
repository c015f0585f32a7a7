"""Assumptions A.1 to A.5 in every model that the Monte Carlo study simulates."""

from dataclasses import replace

import pandas as pd

from tarma.models.assumptions import HOLDS, check_assumptions, fourth_moment_radius
from tarma.models.process import Garch
from tarma.replication.study import designs as study


def design_table() -> pd.DataFrame:
    """One row a model, with the conditions that it `fails`. Measurement noise is left aside."""
    families: dict[str, list[study.Cell]] = {
        "size": [*study.size_cells([100])],
        "power, as in the tables": [*study.power_cells([100])],
        "power, as in the text": [*map(study.as_in_text, study.power_cells([100]))],
        "size under noise": [*study.noise_size_cells([100])],
        "power under noise": [*study.noise_power_cells([100])],
    }
    rows = [_row(name, cell) for name, cells in families.items() for cell in cells]
    return pd.DataFrame(rows).drop_duplicates(ignore_index=True)


def _row(design: str, cell: study.Cell) -> dict[str, object]:
    garch = cell.process.garch
    # A case with b_1 = 0 is fitted as ARCH(1), so its b_1 is no parameter.
    garch = Garch(garch.omega, garch.alpha, [b for b in garch.beta if b])
    conditions = check_assumptions(replace(cell.process, garch=garch)).conditions
    return {
        "design": design,
        "case": cell.case,
        **{name: getattr(cell, name, None) for name in ("phi", "theta", "psi")},
        "alpha": sum(garch.alpha),
        "beta": sum(garch.beta),
        "radius": fourth_moment_radius(garch),
        "fails": "; ".join(f"{c.assumption} {c.condition}" for c in conditions if c.status != HOLDS)
        or None,
    }
