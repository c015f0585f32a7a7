"""A command's result on the screen and in files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from tarma.cli import spelling
from tarma.cli.command import say
from tarma.cli.options import Json, option
from tarma.errors import InputError
from tarma.support.files import refuse_read_only, replacing, write_text

if TYPE_CHECKING:
    import pandas as pd

_PICTURES = (".png", ".pdf", ".svg", ".eps")


@dataclass(frozen=True)
class Output:
    """Where the result goes."""

    plot: Annotated[Path | None, option("Draw the result: .png, .pdf or .svg.", "FILE")] = None
    latex: Annotated[Path | None, option("Write the table as LaTeX (booktabs).", "FILE")] = None
    csv: Annotated[Path | None, option("Write the table as CSV.", "FILE")] = None
    digits: Annotated[int, option("Decimals in the LaTeX table.", "K")] = 3
    json: Json = False

    def check(self, *sources: str | None, **others: Path | None) -> None:
        """Refuse, before any work, files that would not be written or would replace one in use."""
        if not 0 <= self.digits <= 15:
            raise InputError(f"--digits must be from 0 to 15; got {self.digits}.")
        refuse_clashes(*sources, plot=self.plot, latex=self.latex, csv=self.csv, **others)

    def deliver(
        self,
        result: Any,
        series: "pd.Series | None",
        text: str | None = None,
        more: Mapping[str, Any] | None = None,
        **layout: bool,
    ) -> None:
        """Write the files, then print `text` (the summary) or the JSON, which gains `more`.

        `layout` holds any further arguments of the result's tables.
        """
        from tarma.report.tables import to_csv

        if self.latex:
            write_text(self.latex, result.to_latex(self.digits, **layout))
        if self.csv:
            write_text(self.csv, to_csv(result.to_frame(**layout)))
        if self.plot:
            draw(result, self.plot)
        if series is not None:
            # Beside JSON these lines go to stderr, so that equal series give equal output.
            notes = [f"Note: {note}" for note in series.attrs["notes"]]
            say("\n".join([f"Read {series.attrs['summary']}", *notes]), err=self.json)
        if self.json:
            print_json(result.to_dict() | dict(more or {}))
        else:
            say("\n" * (series is not None) + (text or result.summary()))


def refuse_clashes(*sources: str | None, **files: Path | None) -> None:
    """Stop if two of the files, or one and a source, are the same, or a figure has no format."""
    taken = {Path(source).resolve(): "the input" for source in sources if source}
    for name, path in files.items():
        if path is None:
            continue
        flag = spelling.flag(name)
        if name.endswith("plot") and path.suffix.lower() not in _PICTURES:
            raise InputError(f"{flag} takes a file ending in {', '.join(_PICTURES)}; got {path}.")
        if (path.exists() and not path.is_file()) or str(path) == "-":
            raise InputError(f"{flag} takes the name of an ordinary file; got {path}.")
        refuse_read_only(path)
        if taken.setdefault(path.resolve(), flag) != flag:
            raise InputError(f"{flag} would overwrite {taken[path.resolve()]}. Name another file.")


def print_json(fields: Mapping[str, Any]) -> None:
    """Print strict JSON, with null for a missing number."""
    from tarma.support.base_result import plain

    print(json.dumps(plain(dict(fields)), indent=2, allow_nan=False))


def draw(result: Any, path: Path) -> None:
    """Save the result's figure, in the format that the file's name gives."""
    from matplotlib.figure import Figure

    from tarma.report.plots.style import styled

    @styled
    def save() -> None:
        figure = Figure()
        result.plot(figure.add_subplot())
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=200)

    save()
