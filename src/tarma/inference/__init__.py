"""Tests, their null laws and their bootstraps."""
