"""The parts of a true model, for one who weighs a record against it."""

from generator.config import covariates, distributions
from generator.config.fleet import FleetModel, GammaCost
from generator.config.tbm import SumCost
from generator.engines.tbm import baselines
from generator.fleet.callables import State, call
from generator.fleet.clock import tidy
from generator.fleet.effects import LazyValues, linear
from generator.fleet.onward import needed
from generator.formula import Formula

__all__ = [
    "FleetModel",
    "Formula",
    "GammaCost",
    "LazyValues",
    "State",
    "SumCost",
    "baselines",
    "call",
    "covariates",
    "distributions",
    "linear",
    "needed",
    "tidy",
]
