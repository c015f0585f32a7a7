"""The package's two errors."""


class InputError(ValueError):
    """A series, file or argument cannot be used. The message names the cause and the way out."""


class FitError(InputError):
    """The input is well formed, but the model cannot be estimated on it."""
