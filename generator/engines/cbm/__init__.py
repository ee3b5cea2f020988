"""Private: the condition-based maintenance engine."""

from generator.engines.cbm.assemble import block_size, simulate
from generator.engines.cbm.onward import acting, run_on

__all__ = ["acting", "block_size", "run_on", "simulate"]
