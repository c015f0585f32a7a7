"""Compiled loops on plain arrays. Callers check the input."""
