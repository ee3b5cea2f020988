"""Long-run cost rates of models in which PM or repair renews the machine.

By the renewal-reward theorem, the rate is E[cost of a cycle] / E[length of a cycle]. Both means are simulated,
with common random numbers for all thresholds.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from benchmarks.numerics.repair_cost import mean_above_zero
from benchmarks.own_data.thresholds.tally import Tally
from generator.config.schema.base import plain
from generator.config.schema.cbm import CbmModel, ProportionalRepair
from generator.config.schema.covariates import Fixed
from generator.config.schema.distributions import Measured, alternatives, bounds
from generator.config.schema.tbm import MinorRisk, TbmModel
from generator.dataset.experiment import Frames
from generator.engines.shared.settings import long_horizon
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_MOST_STEPS = 1_000_000
# The cost curve is flat near its lowest point, so finding that point takes many lives.
_WANTED_LIVES = 400_000
_MOST_LIVES_EACH = 100
_MOST_DOUBLINGS = 30

# Simulates the model with some config keys changed, and yields the wanted columns of each block.
Simulate = Callable[[dict[str, Any], dict[str, list[str]]], Iterator[Frames]]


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


def lives_are_iid(model: TbmModel) -> bool:
    """Whether every failure and every PM renews the machine, and all lives have one distribution.

    A falling intensity is left out: its lives may never end.
    """
    if not isinstance(model.minor, MinorRisk) or model.catastrophic or model.pm.rule:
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


def over_level(model: CbmModel, simulate: Simulate, tried: Array) -> pd.DataFrame:
    """Each machine's first life, run to failure. The horizon doubles until every machine has failed."""
    horizon = min(bounds(model.horizon)[1], 1000 * model.dt)
    changes = {
        "model.pm.level": None,
        "model.pm.interval": None,
        "model.initial_level": level_when_renewed(model),
        "output.readings": True,
    }
    wanted = {"events": ["seq", "time", "event"], "readings": ["observed"]}
    while not (
        tally := _first_lives(simulate(changes | {"model.horizon": horizon}, wanted), model.dt, tried)
    ):
        horizon *= 2
        if horizon > _MOST_STEPS * model.dt:
            raise WearbenchError(
                f"model.failure.level: some machines have not reached it by time {horizon / 2:g}, so there is no "
                "long-run cost rate. Lower it, or raise the wear."
            )
    failure, pm = (cost.location + cost.shape * cost.scale for cost in (model.failure.cost, model.pm.cost))
    if model.pm.interval is None:
        pm = float(
            mean_above_zero(
                np.array(model.repair.cost.fixed + model.repair.cost.variable), model.repair.cost.noise_sd
            )
        )
    return tally.table(pm, failure, model.dt)


def _first_lives(blocks: Iterator[Frames], dt: float, tried: Array) -> Tally | None:
    """None if some machine has not failed."""
    tally = Tally(tried)
    for tables in blocks:
        first = tables["events"][tables["events"]["seq"] == 0]
        if (first["event"] != "failure").any():
            return None
        steps = np.rint(first["time"].to_numpy() / dt).astype(int)
        readings = tables["readings"]["observed"].to_numpy().reshape(len(steps), -1)
        tally.add_paths([path[:count] for path, count in zip(readings, steps, strict=True)])
    return tally


def over_interval(model: TbmModel, simulate: Simulate, tried: Array) -> pd.DataFrame:
    """A cycle under the interval T is the first T of a path without PM, and then one PM.

    The last row, without PM, is over the horizon: with minimal repair alone there is no long run.
    """
    lengths = np.append(tried[:-1], bounds(model.horizon)[1])
    sums, machines = np.zeros((3, len(lengths))), 0
    longest = float(lengths.max())
    changes = {"model.pm.interval": longest, "model.pm.count": None, "model.horizon": longest}
    for tables in simulate(changes, {"events": ["machine_id", "time", "cost", "event"]}):
        events = tables["events"]
        ids, time, cost = (events[name].to_numpy() for name in ("machine_id", "time", "cost"))
        row, failed = ids - ids[0], (events["event"] == "minor").to_numpy()
        pm_cost = np.bincount(row, cost * ~failed)
        for place, length in enumerate(lengths):
            within = failed & (time <= length)
            cycle = np.bincount(row, cost * within) + pm_cost * (place < len(lengths) - 1)
            sums[:, place] += cycle.sum(), cycle @ cycle, within.sum()
        machines += len(pm_cost)
    mean, square, failures = sums / machines
    error = np.sqrt(np.maximum(square - mean**2, 0) / (machines - 1)) if machines > 1 else np.nan
    return pd.DataFrame(
        {
            "threshold": tried,
            "cost_rate": mean / lengths,
            "cost_rate_mcse": error / lengths,
            "failure_share": failures / (failures + 1),
            "mean_life": lengths / (failures + 1),
        }
    )


@dataclass(frozen=True)
class Lifetimes:
    """Lives without PM, shortest first, and the cost of the failure that ends each."""

    length: Array
    cost: Array

    @classmethod
    def simulated(cls, model: TbmModel, simulate: Simulate, machines: int) -> Self:
        """The same number from each machine: those that fit inside a horizon would be too short."""
        each = min(max(_WANTED_LIVES // machines, 1), _MOST_LIVES_EACH)
        horizon = long_horizon(model)
        for _ in range(_MOST_DOUBLINGS):
            if (lives := _first_failures(simulate, horizon, each)) is not None:
                return cls(*lives[:, np.argsort(lives[0])])
            horizon *= 2
        raise WearbenchError(
            f"model.minor.baseline: machines hardly fail by time {horizon / 2:g}, so there is no best interval. "
            "Raise the intensity."
        )

    def table(self, tried: Array, pm_cost: float) -> pd.DataFrame:
        """Cost rate = mean cost / mean length of lives cut off at each age, with its delta-method error."""
        count, failures = len(self.length), np.searchsorted(self.length, tried)
        age = np.minimum(tried, self.length[-1])

        def mean(if_failed: Array, if_replaced: Array | float) -> Array:
            failed = np.append(0.0, np.cumsum(if_failed))[failures]
            return np.asarray((failed + (count - failures) * if_replaced) / count)

        length = mean(self.length, age)
        rate = mean(self.cost, pm_cost) / length
        variance = (
            mean(self.cost**2, pm_cost**2)
            - 2 * rate * mean(self.cost * self.length, pm_cost * age)
            + rate**2 * mean(self.length**2, age**2)
        )
        return pd.DataFrame(
            {
                "threshold": tried,
                "cost_rate": rate,
                "cost_rate_mcse": np.sqrt(np.maximum(variance, 0) / (count - 1)) / length,
                "failure_share": failures / count,
                "mean_life": length,
            }
        )


def _first_failures(simulate: Simulate, horizon: float, each: int) -> Array | None:
    """The lengths and costs, as two rows. None if some machine has had fewer than `each` failures."""
    changes = {"model.pm.interval": None, "model.pm.count": None, "model.horizon": horizon}
    found = []
    for tables in simulate(changes, {"events": ["seq", "time", "cost", "event"]}):
        first = tables["events"][tables["events"]["seq"] < each]
        if (first["event"] == "end").any():
            return None
        lengths = np.diff(first["time"].to_numpy().reshape(-1, each), prepend=0.0)
        found.append([lengths.ravel(), first["cost"].to_numpy()])
    return np.concatenate(found, axis=1)
