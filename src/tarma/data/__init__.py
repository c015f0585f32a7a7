"""A series, its calendar and its file."""
