"""The whole applied analysis, from a file to the report."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tarma
from benchmarks.timing import best_time
from tarma.replication.paths import CONFIGS
from tarma.replication.stand_in.model import stand_in_frame


def rows() -> Iterator[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        analyse = partial(tarma.analyse, out=folder / "report", progress=False, simulated=True)
        process = tarma.Process(tarma.Regime(ar=0.1), garch=tarma.Garch(0.05, 0.1, 0.85))
        daily = tarma.simulate(process, 10_000, seed=1)
        daily.index = pd.bdate_range("1985-01-01", periods=len(daily))
        analyse(daily[:100], out=None)  # loads the compiled kernels

        stand_in_frame(1).to_csv(folder / "strikes.csv", index=False)
        paper = partial(analyse, CONFIGS / "italy.toml", file=folder / "strikes.csv")
        what = "Whole analysis and report, 732 months, two covariates"
        yield what, f"{best_time(paper, repeats=1):.0f} s", ""
        one = partial(analyse, np.log10(stand_in_frame(1).set_index("month")["hours"]))
        yield "  one series, defaults", f"{best_time(one, repeats=1):.0f} s", "12 s"
        what = "Whole analysis and report, 10,000 days, defaults"
        yield what, f"{best_time(partial(analyse, daily), repeats=1):.0f} s", ""
