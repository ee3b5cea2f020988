"""Private: the command line. It parses, calls the library and prints."""
