"""The paper's 31 figures, tables and estimated equations: their numbers and files."""

import re
from dataclasses import dataclass
from functools import cache

import pandas as pd

from tarma.errors import InputError
from tarma.replication.paths import PUBLISHED

# The paper's supplement restarts its counters in each section.
_NUMBERS = {
    "fig:size1": "1",
    "fig:3b": "2",
    "fig:1": "3",
    "fig:5": "4",
    "fig:16": "5",
    "fig:10": "6",
    "tab:MEtot": "1",
    "tab:ur1": "2",
    "tab:ur2": "3",
    "tarma.fit": "18",
    "garch.fit": "19",
    "fig:size2": "S.2.1",
    "tab:A": "S.2.1",
    "tab:B": "S.2.2",
    "tab:C": "S.2.3",
    "tab:4": "S.2.4",
    "tab:4u": "S.2.5",
    "tab:5": "S.2.6",
    "fig:2": "S.3.1",
    "fig:3": "S.3.2",
    "fig:6": "S.3.3",
    "fig:7": "S.3.4",
    "fig:8": "S.3.5",
    "fig:garch_res": "S.3.6",
    "fig:9": "S.3.7",
    "fig:11": "S.3.8",
    "fig:12": "S.3.9",
    "fig:13": "S.3.10",
    "fig:14": "S.3.11",
    "fig:15": "S.3.12",
    "tab:arima": "S.3.1",
}


@dataclass(frozen=True)
class Exhibit:
    """A figure, table or equation. Only the paper's own have a number."""

    label: str
    kind: str
    shows: str = ""
    number: str = ""

    @property
    def title(self) -> str:
        """As the paper names it, such as "Table S.2.1"; empty for an exhibit of ours."""
        return f"{self.kind.capitalize()} {self.number}" if self.number else ""

    @property
    def stem(self) -> str:
        """The name of its files and of its anchor in the report."""
        if self.number:
            return f"{self.kind}_{self.number.replace('S.', 'S').replace('.', '_')}"
        return re.sub(r"\W+", "_", self.label, flags=re.ASCII)

    @property
    def files(self) -> tuple[str, str]:
        """Its files, relative to a run's folder of figures."""
        if self.kind == "figure":
            return f"{self.stem}.pdf", f"{self.stem}.png"
        return f"tables/{self.stem}.csv", f"tables/{self.stem}.tex"


@cache
def paper_exhibits() -> dict[str, Exhibit]:
    """The paper's exhibits by LaTeX label."""
    rows = pd.read_csv(PUBLISHED / "exhibits.csv").itertuples()
    return {row.label: Exhibit(row.label, row.kind, row.shows, _NUMBERS[row.label]) for row in rows}


def find(label: str, kind: str) -> Exhibit:
    """The paper's exhibit with this label, or else one of ours. `kind` is "figure" or "table"."""
    exhibit = paper_exhibits().get(label, Exhibit(label, kind))
    if (exhibit.kind == "figure") != (kind == "figure"):
        raise InputError(f"{label} is the paper's {exhibit.title}; it cannot be shown as a {kind}.")
    return exhibit
