"""An analysis's folder: one run at a time, and the old results in place until the new are whole."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tarma.io.atomic import write_text
from tarma.io.folders import claim, holding, make_writable, writing

FORMAT = 1  # of RESULTS
REPORT, RESULTS, RERUN = "report.html", "results.json", "rerun.toml"
INPUTS = ("rerun-data.csv", "rerun-data.xlsx")
# All that an analysis may draw or tabulate, so that a clash is known before the work.
EXHIBITS = {
    "figures": [
        *("series", "month_plot", "spectrum", "correlograms", "seasonal_differences"),
        *("differenced_correlograms", "arima_squares", "arima_garch_squares", "baseline_entropy"),
        *(
            "automatic_test_path",
            "threshold_test_path",
            "threshold_profile",
            "fitted_series",
            "adequacy",
            "normality",
        ),
        *("implied_correlograms", "residuals", "residual_squares", "cross_entropy"),
    ],
    "tables": ["unit_root", "cointegration", "arima", "threshold_test", "tarma", "tarma_garch"],
}
_SUFFIXES = {"figures": ("pdf", "png"), "tables": ("csv", "tex")}


@contextmanager
def drafting(folder: Path, inputs: tuple[str, ...] = ()) -> Iterator[Path]:
    """Hold `folder` and yield an empty one, whose files move into it if the block succeeds.

    `inputs` names the copy of the data that will be written, if any.
    """
    draft = folder / ".tarma-draft"
    with holding(folder, ".tarma-lock", [folder]):
        own = _recorded(folder)
        claim([folder / name for name in (*_files(EXHIBITS), *inputs)], own)
        make_writable(folder / kind for kind in _SUFFIXES)
        shutil.rmtree(draft, ignore_errors=True)  # a killed run's
        try:
            yield draft
            # RESULTS goes first: it is what tells the next run that the other files are ours.
            drafts = sorted(draft.rglob("*.*"), key=lambda path: path.name != RESULTS)
            targets = [folder / path.relative_to(draft) for path in drafts]
            claim(targets, own)
            with writing(folder):
                # An earlier copy of the data stays, as this run may have read it.
                copies = {path.name for path in (*own, *targets) if path.name in INPUTS}
                saved = json.loads(drafts[0].read_bytes()) | {"data": sorted(copies)}
                if copies:
                    write_text(drafts[0], json.dumps(saved, indent=2) + "\n")
                # A figure of the earlier analysis would pass for part of this one.
                for path in own:
                    if path.parent != folder:
                        path.unlink()
                for path, target in zip(drafts, targets, strict=True):
                    path.replace(target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def input_names(held: bytes | None) -> tuple[str, ...]:
    """The name for a copy of data that came from no file, if there is such data."""
    return () if held is None else (INPUTS[held.startswith(b"PK")],)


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
        if saved["format"] == FORMAT:
            # Release 0.1.0 recorded its copy of the data only in the config.
            rerun = (folder / RERUN).read_text("utf-8") if (folder / RERUN).exists() else ""
            copies = [n for n in INPUTS if n in saved.get("data", ()) or f'"{n}"' in rerun]
            return [folder / name for name in (*_files(saved), *copies) if (folder / name).exists()]
    return []
