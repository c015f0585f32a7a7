"""Programs and files made for release 0.1.0 keep working, and give the same numbers.

Later releases may add optional arguments, keys, rows and columns, and may change any wording.
`cases.py` lists what is held, and `record.py` wrote the expected values with that release.
"""

import json
import math
import shutil
import tarfile
from pathlib import Path

import pytest
from released import cases, observe

EXPECTED = json.loads(observe.EXPECTED.read_text("utf-8"))


@pytest.fixture(autouse=True)
def in_a_copy_of_the_stored_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(observe.STORED, tmp_path / "stored"))


@pytest.fixture(scope="module")
def scope():
    return observe.names()


def differences(old, new, tolerance=cases.EXACT, path=""):
    """Where `new` lacks something of `old`, or has another value."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], tolerance, f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{path}/{i}")
    elif not agree(old, new, tolerance, quantity="/".join(path.split("/")[-2:])):
        yield f"{path} was {old!r}, and is {new!r}"


def agree(old, new, tolerance, quantity):
    if not (isinstance(old, float) and isinstance(new, int | float)):
        return old == new
    if draws := cases.RESAMPLED.get(quantity):
        p = (old + new) / 2
        return abs(new - old) <= 3 * math.sqrt(2 * p * (1 - p) / draws)
    relative, absolute = tolerance
    return quantity in cases.RANDOM or math.isclose(old, new, rel_tol=relative, abs_tol=absolute)


def assert_holds(old, new, tolerance=cases.EXACT):
    if found := list(differences(old, new, tolerance)):
        pytest.fail("\n".join(found), pytrace=False)


def accepts(new, old):
    """Whether every call that suits the arguments `old` means the same under `new`."""
    by_position = [one for one in old if not one.startswith("*")]
    kept = all(
        now == before or now.startswith(f"{before}=")
        for before, now in zip(by_position, new, strict=False)
    )
    bare = [one.lstrip("*") for one in new]
    named = all(one.lstrip("*") in bare for one in old if "=" in one or "*" in one)
    optional = all("=" in one or "**" in one for one in new if one not in old)
    return len(new) >= len(old) and kept and named and optional


def test_signatures_have_only_gained_optional_arguments(scope):
    now = observe.signatures(scope)
    old = EXPECTED["signatures"]
    assert {name: now[name] for name in old if not accepts(now[name], old[name])} == {}


def test_errors_keep_their_classes(scope):
    assert issubclass(scope["FitError"], scope["InputError"])
    assert issubclass(scope["InputError"], ValueError)
    with pytest.raises(scope["InputError"]):
        scope["slmg_test"]([1.0, 2.0])


def test_every_flag_is_still_taken():
    assert_holds(EXPECTED["flags"], observe.flags())


@pytest.mark.parametrize("case", cases.PYTHON, ids=lambda case: case.call)
def test_python(case, scope):
    assert_holds(EXPECTED[case.call], observe.python(case, scope), case.tolerance)


@pytest.mark.parametrize("case", cases.COMMANDS, ids=lambda case: case.call[:70])
def test_command(case):
    assert_holds(EXPECTED[case.call], observe.command(case), case.tolerance)


def test_a_stored_analysis_reruns_in_its_own_folder():
    folder = Path("analysis")
    files = list(folder.rglob("[!.]*.*"))
    stored = observe.reduced(json.loads((folder / "results.json").read_text("utf-8")))
    (folder / "notes.txt").write_text("mine")
    observe.run("analyse analysis/rerun.toml --out analysis")
    now = observe.reduced(json.loads((folder / "results.json").read_text("utf-8")))
    assert_holds(stored | {"format": now["format"]}, now, cases.LOOSE)
    assert [path for path in files if not path.stat().st_size] == []
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_stored_results_folder_verifies_and_is_left_as_it_was():
    with tarfile.open("results.tar.xz") as archive:
        archive.extractall("run", filter="data")
    before = {path: path.read_bytes() for path in Path("run/data").rglob("*.*")}
    found = observe.run("verify --profile tiny --out run --jobs 1 --seed 1 --blocks 30")
    assert_holds({"profile": "tiny", "verified": True}, found)
    assert {path: path.read_bytes() for path in before} == before


def test_the_comparison_notices_a_break():
    old = {"a": [1.0, "x"], "b": 2}
    assert not list(differences(old, old | {"new": 3}))
    assert len(list(differences(old, {"a": [1.00001, "y"]}))) == 3
    arguments = ["x", "ar=1", "*seed=None"]
    assert accepts(["x", "ar=1", "ma=0", "*trend=False", "*seed=None"], arguments)
    for broken in ("x ma=0 ar=1 *seed=None", "x ar=2 *seed=None", "x ar=1 *rng=None"):
        assert not accepts(broken.split(), arguments)
    assert not accepts([*arguments, "*exog"], arguments)
