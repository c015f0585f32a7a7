from types import SimpleNamespace

import pytest
from rich.console import Console

from tarma.replication import verdict
from tarma.replication.run import Run
from tarma.replication.verdict import HEADLINES, Claim, Discrepancy, Status, assemble

STATUSES = [Status.CAVEAT, *[Status.REPLICATED] * 5, Status.NOT_CHECKABLE]
CLAIMS = [
    Claim(topic, f"About {topic}", "[bold]4.9%[/bold], NA", status)
    for topic, status in zip(HEADLINES, STATUSES, strict=True)
]
EXTRA = Claim("extension", "Ours", "", Status.NOT_REPLICATED)


def test_the_answer_counts_the_main_claims_only():
    assert assemble([EXTRA, *CLAIMS]).answer() == (
        "Of the paper's 7 main claims, 5 are replicated, 1 is replicated with a caveat "
        "and 1 is not checkable."
    )


@pytest.mark.parametrize("claims", [CLAIMS[:-1], [*CLAIMS, CLAIMS[-1]]])
def test_a_main_claim_is_judged_exactly_once(claims):
    with pytest.raises(ValueError, match="strikes"):
        verdict.collect(Run("tiny"), [SimpleNamespace(claims=lambda _: claims)])


def test_claims_are_collected_in_order_and_survive_storage(tmp_path):
    run = Run("tiny", root=tmp_path)
    gaps = [Discrepancy("Case B", "1 point"), Discrepancy("n = 100", "7", "A failed fit")]
    parts = [
        SimpleNamespace(claims=lambda _: [EXTRA, *CLAIMS[:2:-1]]),
        SimpleNamespace(claims=lambda _: CLAIMS[:3], discrepancies=lambda _: gaps),
    ]
    found = verdict.collect(run, parts)
    assert found == verdict.Verdict(tuple(CLAIMS), (EXTRA,), tuple(gaps))
    assert [item.unexplained for item in found.discrepancies] == [True, False]
    for name, frame in found.files().items():
        run.save(name, frame)
    assert verdict.load(run) == found


def test_the_terminal_shows_each_claim_as_written():
    console = Console(width=120, record=True)
    console.print(assemble(CLAIMS))
    text = console.export_text()
    assert text.count("[bold]4.9%[/bold], NA") == 7
    assert "not checkable" in text
