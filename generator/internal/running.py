"""Simulating, and working in parallel."""

from generator.dataset import recipe
from generator.dataset.memory import simulate_in_memory
from generator.dataset.recipe import digest
from generator.execution import mapped
from generator.experiment import Experiment, Frames, check_limits
from generator.interruption import interruptible

__all__ = [
    "Experiment",
    "Frames",
    "check_limits",
    "digest",
    "interruptible",
    "mapped",
    "recipe",
    "simulate_in_memory",
]
