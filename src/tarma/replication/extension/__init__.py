"""Beyond the paper: the size and power of the robust and bootstrap versions of the tests."""

from tarma.replication.extension.judgement import claims
from tarma.replication.extension.tables import compute, derived, experiments

__all__ = ["claims", "compute", "derived", "experiments"]
