"""Run the strikes analysis once, and reopen it later with its slow results in place."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tarma.analysis.config import make_config
from tarma.analysis.config_file import read_settings
from tarma.analysis.pipeline import run_steps
from tarma.analysis.result import numbers
from tarma.analysis.workspace import Workspace
from tarma.errors import InputError
from tarma.replication.paths import CONFIGS
from tarma.replication.run import Run
from tarma.replication.stand_in.model import AR_LAGS, MA_LAGS, TRIM, stand_in_frame
from tarma.replication.strikes.comparison import compare
from tarma.results.fitting import fit_tarma
from tarma.support.arguments import generator

ITALIAN_FILE = "italy_strikes.csv"

_QUICK = {"diagnostics": {"surrogates": 199, "bootstrap": 39}}
_TINY = {
    "unit_root": {"bootstrap": 39},
    "test": {"bootstrap": 39},
    "diagnostics": {"max_lag": 2, "surrogates": 99, "simulated_values": 5000, "bootstrap": 19},
}


def compute(run: Run) -> None:
    """Analyse the Italian file if it is there and the stand-in if not. The former is not copied."""
    italian = (run.raw / ITALIAN_FILE).exists()
    if not italian:
        run.save("strikes_simulated", stand_in(run.seed))
    work = _open(run, italian)
    items = [item for section in run_steps(work, run.progress).values() for item in section]
    digest = _digest(run.raw / ITALIAN_FILE) if italian else ""
    run.save("strikes_source", pd.DataFrame({"italian": [italian], "sha256": [digest]}))
    run.save("strikes_numbers", numbers(items))
    slow = [
        frame.rename_axis("row").melt(var_name="column", value_name="figure", ignore_index=False)
        for frame in work.stored.values()
    ]
    run.save("strikes_resampling", pd.concat(slow, keys=work.stored, names=["result"]))
    for name, frame in derived(run).items():
        run.save(name, frame)


def stand_in(seed: int) -> pd.DataFrame:
    """The first stand-in whose fit is ergodic and invertible, as the paper's fit is.

    Other fits can explode when simulated, which would leave two exhibits with nothing to show.
    """
    rng = generator(seed)
    while True:
        frame = stand_in_frame(rng)
        fit = fit_tarma(np.log10(frame["hours"]), AR_LAGS, MA_LAGS, trim=TRIM)
        if fit.ergodicity.established and fit.invertibility.established:
            return frame


def derived(run: Run) -> dict[str, pd.DataFrame]:
    return {"strikes_comparison": compare(stored_numbers(run), is_italian(run))}


def is_italian(run: Run) -> bool:
    """Whether the stored results are of the Italian series. A file added since changes nothing."""
    return bool(run.load("strikes_source")["italian"].item())


def stored_numbers(run: Run) -> pd.DataFrame:
    return run.load("strikes_numbers", index_col=["step", "quantity"])


def reopen(run: Run) -> Workspace:
    """The analysis that `compute` ran. Quick fits are redone on demand; slow steps are not."""
    italian = is_italian(run)
    file = run.raw / ITALIAN_FILE
    digest = run.load("strikes_source", dtype={"sha256": str})["sha256"].item()
    if italian and not (file.exists() and _digest(file) == digest):
        raise InputError(
            f"The stored results come from a version of {file} that is no longer there. "
            f"Run `tarma replicate --profile {run.profile}` again."
        )
    work = _open(run, italian)
    for name, rows in run.load("strikes_resampling").groupby("result"):
        work.stored[str(name)] = rows.pivot(index="row", columns="column", values="figure")
    return work


def _open(run: Run, italian: bool) -> Workspace:
    settings: dict[str, Any] = {"seed": run.seed, **run.pick(tiny=_TINY, quick=_QUICK, paper={})}
    if italian:
        settings["file"] = run.raw / ITALIAN_FILE
    else:
        settings |= {"file": run.path("strikes_simulated"), "name": "hours", "simulated": True}
    return Workspace.open(make_config(settings, read_settings(CONFIGS / "italy.toml")))


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
