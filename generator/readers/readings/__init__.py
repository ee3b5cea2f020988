"""Condition readings: finding their columns and layout, and cleaning them."""
