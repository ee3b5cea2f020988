"""The parts of a true condition-based model, for one who weighs a record against it."""

from generator.config.cbm import BetaRepair, ProportionalRepair, RepairForm, Shocks, Wear
from generator.engines.cbm.onward import acting
from generator.engines.cbm.policy import has_failed
from generator.engines.cbm.repair import effectiveness
from generator.engines.cbm.wear import wear_increments
from generator.fleet.sampling import sample

__all__ = [
    "BetaRepair",
    "ProportionalRepair",
    "RepairForm",
    "Shocks",
    "Wear",
    "acting",
    "effectiveness",
    "has_failed",
    "sample",
    "wear_increments",
]
