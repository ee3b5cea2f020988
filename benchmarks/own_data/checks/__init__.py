"""Predictive checks: the fitted model simulates the user's file, and the two are compared."""
