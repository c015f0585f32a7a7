"""Whether two versions of a stored file differ by no more than the last digits of a processor."""

import io
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.image import imread

from tarma.support.files import write_text

SHADES = 3  # of 255: a line that moves by rounding error changes a few pixels by one


def unequal_cells(stored: str, rebuilt: str, ignore: Collection[str] = ()) -> Iterator[str]:
    """Where two CSV texts differ, outside the columns to `ignore`."""
    old = _cells(stored).drop(columns=list(ignore))
    new = _cells(rebuilt).drop(columns=list(ignore))
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        yield "it does not have the rows and columns of the rebuilt table"
        return
    for row, column in np.argwhere(old.to_numpy() != new.to_numpy()):
        before = old.iat[row, column]
        after = new.iat[row, column]
        if not _same_cell(before, after):
            yield f"row {row + 1}, {new.columns[column]}: stored {before!r}, rebuilt {after!r}"


def write_if_changed(path: Path, csv: str) -> None:
    """Write a table, unless the file holds it already. Either way the file is dated now."""
    if path.is_file() and not any(unequal_cells(path.read_text(encoding="utf-8"), csv)):
        path.touch()
    else:
        write_text(path, csv)


def same_picture(stored: Path, drawn: Path) -> bool:
    """Whether two PNG files look alike in every pixel."""
    if stored.read_bytes() == drawn.read_bytes():
        return True
    old = imread(stored)
    new = imread(drawn)
    return old.shape == new.shape and bool(255 * np.abs(old - new).max() <= SHADES)


def _cells(csv: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(csv), dtype=str, keep_default_na=False)


def _same_cell(stored: str, rebuilt: str) -> bool:
    """Numbers are stored to ten digits, and may have been computed from more.

    The absolute allowance is for gaps that are themselves rounding error, as in a gradient check.
    """
    try:
        return bool(np.isclose(float(stored), float(rebuilt), rtol=1e-6, atol=1e-7))
    except ValueError:
        return stored.splitlines() == rebuilt.splitlines()
