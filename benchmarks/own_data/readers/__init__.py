"""The readers of maintenance logs and life data."""
