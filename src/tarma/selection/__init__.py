"""Choices among models: orders, lags, the linear null, and comparisons."""
