"""Remaining-life examples in the forms that machine-learning libraries take."""
