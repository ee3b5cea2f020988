"""The flags for each kind of file. A flag's name is its option's, and one that is not given is left out."""
