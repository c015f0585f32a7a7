"""A slow table that is kept in benchmarks/results, and computed part by part."""

import argparse
import re
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

Part = Callable[[np.random.Generator], list[dict[str, object]]]

RESULTS = Path(__file__).parent / "results"


def stored_table(name: str, parts: Mapping[str, Part], again: str | None = None) -> pd.DataFrame:
    """The rows of every part. Those that are not stored, or whose name matches `again`, are run.

    A part's seed comes from its name alone, and the file is written after each, so an interrupted
    run resumes.
    """
    path = RESULTS / f"{name}.csv"
    done = dict(list(pd.read_csv(path).groupby("part", sort=False))) if path.exists() else {}
    if again is not None:
        done = {part: rows for part, rows in done.items() if not re.search(again, str(part))}
    for part, compute in parts.items():
        if part not in done:
            rng = np.random.default_rng(zlib.crc32(part.encode()))
            with threadpool_limits(1):
                done[part] = pd.DataFrame([{"part": part, **row} for row in compute(rng)])
            draft = path.with_suffix(".draft")
            pd.concat(done.values()).to_csv(draft, index=False, float_format="%.4g")
            draft.replace(path)
    return pd.concat([done[part] for part in parts], ignore_index=True)


def asked_again(description: str | None) -> str | None:
    """The command line's pattern of the parts to compute afresh."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--again", nargs="?", const="", metavar="PATTERN", help="by default all")
    return parser.parse_args().again
