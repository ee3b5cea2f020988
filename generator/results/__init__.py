"""The folder that a run's results go to."""
