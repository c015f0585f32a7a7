"""A simulated stand-in for the Italian strikes series, and what it teaches about the methods."""

from tarma.replication.stand_in.results import claims, compute, derived, experiments

__all__ = ["claims", "compute", "derived", "experiments"]
