"""The typed models of a config."""
