"""Reading users' series and writing results."""
