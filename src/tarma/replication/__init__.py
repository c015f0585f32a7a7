"""All that is about the paper: its designs, exhibits, verdict and report."""
