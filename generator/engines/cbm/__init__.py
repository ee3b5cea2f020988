"""Private: the condition-based maintenance engine."""

from generator.engines.cbm.assemble import block_size, simulate

__all__ = ["block_size", "simulate"]
