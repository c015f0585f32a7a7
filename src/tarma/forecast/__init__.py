"""Paths from a fitted model: simulations, forecasts and impulse responses."""
