"""What every notebook starts with: its parameters, its run, and a way to show exhibits."""

import ast
import base64
import difflib
import hashlib
import inspect
import io
import json
import math
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import publish_display_data
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tarma.errors import InputError
from tarma.montecarlo.experiment import MAX_REPLICATIONS
from tarma.replication import markup
from tarma.replication.exhibits import Exhibit, find
from tarma.replication.manifest import read_manifest, require_current
from tarma.replication.markup import literal as literal  # for notebooks to import from here
from tarma.replication.run import REPLICATIONS, SEED, Run
from tarma.replication.sameness import same_picture, write_if_changed
from tarma.replication.verdict import Claim
from tarma.report.cells import Digits, shows_index
from tarma.report.plots.style import STYLE, save_figure
from tarma.report.tables import to_csv, to_html, to_latex, to_text
from tarma.support.arguments import whole
from tarma.support.files import replacing, write_text

# `tarma replicate` describes its run to the kernel here, so that no path enters a notebook.
RUN_VARIABLE = "TARMA_RUN"
SETTINGS = ("profile", "seed", "replications")  # the parameters that every notebook has


@dataclass
class Notebook:
    """`run` is what the parameters ask for. Exhibits are saved only if `saving`."""

    run: Run
    stored: bool = False
    saving: bool = False
    own_design: bool = False

    def results(self, compute: Callable[..., object], **design: Any) -> Run:
        """The run that holds what `compute(run, **design)` saves.

        That is the stored run if it was made with these parameters, `design` being the defaults
        of `compute`. Otherwise the results are computed now, in a folder that git ignores.
        """
        defaults = inspect.signature(compute).parameters
        changed = {
            name: value
            for name, value in design.items()
            if _comparable(value) != _comparable(defaults[name].default)
        }
        if changed:
            self.stored = self.saving = False
            self.own_design = True
        settings = f"profile `{self.run.profile}`, seed {self.run.seed}"
        if self.stored:
            _show_markdown(f"*The results are loaded from the stored run ({settings}).*", "source")
        else:
            settings += f", {self.run.replications:,} replications"
            _show_markdown(f"*The results are computed anew ({settings}).*", "source")
            # Notebooks that compute different topics write files of the same names.
            key = f"{settings} {changed} {getattr(compute, 'keywords', {})}"
            folder = hashlib.sha256(key.encode()).hexdigest()[:12]
            self.run = replace(self.run, root=self.run.root / "build/custom" / folder)
            compute(self.run, **design)
        return self.run

    def say(self, markdown: str) -> None:
        """Show a computed sentence."""
        _show_markdown(markdown)

    def claim(self, claim: Claim) -> None:
        """Show a claim's status and sentence, where the verdict links, then its table and rule."""
        text = f"**{claim.statement}: {claim.status}.** {claim.evidence}"
        if self.run.replications < REPLICATIONS["quick"]:
            text += " **The status means little:** so few replications cannot show a fault clearly."
        if self.own_design:
            text = f"*On your design, with {self.run.replications:,} replications:* {text}"
        data = {"text/markdown": text, "text/plain": text}
        publish_display_data(data, {"tarma": {"claim": claim.anchor}})
        if claim.table is not None:
            rule = f"*The rule that gives the status:* {claim.rule}"
            self.table(f"claim {claim.topic}", claim.table, claim.caption, claim.digits, rule)

    def figure(self, label: str, figure: Any, caption: str | None = None) -> None:
        """Show a Figure, or the one that holds some Axes, above its numbered caption."""
        exhibit = self._exhibit(label, "figure")
        text = _caption(exhibit, caption)
        if not isinstance(figure, Figure):
            axes: Axes = np.ravel(figure)[0]
            figure = axes.get_figure(root=True)
        if self.saving:
            _save_if_changed(figure, self.run.figures, exhibit)
            image = (self.run.figures / f"{exhibit.stem}.png").read_bytes()
        else:
            with io.BytesIO() as buffer:
                figure.savefig(buffer, format="png")
                image = buffer.getvalue()
        plt.close(figure)  # or Jupyter would show it again at the end of the cell
        publish_display_data(
            {"image/png": base64.b64encode(image).decode(), "text/plain": exhibit.title or label},
            {"image/png": {"width": round(110 * figure.get_figwidth())}} | self._tag(exhibit, text),
        )
        _show_markdown(text, role="caption")

    def table(
        self,
        label: str,
        frame: pd.DataFrame | pd.Series,
        caption: str | None = None,
        digits: Digits = 2,
        note: str = "",
        folded: bool = False,
        data: pd.DataFrame | None = None,
        names: Sequence[str] = (),
    ) -> None:
        """Show a table below its numbered caption and its key, `note`.

        `digits` is decimals or a format, by column if a dict. A `folded` table opens at a click.
        Where cells are text such as "9.8 (4.5)", `data` holds their numbers for the CSV file.
        In that file, `names` head the labels that have no name: the rows', then the outer columns'.
        """
        exhibit = self._exhibit(label, "table")
        frame = pd.DataFrame(frame)
        heading = _caption(exhibit, caption)
        table = to_html(frame, digits)
        if folded:
            table = f"<details><summary>Show the {len(frame):,} rows</summary>{table}</details>"
        _show_markdown(f"{heading}\n\n{note}" if note else heading, role="caption")
        publish_display_data(
            {"text/html": table, "text/plain": to_text(frame, digits)},
            self._tag(exhibit, heading, note),
        )
        if self.saving:
            title = caption or f"{exhibit.shows}."
            title += f" (Recomputes the paper's {exhibit.title}.)" if exhibit.title else ""
            latex = to_latex(frame, digits, markup.to_latex(title), markup.to_latex(note or ""))
            # The byte order mark tells Excel that the file is UTF-8.
            csv = "\N{BYTE ORDER MARK}" + to_csv(_tidy(frame if data is None else data, names))
            csv_file, latex_file = exhibit.files
            write_if_changed(self.run.figures / csv_file, csv)
            write_text(self.run.figures / latex_file, latex)

    def _exhibit(self, label: str, kind: str) -> Exhibit:
        """An exhibit of another design does not bear the paper's number."""
        exhibit = find(label, kind)
        return replace(exhibit, number="") if self.own_design else exhibit

    def _tag(self, exhibit: Exhibit, caption: str, note: str = "") -> dict[str, Any]:
        """What the report needs to know of an exhibit."""
        tag = {"label": exhibit.label, "anchor": exhibit.stem, "caption": caption, "note": note}
        return {"tarma": tag | {"files": list(exhibit.files) if self.saving else []}}


