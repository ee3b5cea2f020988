"""Estimates against the true parameters."""
