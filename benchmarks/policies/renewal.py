"""Parametric models in which PM renews the machine, so that one set of paths serves every threshold."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.fitting.repair_cost import mean_above_zero
from benchmarks.policies.sweep import Tally
from generator.internal.basics import Array, WearbenchError
from generator.internal.configs import (
    CbmModel,
    Fixed,
    Measured,
    Model,
    ProportionalRepair,
    TbmModel,
    alternatives,
    bounds,
    plain,
)
from generator.internal.running import Labels, Tables

_MOST_STEPS = 1_000_000

# Simulates the model with some config keys changed, and yields its blocks' tables.
Simulate = Callable[[dict[str, Any]], Iterator[Tables]]


def renews(model: Model, key: str) -> bool:
    if isinstance(model, TbmModel):
        steady = all(isinstance(covariate, Fixed) for covariate in model.covariates.values())
        return (
            steady
            and model.pm.restoration == 1
            and not (model.catastrophic or model.pm.rule)
            and isinstance(model.horizon, float)
        )
    assert isinstance(model, CbmModel)
    # With covariates, machines differ in their length of life, and the fleet's rate is no simple ratio.
    if key != "pm.level" or any(model.effect_maps().values()):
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


def column(tables: Tables, table: str, name: str) -> Array:
    values = tables[table][name]
    return values.codes if isinstance(values, Labels) else values


def over_level(model: CbmModel, simulate: Simulate, tried: Array) -> pd.DataFrame:
    """Each machine's first life, run to failure. The horizon doubles until every machine has failed."""
    horizon = min(bounds(model.horizon)[1], 1000 * model.dt)
    restart = model.restart_level
    start = (
        {"dist": "choice", "values": restart._values.tolist()}
        if isinstance(restart, Measured)
        else plain(restart)
    )
    changes = {
        "model.pm.level": None,
        "model.pm.interval": None,
        "model.initial_level": start,
        "output.readings": True,
    }
    while not (tally := _first_lives(simulate(changes | {"model.horizon": horizon}), model.dt, tried)):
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


def _first_lives(blocks: Iterator[Tables], dt: float, tried: Array) -> Tally | None:
    """None if some machine has not failed."""
    tally = Tally(tried)
    for tables in blocks:
        first = column(tables, "events", "seq") == 0
        if column(tables, "events", "event")[first].any():  # the code of a failure is 0
            return None
        steps = np.rint(column(tables, "events", "time")[first] / dt).astype(int)
        readings = column(tables, "readings", "observed").reshape(len(steps), -1)
        tally.add_paths([path[:count] for path, count in zip(readings, steps, strict=True)])
    return tally


def over_interval(model: TbmModel, simulate: Simulate, tried: Array) -> pd.DataFrame:
    """A cycle under the interval T is the first T of a path without PM, and then one PM.

    The last row, without PM, is over the horizon: with minimal repair alone there is no long run.
    """
    lengths = np.append(tried[:-1], bounds(model.horizon)[1])
    sums, machines = np.zeros((3, len(lengths))), 0
    longest = float(lengths.max())
    for tables in simulate({"model.pm.interval": longest, "model.pm.count": None, "model.horizon": longest}):
        ids, time, cost, event = (
            column(tables, "events", name) for name in ("machine_id", "time", "cost", "event")
        )
        row, failed = ids - ids[0], event == 0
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
