"""Private: the PdM studies of a production line."""
