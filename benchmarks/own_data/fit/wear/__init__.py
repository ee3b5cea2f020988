"""`fit` on condition readings."""
