"""The whole applied analysis, from a file to the report: wall time, on every core."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import tarma
from benchmarks.timing import Work, timed
from tarma.replication.paths import CONFIGS
from tarma.replication.stand_in.model import stand_in_frame


def _analyse(source: pd.Series | Path) -> None:
    """Analyse a series, or the stand-in strikes with the settings in a config."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        options = {"out": folder / "report", "progress": False, "simulated": True}
        if isinstance(source, Path):
            options["file"] = folder / "strikes.csv"
            stand_in_frame(1).to_csv(options["file"], index=False)
        tarma.analyse(source, **options)


def works() -> Iterator[Work]:
    process = tarma.Process(tarma.Regime(ar=0.1), garch=tarma.Garch(0.05, 0.1, 0.85))
    daily = tarma.simulate(process, 10_000, seed=1)
    daily.index = pd.bdate_range("1985-01-01", periods=len(daily))
    sources = {
        "732 months, defaults": np.log10(stand_in_frame(1).set_index("month")["hours"]),
        "732 months, the paper's settings and two covariates": CONFIGS / "italy.toml",
        "10,000 days, defaults": daily,
    }
    for name, source in sources.items():
        yield Work(name, partial(timed, partial(_analyse, source), clock=time.perf_counter))
