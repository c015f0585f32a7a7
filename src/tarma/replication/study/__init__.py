"""The paper's Monte Carlo study: size and power, with and without measurement error."""

from tarma.replication.study.designs import Design
from tarma.replication.study.judgement import claims, discrepancies
from tarma.replication.study.simulation import compute, derived, experiments

__all__ = ["Design", "claims", "compute", "derived", "discrepancies", "experiments"]
