"""From a fitted maintenance log to the best PM plan for each of its machines."""
