"""Private: pictures of datasets, and the look that all of the project's figures share."""
