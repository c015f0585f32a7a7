"""What a result puts in a table besides plain numbers and text, and how a share is printed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

# How a table prints its numbers: decimals, or a format such as ".4g"; or one of those for each
# column. ".1%" is for a share, and ".1p" for a share that is already in percent.
Digits = int | str | Mapping[Any, int | str]


class Estimate(NamedTuple):
    """A cell that prints as "0.512 (0.031)", with more decimals if the error needs them."""

    value: float
    std_error: float


@dataclass(frozen=True, eq=False)
class Shared:
    """A cell that is printed once, across the neighbouring columns that hold it."""

    value: object


class Verbatim(str):
    """A user's own label, which a table must not take for a code name such as "alpha1"."""


def percent(share: float, digits: int = 0) -> str:
    """A share in percent, with more decimals where it would round to all or none.

    So 251 of 252 is "99.6%", and only 252 of 252 is "100%".
    """
    value = 100 * share
    while 0 < share < 1 and round(value, digits) in (0, 100) and digits < 12:
        digits += 1
    return f"{value:z.{digits}f}%"
