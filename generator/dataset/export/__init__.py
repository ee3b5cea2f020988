"""Private: datasets in the layouts that other tools expect. A layout is a module with `notes` and `frames`."""