def open_notebook(namespace: dict[str, Any]) -> Notebook:
    """Check and convert the parameters in a notebook's `globals()`, and find its run."""
    namespace.update(passed_parameters(namespace.get("In", []), namespace))
    if absent := [name for name in SETTINGS if name not in namespace]:
        raise InputError(f"The notebook's parameters cell must set {' and '.join(absent)}.")
    seed = namespace["seed"]
    count = namespace["replications"]
    run = Run(
        namespace["profile"],
        SEED if seed is None else seed,
        0 if count is None else whole("replications", count, 1, MAX_REPLICATIONS),
    )
    namespace.update(seed=run.seed, replications=run.replications)
    mpl.rcParams.update(STYLE)

    outer_run = json.loads(os.environ.get(RUN_VARIABLE, "{}"))
    run = replace(run, root=outer_run.get("root", run.root), jobs=outer_run.get("jobs", run.jobs))
    made_with = outer_run or _manifest(run)
    stored = all(made_with.get(name) == getattr(run, name) for name in SETTINGS)
    return Notebook(run, stored, saving=stored and bool(outer_run))


def open_example() -> Notebook:
    """For a notebook in examples/, which reads no results of the replication and saves nothing."""
    mpl.rcParams.update(STYLE)
    return Notebook(Run())


def _manifest(run: Run) -> dict[str, Any]:
    """How the results in the folder of `run` were made; empty if no run has finished there."""
    if (run.results / "manifest.json").is_file():
        require_current(run)
        return read_manifest(run)
    # Committed results that have gone missing deserve a message, not an hour's computation.
    return vars(Run("paper")) if run.profile == "paper" else {}


def _comparable(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | range) else value


def _save_if_changed(figure: Figure, folder: Path, exhibit: Exhibit) -> None:
    """Keep the stored files where they show the same picture. Either way they are dated now."""
    pdf, png = exhibit.files
    with tempfile.TemporaryDirectory() as temporary:
        drawn = Path(temporary)
        save_figure(figure, drawn / exhibit.stem)
        is_stored = (folder / pdf).is_file() and (folder / png).is_file()
        if is_stored and same_picture(folder / png, drawn / png):
            (folder / pdf).touch()
            (folder / png).touch()
            return
        for name in exhibit.files:
            with replacing(folder / name) as target:
                shutil.copyfile(drawn / name, target)


