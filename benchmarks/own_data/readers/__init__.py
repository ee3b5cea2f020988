"""The readers of maintenance logs and life data, and the guess at which kind a table holds."""
