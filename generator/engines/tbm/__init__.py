"""Private: the time-based maintenance engine."""

from generator.engines.tbm.assemble import block_size, simulate

__all__ = ["block_size", "simulate"]
