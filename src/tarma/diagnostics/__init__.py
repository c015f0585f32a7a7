"""Measures of what a model missed, and of what a series holds.

A new row of `fit.diagnostics()` is one function and one entry of `CHECKS`, in `fit_checks.py`.
"""
