"""Condition readings over time."""
