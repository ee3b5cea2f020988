"""Private: from what a user wrote to a checked config.

`compose` turns YAML and overrides into nested mappings, and is the only code that sees Hydra. `check` validates
them, and has `inputs` read the files that they name. `schema` holds the typed models and imports none of these, so
engines and readers can use it.
"""
