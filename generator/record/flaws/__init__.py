"""The layer between the engines and the store that turns what happened into a flawed record."""
