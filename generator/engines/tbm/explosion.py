"""Telling early that a machine will pass `limits.events_per_machine`, which takes long to find out by counting."""

import math

from generator.config.schema.base import covariate_of, plain
from generator.config.schema.covariates import AfterFailure, Fixed, History
from generator.config.schema.formula import Formula
from generator.config.schema.run import Limits
from generator.config.schema.tbm import CompetingRisk, TbmModel
from generator.support.errors import WearbenchError


def fatal_intensities(model: TbmModel, limits: Limits) -> dict[str, float]:
    """For each risk that is repaired, the cumulative intensity that dooms a machine, in a history without repairs.

    Empty if repairs could calm the machine without bound, or move its PMs or replacements: such a history
    then says nothing.
    """
    if not model.minimal_repair or (model.pm.clock == "since_failure" and model.pm.scheduled):
        return {}
    moved = _moved_by_repairs(model)
    histories = {name: c for name, c in model.covariates.items() if name in moved and isinstance(c, History)}
    if len(histories) < len(moved) or (model.pm.rule and moved):
        return {}
    limit, fatal = limits.events_per_machine, {}
    for risk in model.risks:
        calming = 0.0
        for name, history in histories.items():
            effect = risk.effects.get(name, 0.0)
            if effect and (risk.replaces or history.statistic == "time_since"):
                return {}
            if history.statistic == "count" and effect < 0:
                return {}
            calming += max(-effect, 0.0)
        if not risk.replaces:  # far out in the Poisson tail
            fatal[risk.path] = (limit + 8 * math.sqrt(limit) + 32) * math.exp(min(calming, 600))
    return fatal


def repairs_keep_pace(model: TbmModel, risk: CompetingRisk) -> bool:
    """Whether repairs remove age, and nothing else can make minor failures rarer than they were at first."""
    repaired = [other for other in model.risks if not other.replaces]
    if risk.minimal_repair or any(other.baseline.falls for other in repaired):
        return False
    return all(
        isinstance(model.covariates[covariate_of(name)], Fixed)
        for other in repaired
        for name in other.effects
    )


def _moved_by_repairs(model: TbmModel) -> set[str]:
    repaired = {risk.event for risk in model.risks if not risk.replaces}
    moved: set[str] = set()
    for name, covariate in model.covariates.items():
        source = getattr(covariate, "value", None)
        if (
            isinstance(covariate, AfterFailure)
            or (isinstance(covariate, History) and covariate.event in repaired)
            or (isinstance(source, str) and Formula(source).names & moved)
            or (callable(source) and covariate.stepwise and moved)
        ):
            moved.add(name)
    return moved


def refusal(risk: CompetingRisk, time: float, limits: Limits) -> WearbenchError:
    return WearbenchError(
        f"model.{risk.path}: the intensity explodes. At time {time:g} a machine is heading for more than "
        f"limits.events_per_machine ({limits.events_per_machine:,}) events, with baseline {plain(risk.baseline)} "
        f"and effects {risk.effects}. Lower them, shorten the horizon, or raise the limit."
    )
