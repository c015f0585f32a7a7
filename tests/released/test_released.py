"""Programs and files made for an earlier release keep working, and give the same numbers.

Later releases may add optional arguments, keys, rows and columns, and may change any wording.
A release's `cases.py` lists what is held, and `record.py` wrote the expected values with that
release's code. `corrected.py` lists the results that were wrong.
"""

import json
import math
import re
import tarfile
from pathlib import Path

import pytest
from released import cases, observe
from released.corrected import CHANGED_DEFAULTS, CORRECTIONS, Correction
from released.releases import RELEASES, copy_stored

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)


def every_case(kind):
    return pytest.mark.parametrize(
        ("release", "case"),
        [
            pytest.param(release, case, id=f"{release.commit} {case.call[:90]}")
            for release in RELEASES
            for case in getattr(release.cases, kind)
        ],
    )


@pytest.fixture(autouse=True)
def in_a_copy_of_the_stored_files(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_stored(tmp_path / "stored"))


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
    if quantity.endswith("/format") and isinstance(old, int):  # a stored file's version may rise
        return new >= old
    if not (isinstance(old, float) and isinstance(new, int | float)):
        return old == new
    if draws := cases.RESAMPLED.get(quantity):
        p = (old + new) / 2
        return abs(new - old) <= 3 * math.sqrt(2 * p * (1 - p) / draws)
    relative, absolute = tolerance
    return quantity in cases.RANDOM or math.isclose(old, new, rel_tol=relative, abs_tol=absolute)


def uncorrected(found, call, corrections=CORRECTIONS):
    """The differences that no correction of this call accounts for."""
    patterns = [one.values for one in corrections if re.search(one.calls, call)]
    paths = {text: re.split(" was | is gone", text)[0] for text in found}
    return [text for text in paths if not any(re.search(one, paths[text]) for one in patterns)]


def assert_holds(old, new, tolerance=cases.EXACT, call=""):
    if found := uncorrected(differences(old, new, tolerance), call):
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


@every_release
def test_signatures_have_only_gained_optional_arguments(release, scope):
    now = observe.signatures(release.cases, scope)
    old = {
        name: [CHANGED_DEFAULTS.get((name, one), one) for one in arguments]
        for name, arguments in release.expected["signatures"].items()
    }
    assert {name: now[name] for name in old if not accepts(now[name], old[name])} == {}


def test_errors_keep_their_classes(scope):
    assert issubclass(scope["FitError"], scope["InputError"])
    assert issubclass(scope["InputError"], ValueError)
    with pytest.raises(scope["InputError"]):
        scope["slmg_test"]([1.0, 2.0])


@every_release
def test_every_flag_is_still_taken(release):
    assert_holds(release.expected["flags"], observe.flags())


@every_case("PYTHON")
def test_python(release, case, scope):
    try:
        now = observe.python(case, scope)
    except scope["InputError"] as refusal:
        now = f"refused: {refusal}"
    assert_holds(release.expected[case.call], now, case.tolerance, case.call)


@every_case("COMMANDS")
def test_command(release, case):
    assert_holds(release.expected[case.call], observe.command(case), case.tolerance, case.call)


@every_release
def test_a_stored_analysis_reruns_in_its_own_folder(release):
    folder = Path(release.analysis)
    files = list(folder.rglob("[!.]*.*"))
    stored = observe.reduced(json.loads((folder / "results.json").read_text("utf-8")))
    (folder / "notes.txt").write_text("mine")
    call = f"analyse {folder}/rerun.toml --out {folder}"
    observe.run(call)
    now = observe.reduced(json.loads((folder / "results.json").read_text("utf-8")))
    assert_holds(stored, now, cases.LOOSE, call)
    assert [path for path in files if not path.stat().st_size] == []
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "profile", "blocks"), [("results.tar.xz", "tiny", 30), ("quick.tar.xz", "quick", 5)]
)
def test_a_stored_results_folder_verifies_and_is_left_as_it_was(name, profile, blocks):
    with tarfile.open(name) as archive:
        archive.extractall("run", filter="data")
    before = {path: path.read_bytes() for path in Path("run/data").rglob("*.*")}
    found = observe.run(f"verify --profile {profile} --out run --jobs 1 --seed 1 --blocks {blocks}")
    assert_holds({"profile": profile, "verified": True}, found)
    assert {path: path.read_bytes() for path in before} == before


def test_a_correction_excuses_its_own_values_in_its_own_calls_only():
    corrections = [Correction("breaks=1", "/aic$", "")]
    found = list(differences({"aic": 1.0, "ssr": 1.0}, {"aic": 3.0, "ssr": 2.0}))
    assert uncorrected(found, "fit(x, breaks=1)", corrections) == ["/ssr was 1.0, and is 2.0"]
    assert uncorrected(found, "fit(x)", corrections) == found


def test_the_comparison_notices_a_break():
    old = {"a": [1.0, "x"], "b": 2}
    assert not list(differences(old, old | {"new": 3}))
    assert len(list(differences(old, {"a": [1.00001, "y"]}))) == 3
    arguments = ["x", "ar=1", "*seed=None"]
    assert accepts(["x", "ar=1", "ma=0", "*trend=False", "*seed=None"], arguments)
    for broken in ("x ma=0 ar=1 *seed=None", "x ar=2 *seed=None", "x ar=1 *rng=None"):
        assert not accepts(broken.split(), arguments)
    assert not accepts([*arguments, "*exog"], arguments)
