"""From a simulated block to its costs and tables."""

import numpy as np

from generator.config.schema.cbm import CbmModel
from generator.config.schema.distributions import bounds
from generator.engines.cbm.paths import Paths
from generator.engines.cbm.policy import END, EVENTS, FAILURE, IMPERFECT_PM, PERFECT_PM, TRIGGERS, Policy
from generator.engines.cbm.repair import DEPTHS, effectiveness, repair_cost
from generator.engines.shared.block import Block
from generator.engines.shared.clock import Grid, check_steps, steps_within
from generator.engines.shared.costs import gamma_cost
from generator.engines.shared.covariates import Covariates
from generator.engines.shared.effects import Values, select
from generator.engines.shared.settings import Settings
from generator.engines.shared.tables import (
    BLOCK_CELLS,
    Labels,
    StepRows,
    Table,
    Tables,
    covariate_tables,
    machine_tables,
    pick,
)
from generator.support.arrays import Array

_MOST_MACHINES = 2**15


def block_size(model: CbmModel, pilot: Block) -> int:
    longest = bounds(model.horizon)[1]
    if not np.isfinite(longest):
        longest = 2 * Settings(model, pilot).horizon.max()
    else:
        check_steps(longest // model.dt, pilot.limits)
    # The manifest shows the block size, so the rate enters only as a power of 4.
    shocks = 4.0 ** np.ceil(np.log2(model.shocks.rate) / 2) if model.shocks and model.shocks.rate else 0.0
    cells = longest * max(1 / model.dt, shocks)
    return int(np.clip(BLOCK_CELLS / cells, 1, _MOST_MACHINES))


def simulate(model: CbmModel, block: Block) -> Tables:
    given = Settings(model, block)
    horizon = given.horizon
    grid = Grid.regular(model.dt, steps_within(horizon, model.dt), block.limits)
    covariates = Covariates(model.covariates, block, grid, has_level=True, drawn=given.fixed)
    policy = Policy(model, block, covariates, given)
    paths = Paths(model, block, covariates, policy)
    policy.finish(horizon, paths.readings)

    log = policy.log.sorted()
    z = covariates.at(log["row"], log["step"])
    removed = np.where(log["event"] == END, np.nan, effectiveness(log["level_before"], log["level_after"]))
    key: Table = {"machine_id": log["row"] + block.first_id, "seq": log["seq"]}
    events: Table = key | {"time": log["time"], "event": Labels(log["event"], EVENTS)}
    events |= {
        "trigger": Labels(log["trigger"], TRIGGERS),
        "cost": _costs(model, block, log["event"], removed, z),
    }
    truth: Table = key | pick(log, ["level_before", "level_after"])
    truth |= {
        "repair": Labels(log["repair"], DEPTHS),
        "effectiveness": removed,
        "failure_level": log["failure_level"],
    }
    settings: Table = {"horizon": horizon, "pm_interval": policy.pm_interval, "pm_level": policy.pm_level}
    tables = {
        **machine_tables(
            block, settings, {"initial_level": policy.initial_level}, covariates, events, log["row"]
        ),
        "events": events | pick(log, ["age", "observed"]) | pick(z, covariates.names(hidden=False)),
        "truth/events": truth | pick(z, covariates.names(hidden=True)),
        **covariate_tables(block, covariates),
        **_step_tables(block, grid, paths),
    }
    if model.shocks and paths.shocks:
        tables["truth/shocks" if model.shocks.hidden else "shocks"] = dict(paths.shocks.table())
    return tables


def _costs(model: CbmModel, block: Block, event: Array, removed: Array, z: Values) -> Array:
    cost = np.zeros(len(event))
    for code, path, spec in (
        (FAILURE, "failure.cost", model.failure.cost),
        (PERFECT_PM, "pm.cost", model.pm.cost),
    ):
        at = np.flatnonzero(event == code)
        cost[at] = gamma_cost(spec, select(z, at), block.stream(path), len(at))
    at = np.flatnonzero(event == IMPERFECT_PM)
    cost[at] = repair_cost(model.repair.cost, removed[at], select(z, at), block.stream("repair.cost"))
    return cost


def _step_tables(block: Block, grid: Grid, paths: Paths) -> Tables:
    output = block.output
    if not (output.readings or output.levels):
        return {}
    every = min(output.every, grid.shape[1] + 1)
    kept = StepRows(grid.steps, grid.shape[1], every - 1, every)
    key: Table = {"machine_id": np.repeat(block.ids, kept.counts), "time": kept.column(grid.edges[1:])}
    tables: Tables = {}
    if output.readings:
        tables["readings"] = key | {"observed": kept.column(paths.readings)}
    if output.levels:
        tables["truth/levels"] = key | {
            "level": kept.column(paths.levels),
            "wear_increment": kept.column(paths.wear),
        }
    return tables
