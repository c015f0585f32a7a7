"""Every number in the README, and the whole comment, follow from the committed results."""

import re

import pytest

from tarma.replication import evidence, manifest, verdict
from tarma.replication.run import Run

NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?")
WORDS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
COUNT = re.compile(rf"\b({'|'.join(WORDS)})(?= (?:\w+ )?(?:groups?|claims?|numbers?)\b)", re.I)
# Code, addresses, versions and the orders of a model are not results.
OTHER = re.compile(
    r"```.*?```|`.*?`|<img.*?>|\]\(.*?\)|arXiv:[\d.]+|Python [\d.]+ to [\d.]+|[A-Z]\([\d, ]+\)",
    re.S,
)
MINUTES = re.compile(r"(\d+)\s+minutes")


@pytest.fixture(scope="module")
def run():
    return Run("paper")


@pytest.fixture
def readme(project):
    return (project / "README.md").read_text(encoding="utf-8")


def numbers(text):
    text = COUNT.sub(lambda word: str(WORDS.index(word[0].lower()) + 1), text)
    return [number.replace(",", "") for number in NUMBER.findall(text)]


def follows(text, source):
    """Whether each number in `text` is one of those in `source`, perhaps rounded further."""
    known = [float(number) for number in numbers(source)]
    return all(
        any(
            abs(value - float(number)) <= 0.5 / 10 ** len(number.partition(".")[2])
            for value in known
        )
        for number in numbers(text)
    )


def unsupported(text, run):
    """The sentences and rows whose numbers do not all come from one stored finding.

    A row of the table of claims must follow from its own claim.
    """
    found = verdict.load(run)
    claims = [f"{c.statement} {c.evidence}" for c in found.headlines + found.supporting]
    sources = [*claims, found.answer(), f"{evidence.say_numbers(run)} {evidence.say_causes(run)}"]
    sources += [f"{item.subject} {item.difference} {item.cause}" for item in found.discrepancies]
    sources += [str(run.replications)]
    main, faults = iter(claims), []
    prose = MINUTES.sub("", OTHER.sub("", text))
    for sentence in re.split(r"(?<=[.*])\s+(?=[A-Z*\[])|\n\n|\n(?=[-|])", prose):
        is_claim = any(f"| {status} |" in sentence for status in verdict.Status)
        if not any(follows(sentence, source) for source in ([next(main)] if is_claim else sources)):
            faults.append(sentence)
    return faults


def test_its_answer_and_statuses_are_the_stored_ones(readme, run):
    found = verdict.load(run)
    assert found.answer() in " ".join(readme.split())
    statuses = re.findall(rf"\| ({'|'.join(verdict.Status)}) \|", readme)
    assert statuses == [claim.status for claim in found.headlines]


def test_each_of_its_numbers_is_in_the_stored_results(readme, run):
    assert unsupported(readme, run) == []


def test_its_run_time_is_the_stored_one(readme, run):
    minutes = manifest.read_manifest(run)["seconds"]["total"] / 60
    assert list(map(int, MINUTES.findall(readme))) == [pytest.approx(minutes, rel=0.25)]


def test_a_wrong_number_would_be_seen(run):
    right = evidence.say_numbers(run)
    assert unsupported(right, run) == []
    assert len(unsupported(right.replace("1,404", "1,405"), run)) == 1
    assert follows("Two groups, at 4% and 6.8%", "2 of 3.9, 6.84")
    assert not follows("Six groups", "2 of 3.9")


def test_the_comment_is_the_one_that_the_results_give(project, run):
    stored = (project / "docs/comment.md").read_text(encoding="utf-8")
    assert stored == evidence.comment(run), "`make publish` writes it"
