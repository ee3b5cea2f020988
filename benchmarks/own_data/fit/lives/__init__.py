"""`fit` on life data."""
