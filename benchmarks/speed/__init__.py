"""Every speed figure of the project, most as a ratio of two timings from one run."""
