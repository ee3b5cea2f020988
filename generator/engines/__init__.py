"""Private: the simulators. Each is a pure function from a model and a block of machines to tables.

An engine is a package named like `model.engine`, with `block_size(model, pilot)` and
`simulate(model, block)`. Block sizes depend on the model alone, never on the workers. A fleet's engine also
has `run_on(model, states, cap, rng)`, and `acting(model)` for the covariates that it reads.
"""

from importlib import import_module
from types import ModuleType


def engine(name: str) -> ModuleType:
    return import_module(f"generator.engines.{name}")
