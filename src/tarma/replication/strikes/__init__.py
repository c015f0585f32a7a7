"""The paper's applied section: on the Italian series if the user has it, or else on a stand-in."""

from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run
from tarma.replication.strikes.judgement import claims, discrepancies
from tarma.replication.strikes.store import compute, derived

__all__ = ["claims", "compute", "derived", "discrepancies", "experiments"]


def experiments(run: Run) -> list[Experiment]:
    """None: this part resamples one series and runs no Monte Carlo study."""
    return []
