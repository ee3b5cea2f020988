"""`fit` on a maintenance log."""
