"""Telling early that a machine will pass `limits.events_per_machine`, which takes long to find out by counting."""

import math

from generator.config.schema.base import plain
from generator.config.schema.covariates import AfterFailure, Fixed, History
from generator.config.schema.formula import Formula
from generator.config.schema.run import Limits
from generator.config.schema.tbm import TbmModel
from generator.support.errors import WearbenchError


def fatal_intensity(model: TbmModel, limits: Limits) -> float | None:
    """The integrated minor intensity that dooms a machine, in a history from which minor failures are left out.

    None if they could calm the machine without bound, or move its PMs or replacements: such a history
    then says nothing.
    """
    if not model.minimal_repair or (model.pm.clock == "since_failure" and model.pm.scheduled):
        return None
    moved = _moved_by_minor_failures(model)
    histories = {name: c for name, c in model.covariates.items() if name in moved and isinstance(c, History)}
    if not model.minor or len(histories) < len(moved) or (model.pm.rule and moved):
        return None
    if model.catastrophic and any(model.catastrophic.effects.get(name) for name in moved):
        return None
    calming = 0.0
    for name, history in histories.items():
        effect = model.minor.effects.get(name, 0.0)
        if (history.statistic == "time_since" and effect) or (history.statistic == "count" and effect < 0):
            return None
        calming += max(-effect, 0.0)
    limit = limits.events_per_machine
    return (limit + 8 * math.sqrt(limit) + 32) * math.exp(min(calming, 600))  # far out in the Poisson tail


def repairs_keep_pace(model: TbmModel) -> bool:
    """Whether repairs remove age, and nothing else can make minor failures rarer than they were at first."""
    if not model.minor or model.minimal_repair or model.minor.baseline.falls:
        return False
    return all(isinstance(model.covariates[name], Fixed) for name in model.minor.effects)


def _moved_by_minor_failures(model: TbmModel) -> set[str]:
    moved: set[str] = set()
    for name, covariate in model.covariates.items():
        source = getattr(covariate, "value", None)
        if (
            isinstance(covariate, AfterFailure)
            or (isinstance(covariate, History) and covariate.event == "minor")
            or (isinstance(source, str) and Formula(source).names & moved)
            or (callable(source) and covariate.stepwise and moved)
        ):
            moved.add(name)
    return moved


def refusal(model: TbmModel, risk: str, time: float, limits: Limits) -> WearbenchError:
    spec = model.risks[risk]
    return WearbenchError(
        f"model.{risk}: the intensity explodes. At time {time:g} a machine is heading for more than "
        f"limits.events_per_machine ({limits.events_per_machine:,}) events, with baseline {plain(spec.baseline)} "
        f"and effects {spec.effects}. Lower them, shorten the horizon, or raise the limit."
    )
