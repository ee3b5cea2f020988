"""From a simulated block to its costs and tables."""

import math

import numpy as np

from generator.config.schema.tbm import SumCost, TbmModel
from generator.engines.shared.block import Block
from generator.engines.shared.costs import gamma_cost, paired_costs
from generator.engines.shared.effects import LazyValues, Values, select
from generator.engines.shared.tables import (
    BLOCK_CELLS,
    Changes,
    Labels,
    Table,
    Tables,
    covariate_tables,
    machine_tables,
    pick,
)
from generator.engines.tbm.fleet import EVENTS, Fleet
from generator.support.arrays import Array

_MOST_MACHINES = 2**16


def block_size(model: TbmModel, pilot: Block) -> int:
    """A power of two that keeps a block's steps and events in memory, judged from a few machines."""
    fleet = Fleet(model, pilot)
    fleet.run()
    cells = max(fleet.grid.shape[1], fleet.log.counts.mean())
    return min(2 ** max(int(math.log2(BLOCK_CELLS / cells)), 0), _MOST_MACHINES)


def simulate(model: TbmModel, block: Block) -> Tables:
    fleet = Fleet(model, block)
    fleet.run()
    log, covariates = fleet.log.sorted(), fleet.covariates
    held = covariates.at(log["row"], log.get("step", 0))
    z = LazyValues(held, lambda name: log[f"before/{name}"] if name in covariates.reactive else held[name])
    after = {name: log[f"after/{name}"] for name in covariates.reactive}

    key: Table = {"machine_id": log["row"] + block.first_id, "seq": log["seq"]}
    cost, parts = _costs(model, block, log, z)
    events: Table = key | {"time": log["time"], "event": Labels(log["event"], EVENTS)}
    events |= {
        "subtype": Labels(log["subtype"], list(model.subtypes)),
        "cost": cost,
        **parts,
        "age": log["age"],
    }
    policy: Table = {"horizon": fleet.horizon, "pm_interval": fleet.schedule.interval}
    shares: Table = {"restoration": np.full(block.size, np.nan) if model.pm.rule else fleet.restoration}
    if model.repair_varies:
        shares["minor_restoration"] = fleet.minor_restoration
    truth = pick(log, ["virtual_age_before", "virtual_age_after"]) | pick(z, covariates.names(hidden=True))
    return {
        **machine_tables(block, policy, shares, covariates, events, log["row"]),
        "events": events | pick(z, covariates.names(hidden=False)),
        "truth/events": key | truth,
        **covariate_tables(block, covariates, Changes(log["row"], log["time"], z, after)),
    }


def _costs(model: TbmModel, block: Block, log: dict[str, Array], z: Values) -> tuple[Array, Table]:
    """Each event's cost, and the two parts of those that are sums. Every cost has its own stream."""
    cost = np.zeros(len(log["row"]))
    gammas = model.gamma_costs()
    owners = {f"{event}.cost": log["event"] == code for code, event in enumerate(model.EVENTS)}
    owners |= {
        f"minor.subtypes.{name}.cost": log["subtype"] == code for code, name in enumerate(model.subtypes)
    }
    for path, spec in gammas.items():
        at = np.flatnonzero(owners[path])
        cost[at] = gamma_cost(spec, select(z, at), block.stream(path), len(at))
    sums = {
        name: subtype.cost for name, subtype in model.subtypes.items() if isinstance(subtype.cost, SumCost)
    }
    if not sums:
        return cost, {}
    first, second = np.full((2, len(cost)), np.nan)
    for name, pair in sums.items():
        path = f"minor.subtypes.{name}.cost"
        at = np.flatnonzero(owners[path])
        one, other = (gammas[f"minor.subtypes.{part}.cost"] for part in pair.sum_of)
        first[at], second[at] = paired_costs(
            one, other, pair.frank_theta, select(z, at), block.stream(path), len(at)
        )
        cost[at] = first[at] + second[at]
    return cost, {"cost_part_1": first, "cost_part_2": second}
