"""A numerical audit of the limit theory in Section 2 of the paper."""
