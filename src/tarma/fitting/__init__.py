"""The public fitting functions, and the one builder of a `Fit`."""
