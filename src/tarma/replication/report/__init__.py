"""The report: a static site made from a run's executed notebooks, which needs no network."""

from tarma.replication.report.site import build_page, build_report

__all__ = ["build_page", "build_report"]
