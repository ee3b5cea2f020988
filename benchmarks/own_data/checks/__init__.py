"""Checking an answer against the file that it came from, by simulating that file again."""
