"""The largest requests that are taken. Each is well above real use."""

MAX_LAG = 1000
MAX_TERMS = 200
MAX_GARCH_ORDER = 12
MAX_BREAKS = 8
MAX_FIT_LENGTH = 1_000_000
MAX_CELLS = 100_000_000  # dates times coefficients
