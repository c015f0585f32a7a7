"""The README's verdict is that of the committed results."""

import re

from tarma.replication import verdict
from tarma.replication.run import Run
from tarma.replication.study.comparison import counted


def test_its_answer_statuses_and_counts_are_the_stored_ones(project):
    text, run = (project / "README.md").read_text(encoding="utf-8"), Run("paper", root=project)
    found, prose = verdict.load(run), " ".join(text.split())
    assert found.answer() in prose
    statuses = re.findall(rf"\| ({'|'.join(verdict.Status)}) \|", text)
    assert statuses == [claim.status for claim in found.headlines]
    agrees = counted(run.load("comparison"))["status"] == "agrees"
    assert f"Of {len(agrees):,} published percentages, {agrees.sum():,} agree" in prose
