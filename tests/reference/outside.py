"""The simulated series in this folder, and what the authors' R package returned on them."""

import json
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parent
TESTS = json.loads((FOLDER / "tests.json").read_text())


def series(name):
    return pd.read_csv(FOLDER / f"{name}.csv")["x"].to_numpy(copy=True)
