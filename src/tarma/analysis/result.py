"""A finished analysis, and the folder that it is saved as."""

import os
import textwrap
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from tarma.analysis.config import Config, to_toml
from tarma.analysis.folder import FORMAT, REPORT, RERUN, RESULTS, drafting, input_names
from tarma.analysis.items import Caution, Finding, Item, Number, Plot, Skipped, Table, headlines
from tarma.analysis.report import render
from tarma.arguments import choice
from tarma.base_result import Result
from tarma.io.atomic import replacing, write_text
from tarma.report.plots.style import save_figure
from tarma.report.tables import to_csv

Kind = TypeVar("Kind")


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """What each step yielded. `config` has every setting as used; `series` is transformed."""

    config: Config
    series: pd.Series
    sections: dict[str, list[Item]]
    held_data: bytes | None = None  # the input, if it came from no file
    report: Path | None = None

    @property
    def findings(self) -> list[str]:
        return [item.text for item in self._all(Finding)]

    @property
    def warnings(self) -> list[str]:
        return [f"{item.part}: {item.text}" for item in self._all(Caution)]

    @property
    def skipped(self) -> dict[str, str]:
        """Each part that could not run, with the reason."""
        return {item.what: item.reason for item in self._all(Skipped)}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {item.name: item.frame.copy() for item in self._all(Table)}

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return [item.name for item in self._all(Plot)]

    def plot(self, name: str = "fitted_series") -> Figure:
        """Draw one of `figures`."""
        plots = {item.name: item for item in self._all(Plot)}
        return plots[choice("name", name, plots)].draw()

    def to_frame(self) -> pd.DataFrame:
        """Every number, by step and quantity."""
        return numbers(self._all(Number))

    def to_dict(self) -> dict[str, Any]:
        frame = self.to_frame()
        steps = [(step, rows.droplevel(0)) for step, rows in frame.groupby("step", sort=False)]
        return {
            "format": FORMAT,
            "title": self.config.title,
            "n": len(self.series),
            "simulated": self.config.simulated,
            "findings": self.findings,
            "warnings": self.warnings,
            "skipped": self.skipped,
            "values": {step: rows["value"] for step, rows in steps},
            "std_errors": {
                step: rows["std_error"].dropna() for step, rows in steps if rows["std_error"].any()
            },
            "figures": self.figures,
            "tables": list(self.tables),
            "report": self.report,
        }

    def summary(self) -> str:
        texts = headlines(self._all(Finding))
        texts += [f"Warning, {text}" for text in self.warnings]
        parts: dict[str, list[str]] = {}
        for what, reason in self.skipped.items():
            parts.setdefault(reason, []).append(what)
        texts += [Skipped("; ".join(what), reason).text for reason, what in parts.items()]
        lines = [textwrap.fill(t, 100, initial_indent="- ", subsequent_indent="  ") for t in texts]
        where = ["", f"Report: {self.report}"] if self.report else []
        return "\n".join([str(self.config.title), "", *lines, *where])

    def save(self, out: str | os.PathLike[str]) -> Path:
        """Write the report and all that goes with it under `out`; return the report's path."""
        folder = Path(out).expanduser()
        with drafting(folder, input_names(self.held_data)) as draft:
            self.write_draft(draft, folder)
        return folder / REPORT

    def write_draft(self, draft: Path, folder: Path) -> None:
        """Write in `draft` the files that are meant for `folder`."""
        config = self.config
        if self.held_data is not None:
            [name] = input_names(self.held_data)
            with replacing(draft / name) as temporary:
                temporary.write_bytes(self.held_data)
            config = replace(config, file=(str(folder / name),))
        images = {}
        for plot in self._all(Plot):
            stem = draft / "figures" / plot.name
            save_figure(plot.draw(), stem)
            images[plot.name] = stem.with_suffix(".png").read_bytes()
        for table in self._all(Table):
            write_text(draft / "tables" / f"{table.name}.csv", to_csv(table.frame))
            write_text(draft / "tables" / f"{table.name}.tex", table.to_latex())
        toml = to_toml(config, folder)
        write_text(draft / RERUN, toml)
        write_text(draft / RESULTS, replace(self, report=Path(REPORT)).to_json() + "\n")
        write_text(draft / REPORT, render(config, self.sections, images, toml))

    def _all(self, kind: type[Kind]) -> list[Kind]:
        items = (item for section in self.sections.values() for item in section)
        return [item for item in items if isinstance(item, kind)]


def numbers(items: Iterable[Item]) -> pd.DataFrame:
    """The numbers among `items`, with their standard errors, by step and quantity."""
    rows = [asdict(item) for item in items if isinstance(item, Number)]
    frame = pd.DataFrame(rows, columns=[field.name for field in fields(Number)])
    return frame.set_index(["step", "quantity"]).astype(float)
