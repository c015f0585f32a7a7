"""Every number in the README, and the whole comment, follow from the committed results."""

import re

import pytest

from benchmarks.own_tests import Study
from benchmarks.own_tests.judgement import find_table
from tarma.replication import evidence, publish
from tarma.replication.run import Run

WORDS = 800
# Code, addresses, versions and the citation are not results.
OTHER = re.compile(
    r"```.*?```|`.*?`|<img.*?>|\]\(.*?\)|Python [\d.]+ to [\d.]+|\(2025\).*?obes\.\d+", re.S
)


@pytest.fixture(scope="module")
def run():
    return Run("paper")


@pytest.fixture
def readme(project):
    return (project / "README.md").read_text(encoding="utf-8")


def sentences_on_find_threshold():
    designs = find_table(Study())
    false_alarms = designs.query("truth != 'threshold'")["threshold"]
    power = designs.query("truth == 'threshold'")["threshold"]
    false_breaks = designs.query("truth == 'linear'")["break"]
    return [
        f"At the 5% level, the search raises {false_alarms.median():.1f}% false alarms in the "
        f"median design and {false_alarms.max():.0f}% in the worst.",
        f"It finds {power.min():.0f}% to {power.max():.0f}% of true thresholds.",
        f"False breaks reach {false_breaks.max():.0f}% in",
    ]


def test_its_verdict_is_the_one_that_the_results_give(readme, run):
    assert readme == publish.with_block(readme, evidence.readme_block(run)), "`make publish`"


def test_it_is_short(readme):
    assert len(readme.split()) <= WORDS


def test_its_other_numbers_are_those_of_the_stored_study(readme):
    rest = " ".join(OTHER.sub("", publish.with_block(readme, "")).split())
    for sentence in sentences_on_find_threshold():
        assert sentence in rest
        rest = rest.replace(sentence, "")
    assert re.findall(r"\S*\d\S*", rest) == []


def test_the_comment_is_the_one_that_the_results_give(project, run):
    stored = (project / "docs/comment.md").read_text(encoding="utf-8")
    assert stored == evidence.comment(run), "`make publish` writes it"
