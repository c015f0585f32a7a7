"""Lists, counts, lags and numbers as a sentence has them."""

import math
import re
import textwrap
from collections.abc import Iterable

UNITS = {
    "annual": "year",
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
    "daily": "day",
}


def in_words(things: Iterable[object], last_word: str = "and") -> str:
    """A list in words: a, b and c."""
    *first, last = map(str, things)
    return f"{', '.join(first)} {last_word} {last}" if first else last


def counted(count: int, noun: str) -> str:
    """A count with its noun: 1 lag, 2 lags."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def lags_text(lags: Iterable[int], kind: str = "") -> str:
    """Lags in words: AR lags 1 and 12; no MA lag."""
    lags = list(lags)
    noun = f"{kind} lag".strip()
    if not lags:
        return f"no {noun}"
    if len(lags) > 2 and lags == list(range(lags[0], lags[-1] + 1)):
        return f"{noun}s {lags[0]} to {lags[-1]}"
    return f"{noun} {lags[0]}" if len(lags) == 1 else f"{noun}s {in_words(lags)}"


def coefficient(name: str) -> str:
    """A coefficient in words: the intercept; the AR coefficient at lag 2."""
    if name == "const":
        return "the intercept"
    if name[:2] in ("ar", "ma") and name[2:].isdecimal():
        return f"the {name[:2].upper()} coefficient at lag {name[2:]}"
    return f"the coefficient of {name}"


def printable(value: object) -> str:
    """Text from a file that anyone may have written, without the codes that steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", str(value))


def wrapped(label: object) -> str:
    """A name short enough for an axis; statistical offices put a paragraph in a header."""
    return textwrap.fill(str(label), 36, max_lines=2, placeholder=" ...")


def significant(value: float, digits: int = 4, spread: float = math.inf) -> str:
    """`value` to significant `digits`, with no exponent for the sizes that people write out.

    A value far from 0 gets a digit more for each power of ten by which it exceeds the `spread` of
    its variable, so that an origin hides nothing: 100,000,003.3 and not 100,000,000.
    """
    if abs(value) > 100 * spread > 0 and math.isfinite(value):
        digits = min(digits + int(math.log10(abs(value) / spread)) - 1, 15)
    text = f"{value:z.{digits}g}"
    if 1000 <= abs(value) < 1e15:
        return f"{float(text):,.15g}"
    return f"{float(text):zg}" if "e+" in text and abs(value) < 1000 else text


def aligned(numbers: Iterable[str]) -> list[str]:
    """Printed numbers, padded to one width so that their decimal points are in a column."""
    parts = [re.split(r"(?=[.e)]|$)", number, maxsplit=1) for number in numbers]
    left = max(len(whole) for whole, _ in parts)
    right = max(len(rest) for _, rest in parts)
    return [f"{whole:>{left}}{rest:<{right}}" for whole, rest in parts]
