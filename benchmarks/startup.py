"""How long the command line takes to answer, as a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import tarma
from benchmarks.timing import NULL, best_time


def rows() -> Iterator[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        series = tarma.simulate(NULL, 732, seed=1)
        series.index = pd.period_range("1949-01", periods=len(series), freq="M", name="month")
        series.to_csv(file := folder / "simulated.csv")
        empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}

        def run(*arguments: str | Path) -> None:
            command = [sys.executable, "-m", "tarma", *arguments]
            subprocess.run(command, env=empty_cache, capture_output=True, check=True)

        yield "tarma --help", f"{best_time(partial(run, '--help')):.2f} s", "about 0.3 s"
        for command, cold, warm in (("test", "under 60 s", "about 2 s"), ("fit", "", "")):
            start = time.perf_counter()
            run(command, file)
            first = time.perf_counter() - start
            yield f"tarma {command}, first run, which compiles", f"{first:.0f} s", cold
            later = best_time(partial(run, command, file), repeats=3)
            yield f"tarma {command}, 732 months, later runs", f"{later:.2f} s", warm
