"""Simulating, and working in parallel."""

from generator.api import generate, simulate
from generator.dataset import recipe
from generator.dataset.memory import simulate_in_memory
from generator.engines.tables import Labels, Tables
from generator.execution import mapped
from generator.fleet.block import Block
from generator.fleet.sampling import sample
from generator.plan import Job, Plan

__all__ = [
    "Block",
    "Job",
    "Labels",
    "Plan",
    "Tables",
    "generate",
    "mapped",
    "recipe",
    "sample",
    "simulate",
    "simulate_in_memory",
]
