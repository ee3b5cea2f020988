"""Parametric models in which PM renews the machine, so that one set of paths serves every threshold."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.fitting.repair_cost import mean_above_zero
from benchmarks.policies.tally import Tally
from generator.internal.basics import Array, WearbenchError
from generator.internal.configs import (
    CbmModel,
    TbmModel,
    bounds,
    level_when_renewed,
)
from generator.internal.running import Frames

_MOST_STEPS = 1_000_000

# Simulates the model with some config keys changed, and yields the wanted columns of each block.
Simulate = Callable[[dict[str, Any], dict[str, list[str]]], Iterator[Frames]]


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
