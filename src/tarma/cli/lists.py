"""The lists that options take: of lags, numbers, names and coefficients."""

import re

from tarma.errors import InputError


def whole_numbers(flag: str, text: str) -> list[int]:
    """A list such as 1,12 or 1-3,12."""
    found: list[int] = []
    for piece in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:\s*[-:]\s*(\d{1,4}))?\s*", piece)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise InputError(f"{flag} takes whole numbers such as 2, 1,12 or 1-3; got {text!r}.")
        found += span
    return found


def real_numbers(flag: str, text: str) -> list[float]:
    """A list such as 0.5,-0.2."""
    try:
        return [float(piece) for piece in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers such as 0.5,-0.2; got {text!r}.") from None


def names(text: str) -> list[str]:
    """A list such as const,ma1."""
    return [name.strip() for name in text.split(",") if name.strip()]


def lag_list(flag: str, text: str) -> list[int]:
    """Lags such as 1,12 or 1-3; none for 0."""
    lags = [] if text.strip() in ("", "0", "none") else whole_numbers(flag, text)
    if 0 in lags:
        raise InputError(f"{flag} takes lags from 1 up, or 0 alone for none; got {text!r}.")
    return sorted(set(lags))


def order_or_lags(flag: str, text: str) -> int | list[int]:
    """One number is an order; anything else lists lags."""
    return int(text) if text.strip().isdecimal() else lag_list(flag, text)


def by_lag(flag: str, text: str | None) -> list[float] | dict[float, float]:
    """Coefficients such as 0.5,0.2, or by lag, as 1:0.5,12:0.2."""
    if not text or ":" not in text:
        return real_numbers(flag, text) if text else []
    pairs = [real_numbers(flag, piece.replace(":", ",")) for piece in text.split(",")]
    terms = {pair[0]: pair[1] for pair in pairs if len(pair) == 2}
    if len(terms) < len(pairs):
        raise InputError(f"{flag} takes each lag once, as in 1:0.5,12:0.2; got {text!r}.")
    return terms


def dates(text: str) -> list[str]:
    """A list such as 1985-01,2020-04; or none."""
    return [] if text.strip() == "none" else names(text)


def with_decays(flag: str, text: str) -> list[str] | dict[str, float]:
    """Dates; or each with the share that is left after a period, as 2020-04=0.8."""
    if "=" not in text:
        return dates(text)
    decays = {}
    for item in names(text):
        date, _, decay = item.partition("=")
        try:
            decays[date.strip()] = float(decay)
        except ValueError:
            raise InputError(
                f"{flag} takes dates, or a decay with each, as 2020-04=0.8; got {text!r}."
            ) from None
    return decays
