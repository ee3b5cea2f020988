"""Telling whether the code and data behind a stored result are still the same."""
