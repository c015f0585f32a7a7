"""A numerical audit of the limit theory in Section 2 of the paper."""

from tarma.replication.theory.judgement import claims, discrepancies
from tarma.replication.theory.simulation import experiments
from tarma.replication.theory.tables import compute, derived

__all__ = ["claims", "compute", "derived", "discrepancies", "experiments"]
