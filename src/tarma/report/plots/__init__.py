"""Figures in one style. Functions take a result and an optional Axes."""
