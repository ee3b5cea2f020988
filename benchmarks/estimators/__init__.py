"""Private: the estimators, one to a file. `registry` finds every class here that has a `name`."""
