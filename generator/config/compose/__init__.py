"""From presets and overrides to a config."""