def _tidy(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """`frame` with one row of headings, none of them blank. Outer headings become row labels."""
    labelled = shows_index(frame)
    if frame.columns.nlevels > 1:
        frame = frame.stack(list(range(frame.columns.nlevels - 1)), future_stack=True)
        labelled = True
    if not labelled:
        return frame
    spare = iter(names)
    levels = enumerate(frame.index.names, 1)
    return frame.rename_axis([name or next(spare, f"label {level}") for level, name in levels])


def _caption(exhibit: Exhibit, caption: str | None) -> str:
    if not exhibit.shows and not caption:
        raise InputError(f"{exhibit.label!r} is not a label of the paper, so it needs a caption.")
    text = caption or f"{exhibit.shows}."
    return f"**{exhibit.title}.** {text}" if exhibit.title else text


def _show_markdown(text: str, role: str | None = None) -> None:
    metadata = {"tarma": {"role": role}} if role else {}
    publish_display_data({"text/markdown": text, "text/plain": text}, metadata)


_INJECTED = "# Parameters\n"  # how papermill heads the cell that it adds
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WANTED = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}


def assignments(source: str) -> dict[str, ast.expr]:
    """The names that a cell assigns at top level, with their expressions."""
    found = {}
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Assign):
            found[ast.unparse(statement.targets[0])] = statement.value
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            found[ast.unparse(statement.target)] = statement.value
    return found


def passed_parameters(history: Sequence[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """What papermill passed, converted. `history` holds the cells that the kernel has run.

    Papermill only warns of an unknown name, and only in its own process. From inside the kernel
    its cell and the `parameters` cell before it are the sole record of what was asked.
    """
    cells = [cell for cell in history if cell.strip()]
    injected = [i for i, cell in enumerate(cells) if i > 0 and cell.startswith(_INJECTED)]
    if not injected:
        return {}
    declared = assignments(cells[injected[0] - 1])
    passed = assignments(cells[injected[-1]])
    faults = []
    for name in passed:
        if name not in declared:
            close = difflib.get_close_matches(name, declared, n=1)
            faults.append(f"{name!r} (did you mean {close[0]!r}?)" if close else repr(name))
    if faults:
        raise InputError(
            f"This notebook has no parameter {' or '.join(faults)}. "
            f"Its parameters are {', '.join(declared)}."
        )
    return {name: convert(name, values[name], ast.literal_eval(declared[name])) for name in passed}


def convert(name: str, value: Any, default: Any) -> Any:
    """`value` in the type of `default`. Where that is None, a number is read as one."""
    if isinstance(default, list | tuple) and default and isinstance(default[0], list | tuple):
        return _rows(name, value, default[0])
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list | tuple) else [value]
        if isinstance(value, str):
            items = [item.strip(" '\"") for item in value.strip("[]() ").split(",") if item.strip()]
        return type(default)(convert(name, item, default[0] if default else None) for item in items)
    if default is None:
        if value is None or str(value).lower() in ("none", "null"):
            return None
        for kind in (int, float):
            with suppress(ValueError):
                return _scalar(value, kind)
        return value
    if type(default) not in _WANTED:
        return value
    try:
        return _scalar(value, type(default))
    except ValueError:
        raise InputError(f"{name} must be {_WANTED[type(default)]}; got {value!r}.") from None


def _rows(name: str, value: Any, row: Sequence[Any]) -> list[Any]:
    """Lists like `row`, from numbers in any brackets or none: "0.1,0.85" is one pair."""
    flat = convert(name, re.sub(r"[][()]", "", str(value)), list(row))
    if len(flat) % len(row):
        raise InputError(f"{name} takes groups of {len(row)} numbers; got {value!r}.")
    return [flat[start : start + len(row)] for start in range(0, len(flat), len(row))]


def _scalar(value: Any, kind: type) -> Any:
    if not isinstance(value, str | int | float):
        raise ValueError(value)
    text = str(value).strip()
    if kind is str:
        return str(value)
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise ValueError(value)
        return _TRUTH[text.lower()]
    if kind is int and re.fullmatch(r"[-+]?\d+", text):
        return int(text)  # a long seed would lose digits as a float
    number = float(text)
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise ValueError(value)
    return kind(number)
