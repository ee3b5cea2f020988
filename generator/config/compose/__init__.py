"""From presets and overrides to a config. This is the only code that sees YAML or Hydra."""
