"""An area's works, measured in a process that imports tarma from a given checkout.

Two such processes take turns at each work, so that a change in the machine's speed meets both.
"""

import json
import os
import subprocess
import sys
import warnings
from contextlib import redirect_stdout
from functools import lru_cache
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent.parent
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


class MeasureError(Exception):
    """The work failed in that checkout, which may lack one of its calls."""


class Checkout:
    """These benchmarks, run on the package in `folder`."""

    def __init__(self, folder: Path, area: str) -> None:
        paths = [str(folder.resolve() / "src"), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.checkout", area],
            cwd=HERE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(paths)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def measure(self, number: int, longer: bool) -> float:
        """One figure for the area's work of that `number`, at ten times the length if `longer`."""
        print(json.dumps([number, longer]), file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline() or '"the process ended"')
        if isinstance(answer, str):
            raise MeasureError(answer)
        return answer

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()


def serve(area: str) -> None:
    """Answer each line of standard input with a figure, or with the reason that there is none."""
    warnings.simplefilter("ignore")
    works = list(import_module(f"benchmarks.{area}").works())

    @lru_cache(maxsize=1)
    def prepared(number: int, longer: bool):
        work = works[number]
        return work.longer() if longer else work.prepare()

    for line in sys.stdin:
        try:
            with redirect_stdout(sys.stderr):
                answer = prepared(*json.loads(line))()
        except Exception as error:
            answer = f"{type(error).__name__}: {error}"
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
