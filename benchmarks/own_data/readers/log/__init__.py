"""The steps of reading a maintenance log, which `readers.events` puts together."""
