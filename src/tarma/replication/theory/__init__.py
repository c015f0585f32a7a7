"""A numerical audit of the limit theory in Section 2 of the paper."""

from tarma.replication.theory.audit import compute, derived, experiments
from tarma.replication.theory.judgement import claims, discrepancies

__all__ = ["claims", "compute", "derived", "discrepancies", "experiments"]
