"""Private: the production line engine.

`flow` is compiled, and moves the parts and handles minor breakdowns. Wear, alarms and repairs are thousands
of times rarer; the loop stops for them, and `maintenance` handles them in Python.
"""

from generator.engines.line.assemble import block_size, simulate

__all__ = ["block_size", "simulate"]
