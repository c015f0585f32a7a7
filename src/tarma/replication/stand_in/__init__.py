"""A simulated stand-in for the Italian strikes series, and what it teaches about the methods."""
