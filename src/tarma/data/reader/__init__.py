"""Files of one dated series, behind `read_series`."""
