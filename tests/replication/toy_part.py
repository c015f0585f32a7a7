"""A whole replication in miniature, for tests of the machinery around the real parts."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
from montecarlo.toys import Cell, normal

from tarma.montecarlo.experiment import Experiment
from tarma.replication import execute, manifest, releases, report
from tarma.replication.parts import PARTS
from tarma.replication.verdict import HEADLINES, Claim, Status
from tarma.support.files import write_text


def tally(cell, values):
    return {"positive": int((values > 0).sum()), "mean": float(values.mean())}


def experiments(run):
    return [Experiment("toy", normal, [Cell(0), Cell(1)], run.replications, 20, tally)]


def derived(run):
    tallies = run.tallies(experiments(run)[0])
    rows = [
        (cell.mean, rows["positive"].sum() / rows["size"].sum()) for cell, rows in tallies.items()
    ]
    return {"shares": pd.DataFrame(rows, columns=["mean", "share"])}


def compute(run):
    run.simulate(experiments(run)[0])
    run.save("shares", derived(run)["shares"])
    run.save(f"note_{run.seed}", pd.DataFrame({"text": ["null"]}))


def claims(run):
    evidence = f"{run.load('shares')['share'].max():.0%} are positive."
    return [Claim(topic, "Most are positive.", evidence, Status.REPLICATED) for topic in HEADLINES]


def install(monkeypatch):
    """Put this part in place of the study, empty ones in place of the rest, and skip Jupyter."""
    empty = SimpleNamespace(
        compute=lambda run: None,
        experiments=lambda run: [],
        derived=lambda run: {},
        claims=lambda run: [],
    )
    for name in PARTS:
        part = sys.modules[__name__] if name == "study" else empty
        monkeypatch.setitem(sys.modules, f"tarma.replication.{name}", part)

    def draw(run):
        write_text(run.figures / f"figure_{run.seed}.png", "a\npicture")

    monkeypatch.setattr(execute, "execute_notebooks", draw)
    monkeypatch.setattr(report, "build_report", lambda run: run.build / "index.html")


def as_earlier_release(run, monkeypatch, version=2):
    """Give a finished run an earlier format, and put it on record as what that release wrote."""
    found = manifest.read_manifest(run) | {"format": version}
    manifest.write_manifest(run, found)
    known = releases.describe(run, found) | {"rebuilt_parts": ("study",), "reworded": {}}
    monkeypatch.setitem(releases.RELEASES, version, replace(releases.RELEASES[version], **known))
