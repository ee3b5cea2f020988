"""Private: the time-based maintenance engine."""

from generator.engines.tbm.assemble import block_size, simulate
from generator.engines.tbm.onward import acting, run_on

__all__ = ["acting", "block_size", "run_on", "simulate"]
