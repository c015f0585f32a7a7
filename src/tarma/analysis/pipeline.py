"""The paper's whole applied analysis, on any series."""

import copy
import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from tarma.analysis.config import make_config, read_settings
from tarma.analysis.data import as_file
from tarma.analysis.folder import REPORT, drafting, input_names
from tarma.analysis.items import Item
from tarma.analysis.outline import PARTS, STEPS, run_part
from tarma.analysis.result import Analysis
from tarma.analysis.workspace import Workspace
from tarma.montecarlo.workers import meanwhile, worker_count
from tarma.reader.sources import read_bytes

_TESTS = "Test for a threshold"  # no other step needs what this one computes
_WORTH_A_PROCESS = 300_000  # draws times values


def analyse(
    source: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    progress: bool = True,
    **settings: Any,
) -> Analysis:
    """Describe a series, test it for unit roots and a threshold, and fit and check both models.

    Parameters
    ----------
    source
        A data file, "-" for standard input, a TOML config, a series, or a data frame with the
        series in `column`.
    out : path
        A folder for the report, the figures, the tables and the config that reruns them.
    progress : bool
        Show the steps as they run.
    **settings
        The config's keys, with its tables as dictionaries, as in `log10=True, test={"delay": 2}`.
        They override the file's. What is left open is chosen from the data.

    Returns
    -------
    Analysis
        A part that cannot run is listed in `.skipped` with the reason, and the rest goes on.
    """
    path = Path(source) if isinstance(source, str | os.PathLike) and source != "-" else None
    if path is None:
        data = read_bytes("-") if isinstance(source, str) else source
        work = Workspace.open(make_config(settings | {"file": None}), data)
    elif path.suffix.lower() == ".toml":
        work = Workspace.open(make_config(settings, read_settings(path)))
    else:
        work = Workspace.open(make_config(settings, {"file": path}))
    work.dummies()  # a misspelt date is an error now, not a skipped step later
    config, held = (work.config, None) if path else as_file(work.config, data)
    steps = partial(run_steps, work, progress, worker_count(None))
    if out is None:
        return Analysis(config, work.x, steps(), held)
    folder = Path(out).expanduser()
    with drafting(folder, input_names(held)) as draft:  # first, so that no work is done in vain
        analysis = Analysis(config, work.x, steps(), held, folder / REPORT)
        analysis.write_draft(draft, folder)
    return analysis


def run_steps(work: Workspace, progress: bool = False, cores: int = 1) -> dict[str, list[Item]]:
    """What each step yields, by its title. A second core takes the tests' long bootstraps."""
    columns = TextColumn("{task.description:<52}"), BarColumn(), MofNCompleteColumn()
    console = Console(stderr=True, force_jupyter=False, quiet=not progress)
    sections: dict[str, list[Item]] = {step: [] for step in STEPS}
    with ExitStack() as stack:
        bar = Progress(*columns, TimeElapsedColumn(), console=console, disable=not progress)
        task, aside = stack.enter_context(bar).add_task("", total=len(PARTS)), None
        if cores > 1 and (work.config.test.bootstrap or 0) * len(work.x) >= _WORTH_A_PROCESS:
            aside = stack.enter_context(meanwhile(_run_step, copy.deepcopy(work), _TESTS))
        for number, (step, parts) in enumerate(STEPS.items(), 1):
            if not console.is_terminal:  # where a bar cannot move, a log gets a line a step
                console.print(f"Step {number} of {len(STEPS)}: {step}", highlight=False)
            for name in () if aside and step == _TESTS else parts:
                bar.update(task, description=f"{step}: {name}", refresh=True)
                sections[step] += run_part(work, name)
                bar.advance(task)
        if aside:
            bar.update(task, description=_TESTS, refresh=True)
            sections[_TESTS] = _run_step(work, _TESTS) if aside.exception() else aside.result()
        bar.update(task, description="Analysed", completed=len(PARTS))
    return sections


def _run_step(work: Workspace, step: str) -> list[Item]:
    return [item for name in STEPS[step] for item in run_part(work, name)]
