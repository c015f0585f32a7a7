import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from replication import toy_part

from tarma.errors import InputError
from tarma.inference.specification import THEORY
from tarma.montecarlo import checkpoints
from tarma.montecarlo.experiment import Experiment
from tarma.replication import manifest, releases, sameness
from tarma.replication.parts import load_parts
from tarma.replication.replicate import replicate
from tarma.replication.sameness import compare
from tarma.replication.study.designs import SizeCell, Statistics
from tarma.replication.verdict import collect
from tarma.replication.verify import _Checks, verify
from tarma_plain import null, statistic


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Stored results of 40 blocks, without the build folder, as in a fresh clone."""
    toy_part.install(monkeypatch)
    replicate("tiny", tmp_path, seed=1, replications=400)
    shutil.rmtree(tmp_path / "build")
    return manifest.stored_run("tiny", tmp_path)


@pytest.fixture
def check(run, capsys):
    """Verify, and return the titles of the checks that failed with all that was printed."""

    def call(**options):
        capsys.readouterr()
        passed = verify("tiny", run.root, jobs=1, **options)
        out = capsys.readouterr().out
        failed = re.findall(r"^FAIL (\w+)", out, re.MULTILINE)
        assert passed == (not failed)
        return failed, out

    return call


def refresh_checksums(run):
    found = manifest.read_manifest(run)
    found["outputs"] = manifest.checksums((run.root / name for name in found["outputs"]), run.root)
    manifest.write_manifest(run, found)


def edit_tallies(run, rows, by):
    """Change counts, and everything that follows from them, as a careful forger would."""
    tallies = run.load("blocks/toy", dtype={"cell": str})
    tallies.loc[rows, "positive"] += by
    run.save("blocks/toy", tallies)
    run.save("shares", toy_part.derived(run)["shares"])
    run.save("verdict", collect(run, load_parts()).files()["verdict"])
    refresh_checksums(run)


def test_untouched_results_pass_and_nothing_is_written(run, check):
    before = sorted(run.root.rglob("*"))
    failed, out = check(seed=7)
    assert failed == []
    assert "seed is 7" in out
    assert "40 of 40 recomputed" in out
    assert "checksums and the verdict alone: note_1.csv." in out
    assert sorted(run.root.rglob("*")) == before


def test_crlf_files_pass_and_the_hash_of_the_code_plays_no_part(run, check, monkeypatch):
    for path in run.results.rglob("*.*"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.delattr(checkpoints, "source_digest")
    assert check()[0] == []


def test_an_edited_table_fails_even_with_its_checksum_refreshed(run, check):
    shares = run.load("shares")
    shares.loc[0, "share"] += 0.0001
    run.save("shares", shares)
    failed, out = check()
    assert failed == ["Checksums", "Tables"]
    assert "data/processed/tiny/shares.csv has changed" in out
    refresh_checksums(run)
    failed, out = check()
    assert failed == ["Tables"]
    assert "shares.csv, row 1, share" in out


def test_an_edited_verdict_fails_with_its_checksum_refreshed(run, check):
    path = run.path("verdict")
    path.write_text(path.read_text().replace(",replicated", ",not replicated", 1))
    refresh_checksums(run)
    assert check()[0] == ["Verdict"]


def test_edited_tallies_fail_even_if_all_else_is_made_to_match(run, check):
    edit_tallies(run, [3], by=2)
    failed, out = check()
    assert failed == ["Blocks"]
    assert "blocks/toy.csv, block 3 of Cell(mean=0" in out


@pytest.mark.parametrize(("rows", "failed"), [([3, 9], []), ([3, 9, 30], ["Blocks"])])
def test_one_block_in_twenty_may_be_off_by_one(run, check, rows, failed):
    edit_tallies(run, rows, by=1)
    found, out = check()
    assert found == failed
    assert f"{len(rows)} more to within one replication" in out


def test_the_sample_follows_its_seed(run, check):
    edit_tallies(run, list(range(40)), by=2)
    first, again, other = (
        re.findall(r"block \d+ of Cell\(mean=\d", check(seed=seed, blocks=5)[1])
        for seed in (1, 1, 2)
    )
    assert len(first) == 5
    assert first == again != other


def test_a_dropped_block_fails(run, check):
    run.save("blocks/toy", run.load("blocks/toy", dtype={"cell": str}).drop(5))
    edit_tallies(run, [], by=0)
    assert check()[0] == ["Blocks"]


def test_another_seed_in_the_manifest_fails(run, check):
    manifest.write_manifest(run, manifest.read_manifest(run) | {"seed": 2})
    assert check()[0] == ["Blocks"]


@pytest.mark.parametrize("name", ["shares", "blocks/toy", "verdict"])
@pytest.mark.parametrize("content", [None, b"", b"a,b\n1,2\n", b"\xff\xfe\x00"], ids=repr)
def test_a_missing_or_ruined_file_is_named_without_a_traceback(run, check, name, content):
    run.path(name).unlink() if content is None else run.path(name).write_bytes(content)
    failed, out = check()
    assert len(failed) > 1
    assert f"{name}.csv {'is missing' if content is None else 'has changed'}" in out


def test_a_changed_figure_input_or_extra_table_fails(run, check):
    (run.figures / "figure_1.png").write_bytes(b"a\r\npicture")
    run.path("extra").write_text("a\n1\n")
    found = manifest.read_manifest(run)
    found["inputs"]["data/raw/published/size.csv"] = "0" * 64
    manifest.write_manifest(run, found)
    failed, out = check()
    assert failed == ["Checksums"]
    for text in ("figure_1.png has changed", "size.csv has changed", "extra.csv is not in"):
        assert text in out


@pytest.mark.parametrize("version", [1, 2])
def test_naming_an_earlier_format_gains_nothing(run, check, version):
    edit_tallies(run, [3], by=2)
    manifest.write_manifest(run, manifest.read_manifest(run) | {"format": version})
    failed, out = check()
    assert "Release" in failed
    assert "but lists other files" in out


def test_a_users_run_of_an_earlier_release_says_what_differs(run, check, monkeypatch):
    found = manifest.read_manifest(run)
    found["inputs"]["configs/italy.toml"] = "0" * 64  # that release's own
    manifest.write_manifest(run, found)
    edit_tallies(run, [3, 4], by=2)  # as if its code had given these
    toy_part.as_earlier_release(run, monkeypatch)
    failed, out = check()
    assert failed == []
    assert "Other code made" in out
    assert "40 of 40 recomputed" in out
    assert "differs: blocks/toy.csv, 2 of the 40 blocks drawn, by what up to 2 " in out

    usual = toy_part.experiments
    monkeypatch.setattr(toy_part, "experiments", lambda run: [replace(*usual(run), name="new")])
    monkeypatch.setattr(toy_part, "derived", lambda run: {})
    failed, out = check()
    assert failed == []
    assert "checksums alone: blocks/toy.csv" in out


@pytest.mark.parametrize(
    ("file", "old", "new", "failed"),
    [("shares", "0,0.", "0,1.", "Tables"), ("verdict", ",replicated", ",not checkable", "Verdict")],
)
def test_such_a_run_fails_once_it_is_edited(run, check, monkeypatch, file, old, new, failed):
    toy_part.as_earlier_release(run, monkeypatch)
    run.path(file).write_text(run.path(file).read_text().replace(old, new, 1))
    refresh_checksums(run)
    assert check()[0] == [failed]


@pytest.mark.parametrize(
    ("unchanged", "by", "failed"),
    [(True, 3, []), (True, 4, ["Blocks"]), (False, 4, []), (False, 60, ["Blocks"])],
)
def test_its_blocks_get_the_stated_allowance(run, check, monkeypatch, unchanged, by, failed):
    monkeypatch.setattr(releases, "is_unchanged", lambda name: unchanged)
    toy_part.as_earlier_release(run, monkeypatch)
    edit_tallies(run, [3], by=by)
    assert check()[0] == failed


def test_real_figures_get_the_stated_allowance(run):
    experiment = toy_part.experiments(run)[0]
    block, values = experiment.blocks()[0], np.arange(1.0, 22.0)

    def outcome(mean):
        found = compare(experiment, block, values, {"failures": 0, "positive": 21, "mean": mean})
        return found and found.replications <= 1

    # Leaving out 1 or 21 moves the mean of 11 by one half.
    assert [outcome(mean) for mean in (11.001, 11.01, 11.99, 12.01)] == [None, True, True, False]
    assert outcome(np.nan) is False


@pytest.mark.parametrize(
    ("module", "name", "wrong", "complaint"),
    [
        (sameness, "lm_path", statistic.lm_path, None),
        (statistic, "eps_derivatives", lambda direct, null: direct, "engine's own estimates"),
        (null, "EDGE", 0.2, "with its own null fit"),
    ],
)
def test_the_engine_is_held_to_the_plain_formulas(run, monkeypatch, module, name, wrong, complaint):
    study = Experiment("study", Statistics(convention=THEORY), [SizeCell("C", 0.6, 0.4, 100)], 20)
    monkeypatch.setattr(toy_part, "experiments", lambda run: [study])
    monkeypatch.setattr(module, name, wrong)
    outcome = _Checks(replace(run, jobs=1), {}, size=10**9, seed=0).formulas()  # of one block
    assert outcome.covered.startswith("5 of the study's statistics")
    if complaint:
        assert complaint in outcome.mismatches[0]
    else:
        assert not outcome.mismatches and "5 are within 1%" in outcome.covered


def test_a_folder_without_results_gets_a_message(tmp_path):
    with pytest.raises(InputError, match="no finished run"):
        verify("paper", tmp_path)
