"""How long the command line takes to answer, as a new process: the processor's time."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.series import NULL, simulated
from benchmarks.timing import Measure, Work


def _seconds(command: str, compiles: bool) -> float:
    """The time of `tarma command` on 732 months; if it `compiles`, with an empty cache."""
    with TemporaryDirectory() as name:
        file = Path(name) / "simulated.csv"
        months = pd.period_range("1949-01", periods=732, freq="M", name="month")
        pd.Series(simulated(NULL, 732, seed=1), months, name="simulated").to_csv(file)
        environment = os.environ | ({"NUMBA_CACHE_DIR": name} if compiles else {})
        arguments = [sys.executable, "-m", "tarma", command, file]
        before = os.times()
        subprocess.run(arguments, env=environment, capture_output=True, check=True)
        after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def _command(command: str, compiles: bool = False) -> Measure:
    return partial(_seconds, command, compiles)


def first_run(command: str) -> Work:
    name = f"The first `tarma {command}`, which compiles"
    return Work(name, partial(_command, command, compiles=True), warm_up=False)


def works() -> Iterator[Work]:
    yield Work("tarma --help", partial(_command, "--help"))
    for command in "test", "fit":
        yield first_run(command)
        yield Work("  later runs", partial(_command, command))
