"""The paper's Monte Carlo study: size and power, with and without measurement error."""

from tarma.replication.study.departures import discrepancies
from tarma.replication.study.judgement import claims
from tarma.replication.study.simulation import compute, derived, experiments

__all__ = ["claims", "compute", "derived", "discrepancies", "experiments"]
