"""`analyse`: from a series to a report on whether it has a threshold."""

import copy
import os
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from tarma.analysis.arima import dummy
from tarma.analysis.config import make_config
from tarma.analysis.config_file import read_settings
from tarma.analysis.items import Item, SecondOpinion, of_kind
from tarma.analysis.result import REPORT, Analysis, drafting
from tarma.analysis.steps import SEARCH_STEP, STEPS, naming_settings, run_part, titles
from tarma.analysis.steps.answer import SEARCH, disagreement
from tarma.analysis.workspace import Workspace
from tarma.data.reader.sources import read_bytes
from tarma.data.series import SeriesLike
from tarma.montecarlo.workers import meanwhile, worker_count
from tarma.support.progress import announce

Sections = dict[str, list[Item]]

_WORTH_A_PROCESS = 300_000  # draws times values
_HALF_THE_WORK = ("Unit roots", "Linear baseline", "Test for a threshold")


def analyse(
    source: str | os.PathLike[str] | SeriesLike | pd.DataFrame,
    out: str | os.PathLike[str] | None = None,
    *,
    progress: bool = True,
    **settings: Any,
) -> Analysis:
    """Report whether a series has a threshold, in what, and how its regimes differ.

    The answer is that of `find_threshold`, and the model is the one that it tested. The paper's
    own procedure follows for comparison; `procedure="find"` or `"paper"` runs one of the two alone.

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

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(0.5, ar=-0.5), tarma.Regime(-0.5, ar=0.6))
    >>> x = tarma.simulate(process, 300, seed=1)
    >>> analysis = tarma.analyse(x, procedure="find", test={"bootstrap": 99}, progress=False)
    >>> analysis.found.verdict
    'threshold'
    """
    work, in_memory = _open(source, settings)
    with naming_settings(work.asked, "baseline"):
        for span in work.config.baseline.dummies:
            dummy(work.x.index, span)  # a misspelt date is an error now, not a skipped step later

    def run(report: Path | None) -> Analysis:
        sections = run_steps(work, progress)
        found = work.computed(SEARCH)
        return Analysis(work.config, work.asked, work.data, sections, found, in_memory, report)

    if out is None:
        return run(report=None)
    folder = Path(out).expanduser()
    with drafting(folder, in_memory) as draft:  # first, so that no work is done in vain
        analysis = run(folder / REPORT)
        analysis.write_draft(draft, folder)
    return analysis


def _open(source: Any, settings: dict[str, Any]) -> tuple[Workspace, Any]:
    """The workspace, and the data if they come from no file."""
    is_path = isinstance(source, str | os.PathLike)
    if is_path and source != "-":
        path = Path(source)
        base = read_settings(path) if path.suffix.lower() == ".toml" else {"file": path}
        return Workspace.open(make_config(settings, base)), None
    in_memory = read_bytes("-") if is_path else source
    return Workspace.open(make_config(settings | {"file": None}), in_memory), in_memory


def _for_a_second_core(work: Workspace) -> list[str]:
    """The steps to run aside, if there is a core for them and they outweigh starting a process."""
    resampled_values = (work.config.test.bootstrap or 0) * len(work.x)
    if worker_count(None) == 1 or resampled_values < _WORTH_A_PROCESS:
        return []
    return [title for title in titles(work.config.procedure) if title in _HALF_THE_WORK]


def run_steps(work: Workspace, progress: bool) -> Sections:
    """What each step yields, by its title.

    Some steps may run aside: in a second process, on a copy of `work`. That changes no result, as
    a step fits whatever it needs and has random streams of its own. An error there is raised here.
    """
    wanted = titles(work.config.procedure)
    if aside := _for_a_second_core(work):
        with meanwhile(_run, copy.deepcopy(work), aside, False) as elsewhere:
            sections = _run(work, [title for title in wanted if title not in aside], progress)
            if progress:
                announce(", ".join(aside))
            sections |= elsewhere.result()
    else:
        sections = _run(work, wanted, progress)
    if found := work.computed(SEARCH):
        opinions = of_kind(SecondOpinion, chain(*sections.values()))
        sections[SEARCH_STEP] += disagreement(found, opinions)
    return {title: sections[title] for title in wanted}


def _run(work: Workspace, steps: list[str], progress: bool) -> Sections:
    sections = {}
    for title in steps:
        if progress:
            announce(title)
        sections[title] = [item for part in STEPS[title].parts for item in run_part(work, part)]
    return sections
