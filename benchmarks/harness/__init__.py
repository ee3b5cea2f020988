"""Trials, studies, suites and the leaderboard. It knows no task by name, and writes no report."""
