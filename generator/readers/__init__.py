"""Any table file as clean columns, and the files that a config names: fleets, series and readings."""
