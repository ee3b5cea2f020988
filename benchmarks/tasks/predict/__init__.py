"""Scoring `Estimator.predict`, which sees the whole test split and so is not sealed."""
