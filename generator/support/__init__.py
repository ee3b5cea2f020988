"""Errors, progress, text, folders and processes, which every layer may use."""
