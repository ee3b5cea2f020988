"""Private: `fit`, `advise` and `thresholds`, which start from a user's own file."""
