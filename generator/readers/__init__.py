"""Private: users' files in, clean values out."""
