"""Private: a fleet's tables with their observation windows, as start-stop rows, questions and training arrays."""
