"""Private: fitting a user's own data, and writing a preset that behaves like it."""
