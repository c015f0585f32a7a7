"""All that chooses: orders, lags, the linear null, and the one call."""
