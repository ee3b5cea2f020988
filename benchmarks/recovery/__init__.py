"""Private: scoring estimates and predictions against the truth, once or over many replications."""
