"""When PM leaves a machine as good as new, so that its lives are independent and alike."""

from typing import Any

from generator.config.base import plain
from generator.config.cbm import CbmModel, ProportionalRepair
from generator.config.covariates import Fixed
from generator.config.distributions import Measured, alternatives, bounds
from generator.config.tbm import TbmModel


def pm_renews(model: TbmModel | CbmModel, key: str) -> bool:
    """Whether that holds whatever value `key` takes, which is `pm.level` or `pm.interval`."""
    if isinstance(model, TbmModel):
        steady = all(isinstance(covariate, Fixed) for covariate in model.covariates.values())
        return (
            steady
            and model.pm.restoration == 1
            and model.pm.clock != "since_failure"
            and not (model.catastrophic or model.pm.rule)
            and isinstance(model.horizon, float)
        )
    # With covariates, machines differ in their length of life, and the fleet's rate is no simple ratio.
    if key != "pm.level" or any(model.effect_maps().values()):
        return False
    if model.failure.restart_level is not None:  # a life then depends on how the one before it ended
        return False
    unscheduled = (
        None not in alternatives(model.pm.interval)
        and bounds(model.pm.interval)[0] > bounds(model.horizon)[1]
    )
    repair = model.repair
    full_repair = (
        repair.p_major == 1 and isinstance(repair.major, ProportionalRepair) and repair.major.rho == 1
    )
    like_new = (
        full_repair
        and not repair.rule
        and model.restart_level == 0
        and isinstance(model.failure.level, float)
    )
    return unscheduled or (model.pm.interval is None and like_new)


def lives_are_alike(model: TbmModel) -> bool:
    """Whether every failure and every PM renews the machine, and all lives follow one law.

    A falling intensity is left out: its lives may never end.
    """
    if not model.minor or model.catastrophic or model.pm.rule:
        return False
    return (
        bounds(model.minor.restoration)[0] == bounds(model.pm.restoration)[0] == 1
        and not model.minor.baseline.falls
        and all(isinstance(covariate, Fixed) for covariate in model.covariates.values())
        and not any(any(effects.values()) for effects in model.effect_maps().values())
    )


def level_when_renewed(model: CbmModel) -> Any:
    """The restart level, in a form that `model.initial_level` takes."""
    restart = model.restart_level
    if isinstance(restart, Measured):
        return {"dist": "choice", "values": restart._values.tolist()}
    return plain(restart)
