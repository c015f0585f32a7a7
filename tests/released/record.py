"""Write a release's `expected.json` and `stored/` with its own code, and with no later code.

    git worktree add ../released e890604
    PYTHONPATH=../released/src:tests python -m released.record e890604

Only the files of `stored/` that are missing are written.
"""

import json
import shutil
import sys
import tarfile
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from released import observe
from released.releases import FIRST, RELEASES, SECOND, THIRD, copy_stored

import tarma


def write_series():
    linear = tarma.Process(tarma.Regime(0.1, 0.5, 0.4), garch=observe.PROCESS.garch)
    x, y = tarma.simulate(observe.PROCESS, 300, seed=1), tarma.simulate(linear, 300, seed=2)
    steps = tarma.simulate(tarma.Process(tarma.Regime(0.2, ma=0.3)), 300, seed=3)
    months = pd.period_range("1990-01", periods=300, freq="M", name="month")
    frame = pd.DataFrame({"x": x, "y": y, "hours": 10**x, "price": np.exp(steps.cumsum() / 100)})
    frame = frame.set_axis(months)
    frame.to_csv("simulated.csv", float_format="%.6g")
    frame[["price"]].round(5).set_axis(months.astype(str)).to_excel(
        "simulated.xlsx", sheet_name="Monthly"
    )
    north = pd.DataFrame({"month": months.strftime("%m/%Y"), "region": "North", "hours": 10**x})
    south = north[:12].assign(region="South", hours=north["hours"].mask(north.index == 5))
    pd.concat([north, south]).to_csv(
        "stacked.csv", sep=";", decimal=",", na_rep="none", index=False, float_format="%.6g"
    )


def write_more_series():
    frame = observe.monthly(FIRST.stored / "simulated.csv")[["x", "y"]]
    rng = np.random.default_rng(4)
    frame["z"] = rng.normal(size=300)
    frame["other"] = rng.normal(size=300)
    outer, inner = tarma.Regime(ar=0.2), tarma.Regime(ar=-0.9)
    frame["three"] = tarma.simulate(
        tarma.Process(outer, outer, (-1, 1), middle=inner), 300, 5
    ).values
    t = np.arange(300)
    frame["shifted"] = frame["x"] + 2 * np.sin(np.pi * t / 6) + t / 100 + 3 * (t >= 150)
    frame.loc["1996-09", "shifted"] += 12
    frame.to_csv("more.csv", float_format="%.6g")


def write_listed_models(release):
    scope = observe.names()
    for name, call in release.cases.MODELS.items():
        with chdir(FIRST.stored):
            fit = eval(call, scope)
        fit.save(name)


def write_models():
    scope = observe.names()
    x, spiked = scope["x"][:150], scope["spiked"][:150]
    days = pd.bdate_range("2020-01-01", periods=150, tz="Europe/Rome")
    tarma.fit_tarma(x.to_numpy(), [1, 3], (1, 0)).save("tarma.json")
    tarma.fit_tarma(spiked.set_axis(days), loss="robust").save("robust.json")
    tarma.fit_tarma_garch(x).save("garch.json")
    years = spiked.set_axis(range(1850, 2000))
    tarma.fit_tarma_garch(years, threshold=0.3, loss="robust").save("robust_garch.json")


def write_analysis(release):
    """The folder as it was written, with its pictures and its page emptied to save space."""
    with TemporaryDirectory() as folder, chdir(copy_stored(folder)):
        observe.run(release.cases.ANALYSE)
        shutil.copytree(release.analysis, release.stored / release.analysis)
    for path in Path(release.analysis).rglob("*.*"):
        if path.suffix in (".pdf", ".png", ".html"):
            path.write_bytes(b"")


def write_results(profile, name):
    """A run of a profile. Its figures are left out of the archive and of its manifest."""
    with TemporaryDirectory() as folder:
        observe.run(f"replicate --profile {profile} --out {folder}")
        pack_results(Path(folder), profile, name)


def pack_results(root, profile, name):
    path = root / "data/processed" / profile / "manifest.json"
    manifest = json.loads(path.read_text("utf-8"))
    manifest["outputs"] = {k: v for k, v in manifest["outputs"].items() if k.startswith("data/")}
    path.write_text(json.dumps(manifest, indent=1) + "\n", "utf-8")
    with tarfile.open(name, "w:xz") as archive:
        archive.add(path.parent, f"data/processed/{profile}")


def write_expected(release):
    cases = release.cases
    with TemporaryDirectory() as folder, chdir(folder):
        copy_stored(folder)
        scope = observe.names()
        found = {"signatures": observe.signatures(cases, scope), "flags": observe.flags()}
        found |= {case.call: observe.python(case, scope) for case in cases.PYTHON}
        found |= {case.call: observe.command(case) for case in cases.COMMANDS}
    lines = (f"{json.dumps(k)}: {json.dumps(v, separators=(',', ':'))}" for k, v in found.items())
    (release.folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


WRITERS = {
    FIRST: {
        "simulated.csv": write_series,
        "tarma.json": write_models,
        "analysis": lambda: write_analysis(FIRST),
        "results.tar.xz": lambda: write_results("tiny", "results.tar.xz"),
    },
    SECOND: {
        "more.csv": write_more_series,
        "terms.json": lambda: write_listed_models(SECOND),
        "seasons": lambda: write_analysis(SECOND),
    },
    THIRD: {
        "breaking.json": lambda: write_listed_models(THIRD),
        "search": lambda: write_analysis(THIRD),
        "quick.tar.xz": lambda: write_results("quick", "quick.tar.xz"),
    },
}

if __name__ == "__main__":
    (release,) = (one for one in RELEASES if one.commit == sys.argv[1])
    with chdir(release.stored):
        for name, write in WRITERS[release].items():
            if not Path(name).exists():
                write()
    write_expected(release)
