"""Sealed forecasts, a file each: what a model may see, its answer, the references and the metrics."""
