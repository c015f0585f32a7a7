"""The applied analysis of one series, from a small configuration."""
