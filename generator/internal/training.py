"""Examples in the forms that machine-learning libraries take."""

from generator.dataset.training.features import Moments, whole
from generator.dataset.training.methods import TrainingData
from generator.dataset.training.tables import feature_table, open_rows
from generator.dataset.training.windows import Windows, batches

__all__ = ["Moments", "TrainingData", "Windows", "batches", "feature_table", "open_rows", "whole"]
