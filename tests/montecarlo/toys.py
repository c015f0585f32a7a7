"""Small experiments that worker processes can import."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from tarma.montecarlo.experiment import Experiment


@dataclass(frozen=True)
class Cell:
    mean: float
    label: str = "a"


def normal(cell, rng, size):
    return cell.mean + rng.standard_normal(size)


def doubled(cell, rng, size):
    return 2 * normal(cell, rng, size)


def threads(cell, rng, size):
    return np.full(size, max(pool["num_threads"] for pool in threadpool_info()))


def fatal(cell, rng, size):
    if size > 2:  # spare the parent's warm-up call
        os.kill(os.getpid(), signal.SIGKILL)
    return np.zeros(size)


@dataclass(frozen=True)
class Logged:
    """`normal`, which writes its process number to `log` for each whole block and then pauses."""

    log: str
    pause: float = 0.0

    def __call__(self, cell, rng, size):
        if size > 2:
            with open(self.log, "a") as file:
                print(os.getpid(), file=file)
            time.sleep(self.pause)
        return normal(cell, rng, size)

    def calls(self):
        path = Path(self.log)
        return [int(line) for line in path.read_text().split()] if path.exists() else []


def experiment(task=normal, cells=3, replications=40, block=10):
    return Experiment("toy", task, [Cell(mean) for mean in range(cells)], replications, block)


def assert_identical(ours, theirs):
    assert list(ours) == list(theirs)
    for cell in ours:
        np.testing.assert_array_equal(ours[cell], theirs[cell])


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def environment_with_toys():
    """This process's environment, in which another can import this module too."""
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
