"""The steps of reading life data, which `read` puts together."""
