"""The six steps. Each function takes a Workspace and yields findings, numbers and exhibits."""
