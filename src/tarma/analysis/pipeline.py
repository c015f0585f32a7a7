"""The paper's whole applied analysis, on any series."""

import os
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
from tarma.reader.sources import read_bytes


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
    if out is None:
        return Analysis(config, work.x, run_steps(work, progress), held)
    folder = Path(out).expanduser()
    with drafting(folder, input_names(held)) as draft:  # first, so that no work is done in vain
        analysis = Analysis(config, work.x, run_steps(work, progress), held, folder / REPORT)
        analysis.write_draft(draft, folder)
    return analysis


def run_steps(work: Workspace, progress: bool = False) -> dict[str, list[Item]]:
    """What each step yields, by its title."""
    columns = TextColumn("{task.description:<52}"), BarColumn(), MofNCompleteColumn()
    console = Console(stderr=True, force_jupyter=False, quiet=not progress)
    sections: dict[str, list[Item]] = {step: [] for step in STEPS}
    with Progress(*columns, TimeElapsedColumn(), console=console, disable=not progress) as bar:
        task = bar.add_task("", total=len(PARTS))
        for number, (step, parts) in enumerate(STEPS.items(), 1):
            if not console.is_terminal:  # where a bar cannot move, a log gets a line a step
                console.print(f"Step {number} of {len(STEPS)}: {step}", highlight=False)
            for name in parts:
                bar.update(task, description=f"{step}: {name}", refresh=True)
                sections[step] += run_part(work, name)
                bar.advance(task)
        bar.update(task, description="Analysed")
    return sections
