"""`thresholds` and `model_thresholds`: the PM level, age or interval with the lowest long-run cost rate."""
