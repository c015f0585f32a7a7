"""Results of a release that were wrong, and so are not held to.

Each entry names the cases, the values in them, and the fault. All their other values still hold, to
the same tolerance. The right values are tested with the code that gives them.
"""

from typing import NamedTuple


class Correction(NamedTuple):
    """`calls` and `values` are regular expressions for a case's call and for a value's path."""

    calls: str
    values: str
    reason: str


CORRECTIONS = [
    Correction(
        "slmg_test.*convention=.tables",
        "",
        "The first residuals were not those of the R package, whose statistics it now gives.",
    ),
]
