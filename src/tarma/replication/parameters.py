"""A notebook's parameters: misspelt names are refused, and values take their default's type."""

import ast
import difflib
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from tarma.errors import InputError

_INJECTED = "# Parameters\n"  # how papermill heads the cell that it adds
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WANTED = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}


def assignments(source: str) -> dict[str, ast.expr]:
    """The names that a cell assigns at top level, with their expressions."""
    found = {}
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Assign):
            found[ast.unparse(statement.targets[0])] = statement.value
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            found[ast.unparse(statement.target)] = statement.value
    return found


def passed_parameters(history: Sequence[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """What papermill passed, converted. `history` holds the cells that the kernel has run.

    Papermill only warns of an unknown name, and only in its own process. From inside the kernel
    its cell and the `parameters` cell before it are the sole record of what was asked.
    """
    cells = [cell for cell in history if cell.strip()]
    injected = [i for i, cell in enumerate(cells) if i > 0 and cell.startswith(_INJECTED)]
    if not injected:
        return {}
    declared = assignments(cells[injected[0] - 1])
    passed = assignments(cells[injected[-1]])
    refuse_unknown(list(passed), list(declared))
    return {name: convert(name, values[name], ast.literal_eval(declared[name])) for name in passed}


def refuse_unknown(names: Sequence[str], declared: Sequence[str]) -> None:
    """Raise `InputError` naming each of `names` that the notebook does not declare."""
    faults = []
    for name in names:
        if name not in declared:
            close = difflib.get_close_matches(name, declared, n=1)
            faults.append(f"{name!r} (did you mean {close[0]!r}?)" if close else repr(name))
    if faults:
        raise InputError(
            f"This notebook has no parameter {' or '.join(faults)}. "
            f"Its parameters are {', '.join(declared)}."
        )


def convert(name: str, value: Any, default: Any) -> Any:
    """`value` in the type of `default`. Where that is None, a number is read as one."""
    if isinstance(default, list | tuple) and default and isinstance(default[0], list | tuple):
        return _rows(name, value, default[0])
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list | tuple) else [value]
        if isinstance(value, str):
            items = [item.strip(" '\"") for item in value.strip("[]() ").split(",") if item.strip()]
        if default and not items:
            raise InputError(f"{name} needs at least one value, separated by commas.")
        return type(default)(convert(name, item, default[0] if default else None) for item in items)
    if default is None:
        if value is None or str(value).lower() in ("none", "null"):
            return None
        for kind in (int, float):
            with suppress(ValueError):
                return _scalar(value, kind)
        return value
    if type(default) not in _WANTED:
        return value
    try:
        return _scalar(value, type(default))
    except ValueError:
        raise InputError(f"{name} must be {_WANTED[type(default)]}; got {value!r}.") from None


def _rows(name: str, value: Any, row: Sequence[Any]) -> list[Any]:
    """Lists like `row`, from numbers in any brackets or none: "0.1,0.85" is one pair."""
    flat = convert(name, re.sub(r"[][()]", "", str(value)), list(row))
    if len(flat) % len(row):
        raise InputError(f"{name} takes groups of {len(row)} numbers; got {value!r}.")
    return [flat[start : start + len(row)] for start in range(0, len(flat), len(row))]


def _scalar(value: Any, kind: type) -> Any:
    if not isinstance(value, str | int | float):
        raise ValueError(value)
    text = str(value).strip()
    if kind is str:
        return str(value)
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise ValueError(value)
        return _TRUTH[text.lower()]
    if kind is int and re.fullmatch(r"[-+]?\d+", text):
        return int(text)  # a long seed would lose digits as a float
    number = float(text)
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise ValueError(value)
    return kind(number)
