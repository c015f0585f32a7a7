"""`Fit`, with its inference, forecasts, tables and storage; and the calls that build one."""
