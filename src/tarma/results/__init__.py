"""A fitted model as users meet it: its inference, checks, tables and storage."""
