"""Cells, seeds, workers and checkpoints for any simulation study."""
