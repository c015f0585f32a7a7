"""An analysis's folder: one run at a time, and the old results in place until the new are whole."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tarma.support import files

FORMAT = 2  # of RESULTS
REPORT = "report.html"
RESULTS = "results.json"
RERUN = "rerun.toml"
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
def drafting(folder: Path, inputs: tuple[str, ...] = ()) -> Iterator[Path]:
    """Hold `folder` and yield an empty one, whose files move into it if the block succeeds.

    `inputs` names the copy of the data that will be written, if any.
    """
    draft = folder / ".tarma-draft"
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


def input_names(content: bytes | None) -> tuple[str, ...]:
    """The name for a copy of data that came from no file, if there is such data."""
    if content is None:
        return ()
    text, workbook = INPUTS
    return (workbook,) if content.startswith(b"PK") else (text,)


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
