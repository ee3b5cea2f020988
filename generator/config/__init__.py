"""Private: the typed schema, and the only code that sees YAML or Hydra."""
