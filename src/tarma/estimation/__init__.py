"""Criteria, their optimiser, the search for thresholds, and the estimators of the linear null."""
