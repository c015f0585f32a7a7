"""The warning that a series is near a unit root, which every method gives by the same rule."""

from tarma.arrays import Floats
from tarma.diagnostics.evidence import near_unit_root
from tarma.errors import Caution, option


def unit_root_warnings(values: Floats, way_out: str = "") -> tuple[Caution, ...]:
    """The warning, if `near_unit_root` holds. It ends with the `way_out`."""
    if not near_unit_root(values):
        return ()
    way_out = way_out or f"Test for one, or use {option('differences', 1)}."
    text = f"The series is near a unit root, or has a trend: stationarity is in doubt. {way_out}"
    return (Caution(text, "unit_root"),)
