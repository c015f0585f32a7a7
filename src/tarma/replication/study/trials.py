"""Trials: reruns of a group of cells with one thing changed, to find why figures differ."""

from collections.abc import Callable
from dataclasses import dataclass

from tarma.replication.study import designs
from tarma.replication.study.designs import Cell
from tarma.replication.study.findings import UNCHANGED
from tarma.replication.study.task import Statistics

SLMG, SLM, BOTH = Statistics(("sLMg",)), Statistics(("sLM",)), Statistics()


@dataclass(frozen=True)
class Trial:
    """`task` on each cell after `vary`. `change` opens a sentence on what that does."""

    name: str
    change: str
    task: Statistics
    vary: Callable[[Cell], Cell] = lambda cell: cell


@dataclass(frozen=True)
class Inquiry:
    """Rival trials on the same cells of one design, the first of which changes nothing."""

    name: str
    kind: str
    cells: tuple[Cell, ...]
    trials: tuple[Trial, ...]
    replications: int = 2_000


def _unchanged(task: Statistics) -> Trial:
    return Trial(UNCHANGED, "with no change", task)


INQUIRIES = (Inquiry("raw power", "power", designs.power_cells(), (_unchanged(SLMG),)),)
