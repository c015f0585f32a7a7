"""Every number in the README, and the whole comment, follow from the committed results."""

import re

import pytest

from tarma.replication import evidence, publish, verdict
from tarma.replication.run import Run

NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?")
WORDS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
COUNT = re.compile(rf"\b({'|'.join(WORDS)})(?= (?:\w+ )?(?:groups?|claims?|numbers?)\b)", re.I)
# Code, addresses, versions, the citation and the orders of a model are not results.
OTHER = re.compile(
    r"```.*?```|`.*?`|<img.*?>|\]\(.*?\)|arXiv:[\d.]+|Python [\d.]+ to [\d.]+|[A-Z]\([\d, ]+\)"
    r"|\(2025\).*?obes\.\d+",
    re.S,
)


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
    """The sentences whose numbers do not all come from one stored finding."""
    found = verdict.load(run)
    sources = [f"{c.statement} {c.evidence}" for c in found.headlines + found.supporting]
    sources.append(evidence.say_numbers(run))
    sentences = re.split(r"(?<=[.*])\s+(?=[A-Z*\[])|\n\n|\n(?=[-|])", OTHER.sub("", text))
    return [one for one in sentences if not any(follows(one, source) for source in sources)]


def test_its_verdict_is_the_one_that_the_results_give(readme, run):
    assert readme == publish.with_block(readme, evidence.readme_block(run)), "`make publish`"


def test_its_verdict_is_short(run):
    assert len(evidence.readme_block(run).split()) <= 330


def test_each_of_its_other_numbers_is_in_the_stored_results(readme, run):
    assert unsupported(publish.with_block(readme, ""), run) == []


def test_a_wrong_number_would_be_seen(run):
    right = evidence.say_numbers(run)
    assert unsupported(right, run) == []
    assert len(unsupported(right.replace("1,404", "1,405"), run)) == 1
    assert follows("Two groups, at 4% and 6.8%", "2 of 3.9, 6.84")
    assert not follows("Six groups", "2 of 3.9")


def test_the_comment_is_the_one_that_the_results_give(project, run):
    stored = (project / "docs/comment.md").read_text(encoding="utf-8")
    assert stored == evidence.comment(run), "`make publish` writes it"
