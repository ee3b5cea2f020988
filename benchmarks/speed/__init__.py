"""Private: every speed figure of the project, each a ratio of two timings from one run."""
