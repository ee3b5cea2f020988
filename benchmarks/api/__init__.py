"""The public functions that run the harness, and write its tables and report."""
