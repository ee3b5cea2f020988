"""A block of machines under the config's PM rule, and its tables."""

import numpy as np

from generator.config.schema.cbm import CbmModel
from generator.config.schema.distributions import bounds
from generator.engines.cbm.fleet import Fleet
from generator.engines.cbm.maintenance import DEPTHS, END, EVENTS, TRIGGERS, drawn_costs, effectiveness
from generator.engines.cbm.policy import Policy
from generator.engines.shared.block import Block
from generator.engines.shared.clock import check_steps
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
    fleet = Fleet(model, block)
    policy = Policy(fleet)
    policy.run()
    log, covariates = fleet.finish(), fleet.covariates

    z = covariates.at(log["row"], log["step"])
    removed = np.where(log["event"] == END, np.nan, effectiveness(log["level_before"], log["level_after"]))
    key: Table = {"machine_id": log["row"] + block.first_id, "seq": log["seq"]}
    events: Table = key | {"time": log["time"], "event": Labels(log["event"], EVENTS)}
    events |= {
        "trigger": Labels(log["trigger"], TRIGGERS),
        "cost": drawn_costs(model, log["event"], removed, z, block),
    }
    truth: Table = key | pick(log, ["level_before", "level_after"])
    truth |= {
        "repair": Labels(log["repair"], DEPTHS),
        "effectiveness": removed,
        "failure_level": log["failure_level"],
    }
    settings: Table = {
        "horizon": fleet.settings.horizon,
        "pm_interval": policy.pm_interval,
        "pm_level": policy.pm_level,
    }
    tables = {
        **machine_tables(
            block, settings, {"initial_level": fleet.initial_level}, covariates, events, log["row"]
        ),
        "events": events | pick(log, ["age", "observed"]) | pick(z, covariates.names(hidden=False)),
        "truth/events": truth | pick(z, covariates.names(hidden=True)),
        **covariate_tables(block, covariates),
        **_step_tables(fleet),
    }
    if model.shocks and fleet.shocks:
        tables["truth/shocks" if model.shocks.hidden else "shocks"] = dict(fleet.shocks.table())
    return tables


def _step_tables(fleet: Fleet) -> Tables:
    block, grid, output = fleet.block, fleet.grid, fleet.block.output
    if not (output.readings or output.levels):
        return {}
    every = min(output.every, grid.shape[1] + 1)
    kept = StepRows(grid.steps, grid.shape[1], every - 1, every)
    key: Table = {"machine_id": np.repeat(block.ids, kept.counts), "time": kept.column(grid.edges[1:])}
    tables: Tables = {}
    if output.readings:
        tables["readings"] = key | {"observed": kept.column(fleet.readings)}
    if output.levels:
        tables["truth/levels"] = key | {
            "level": kept.column(fleet.levels),
            "wear_increment": kept.column(fleet.wear),
        }
    return tables
