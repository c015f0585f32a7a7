"""Processes and their estimators."""
