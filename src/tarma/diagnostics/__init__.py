"""Measures of dependence, spectra and residual checks."""
