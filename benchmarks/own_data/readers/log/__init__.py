"""The steps of reading a maintenance log, which `read` puts together."""
