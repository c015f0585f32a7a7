"""A finished analysis, and the folder that it is saved as.

One run holds the folder at a time, and the old results stay until the new ones are whole.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tarma.analysis.config import TABLES, Config
from tarma.analysis.config_file import changes, to_toml, toml_value
from tarma.analysis.data import Data, as_file
from tarma.analysis.items import (
    Caveat,
    Finding,
    Item,
    Number,
    Plot,
    SecondOpinion,
    Skipped,
    Table,
    of_kind,
    simulated_frame,
)
from tarma.analysis.report import RERUN, Outline, render, rerun_command
from tarma.report.plots.style import save_figure
from tarma.report.tables import to_csv, to_latex
from tarma.selection import find_result
from tarma.selection.find_call import literals
from tarma.support import files
from tarma.support.arguments import choice
from tarma.support.base_result import Result
from tarma.support.phrases import counted

FORMAT = 2  # of RESULTS
REPORT = "report.html"
RESULTS = "results.json"
INPUTS = ("rerun-data.csv", "rerun-data.xlsx")
# All that an analysis may draw or tabulate, so that a clash is known before the work.
EXHIBITS = {
    "figures": [
        *("series", "month_plot", "spectrum", "correlograms"),
        *("search", "model_fit", "model_threshold", "model_checks"),
        *("seasonal_differences", "differenced_correlograms"),
        *("arima_squares", "arima_garch_squares", "baseline_entropy"),
        *("automatic_test_path", "threshold_test_path", "threshold_profile", "fitted_series"),
        *("adequacy", "normality", "implied_correlograms"),
        *("residuals", "residual_squares", "cross_entropy"),
    ],
    "tables": [
        *("candidates", "robustness", "regimes", "breaks", "model", "checks"),
        *("unit_root", "cointegration", "arima", "threshold_test", "tarma", "tarma_garch"),
    ],
}
_SUFFIXES = {"figures": ("pdf", "png"), "tables": ("csv", "tex")}


@contextmanager
def drafting(folder: Path, in_memory: Any = None) -> Iterator[Path]:
    """Hold `folder` and yield an empty one, whose files move into it if the block succeeds.

    `in_memory` is any data that came from no file, of which a copy will be written.
    """
    draft = folder / ".tarma-draft"
    inputs = [] if in_memory is None else [_copy_name(in_memory)]
    with files.holding(folder, ".tarma-lock", [folder]), files.drafting(draft, folder):
        recorded = _recorded(folder)
        files.claim([folder / name for name in (*_files(EXHIBITS), *inputs)], recorded)
        files.make_writable(folder / kind for kind in _SUFFIXES)
        yield draft

        targets = [folder / path.relative_to(draft) for path in draft.rglob("*.*")]
        files.claim(targets, recorded)
        # An earlier copy of the data stays, as this run may have read it.
        copies = sorted({path.name for path in (*recorded, *targets) if path.name in INPUTS})
        if copies:
            results = json.loads((draft / RESULTS).read_bytes()) | {"data": copies}
            files.write_text(draft / RESULTS, json.dumps(results, indent=2) + "\n")
        files.adopt(draft, folder, [path for path in recorded if path.name not in INPUTS])


def _copy_name(in_memory: Any) -> str:
    text, workbook = INPUTS
    return workbook if isinstance(in_memory, bytes) and in_memory.startswith(b"PK") else text


def _files(exhibits: dict[str, list[str]]) -> list[str]:
    return [RESULTS, REPORT, RERUN] + [
        f"{kind}/{name}.{suffix}"
        for kind, suffixes in _SUFFIXES.items()
        for name in exhibits[kind]
        for suffix in suffixes
        if re.fullmatch("[a-z_0-9]+", name)
    ]


def _recorded(folder: Path) -> list[Path]:
    """The files that the analysis saved in `folder` lists as its own."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        saved = json.loads((folder / RESULTS).read_bytes())
        if saved["format"] in (1, FORMAT):
            # Release 0.1.0 recorded its copy of the data only in the config.
            rerun = (folder / RERUN).read_text("utf-8") if (folder / RERUN).exists() else ""
            copies = [n for n in INPUTS if n in saved.get("data", ()) or f'"{n}"' in rerun]
            return [folder / name for name in (*_files(saved), *copies) if (folder / name).exists()]
    return []


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """What `analyse` returns.

    Attributes
    ----------
    found
        The result of `find_threshold`, with `verdict`, `p_value` and `fit`; None if it did not run.
    series : Series
        After its transform.
    asked, config : Config
        The settings as they were stated; and with those of the paper's procedure filled in.
    sections : dict
        What each step yielded, by its title.
    report : Path or None
    """

    config: Config
    asked: Config
    data: Data
    sections: dict[str, list[Item]]
    found: find_result.Finding | None
    _in_memory: Any = None  # the input, if it came from no file
    report: Path | None = None

    @property
    def series(self) -> pd.Series:
        return self.data.series

    @property
    def items(self) -> list[Item]:
        return [item for section in self.sections.values() for item in section]

    @property
    def findings(self) -> list[str]:
        return [
            " ".join([item.text, *item.points, item.code]).strip()
            for item in of_kind(Finding, self.items)
        ]

    @property
    def warnings(self) -> list[str]:
        return [f"{item.part}: {item.text}" for item in of_kind(Caveat, self.items)]

    @property
    def skipped(self) -> dict[str, str]:
        """Each part that could not run, with the reason."""
        return {item.what: item.reason for item in of_kind(Skipped, self.items)}

    @property
    def has_verdict(self) -> bool:
        """Whether the search ran; or, where only the paper's procedure was asked for, a test."""
        if self.config.procedure == "paper":
            return bool(of_kind(SecondOpinion, self.items))
        return self.found is not None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = of_kind(Table, self.items)
        if self.config.simulated:
            return {table.name: simulated_frame(table.frame) for table in tables}
        return {table.name: table.frame for table in tables}

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return [item.name for item in of_kind(Plot, self.items)]

    def plot(self, name: str = "fitted_series") -> Figure:
        """Draw one of `figures`. The model that was found is "model_fit"."""
        plots = {item.name: item for item in of_kind(Plot, self.items)}
        if "model_fit" in plots:  # the only fitted series, where the paper's model is not run
            plots.setdefault("fitted_series", plots["model_fit"])
        return plots[choice("name", name, plots)].draw(self._source, self.config.simulated)

    @property
    def _source(self) -> str:
        """What each exhibit says of its data, as its file may travel without the report."""
        return f"Data: {self.data.label}, {self.data.sample}"

    def to_frame(self) -> pd.DataFrame:
        """Every number, by step and quantity."""
        return numbers(self.items)

    def to_dict(self) -> dict[str, Any]:
        by_step = self.to_frame().groupby("step", sort=False)
        steps = {step: rows.droplevel("step") for step, rows in by_step}
        return {
            "format": FORMAT,
            "title": self.config.title,
            "series": self.data.label,
            "sample": self.data.sample,
            "n": len(self.series),
            "simulated": self.config.simulated,
            "procedure": self.config.procedure,
            "answer": self.found.to_dict() if self.found else None,
            "findings": self.findings,
            "warnings": self.warnings,
            "skipped": self.skipped,
            "values": {step: rows["value"] for step, rows in steps.items()},
            "std_errors": {
                step: rows["std_error"].dropna()
                for step, rows in steps.items()
                if rows["std_error"].any()
            },
            "figures": self.figures,
            "tables": list(self.tables),
            "report": self.report,
        }

    def summary(self) -> str:
        outline = Outline.of(self.sections, self.config.procedure)
        lines = [str(self.config.title), f"{self.data.label}: {self.data.sample}", ""]
        lines += outline.as_text()
        shown = sum(len(part.caveats) for part in outline.brief)
        if others := len(self.warnings) - shown:
            where = "the report" if self.report else "`warnings`"
            lines.append(f"- On other results, {where} has {counted(others, 'warning')}.")
        if self.report:
            lines += ["", f"Report: {self.report}"]
            lines.append(f"Rerun, adding any --set: {rerun_command(self.report.parent)}")
        return "\n".join(lines)

    def save(self, out: str | os.PathLike[str]) -> Path:
        """Write the report and all that goes with it under `out`; return the report's path."""
        folder = Path(out).expanduser()
        with drafting(folder, self._in_memory) as draft:
            self.write_draft(draft, folder)
        return folder / REPORT

    def write_draft(self, draft: Path, folder: Path) -> None:
        """Write in `draft` the files that are meant for `folder`."""
        rerun = self.asked
        if self._in_memory is not None:
            rerun, content = as_file(rerun, self._in_memory)
            copy = _copy_name(self._in_memory)
            with files.replacing(draft / copy) as temporary:
                temporary.write_bytes(content)
            rerun = replace(rerun, file=(str(folder / copy),))
        for name in self.figures:
            save_figure(self.plot(name), draft / "figures" / name)
        for table in of_kind(Table, self.items):
            self._write_table(table, draft / "tables" / table.name)
        toml = to_toml(rerun, folder) + self._choices()
        files.write_text(draft / RERUN, toml)
        files.write_text(draft / RESULTS, replace(self, report=Path(REPORT)).to_json() + "\n")
        files.write_text(draft / REPORT, render(self.config, self.data, self.sections, draft, toml))

    def _write_table(self, table: Table, stem: Path) -> None:
        """As LaTeX; and as CSV, whose two last columns say what the numbers are about."""
        caption = f"{table.caption} {self._source}."
        files.write_text(
            f"{stem}.tex", to_latex(table.printed(), table.digits, caption, table.note)
        )
        frame = self.tables[table.name]
        about = pd.DataFrame({"series": self.data.label, "sample": self.data.sample}, frame.index)
        files.write_text(f"{stem}.csv", to_csv(pd.concat([frame, about], axis=1)))

    def _choices(self) -> str:
        """What this run chose, as comments for the end of its config."""
        lines = ["What is not set above is chosen anew by each run. This one chose:"]
        if self.found:
            lines += ["", "For the search"]
            lines += _assignments(literals(self.found.arguments))
        lines += ["", "For the other steps"]
        lines += _assignments(changes(asdict(self.asked), asdict(self.config)))
        return "\n" + "".join(f"# {line}".rstrip() + "\n" for line in lines)


def _assignments(settings: dict[str, Any]) -> list[str]:
    """A line for each setting, with its table's name before a dot."""
    lines = []
    for name, value in settings.items():
        if name in TABLES:
            lines += [f"  {name}.{key} = {toml_value(item)}" for key, item in value.items()]
        else:
            lines.append(f"  {name} = {toml_value(value)}")
    return lines


def numbers(items: Iterable[Item]) -> pd.DataFrame:
    """The numbers among `items`, with their standard errors, by step and quantity."""
    rows = [asdict(number) for number in of_kind(Number, items)]
    frame = pd.DataFrame(rows, columns=["step", "quantity", "value", "std_error"])
    return frame.set_index(["step", "quantity"]).astype(float)
