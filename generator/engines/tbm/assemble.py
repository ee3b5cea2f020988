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
from generator.engines.tbm.fleet import PM, Fleet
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
    labels = (*model.EVENTS, "end")
    by_cause = [*(risk.event for risk in fleet.risks), "pm", "end"]  # `PM` and `END` count from the end
    codes = np.array([labels.index(event) for event in by_cause], dtype=np.int8)
    events: Table = key | {"time": log["time"], "event": Labels(codes[log["cause"]], labels)}
    events |= {
        "subtype": Labels(log["subtype"], model.subtype_labels),
        "cost": cost,
        **parts,
        "age": log["age"],
    }
    policy: Table = {"horizon": fleet.horizon, "pm_interval": fleet.schedule.interval}
    restorations: Table = {"restoration": np.full(block.size, np.nan) if model.pm.rule else fleet.restoration}
    for risk in fleet.risks:
        if column := risk.restoration_column:
            restorations[column] = fleet.virtual_ages[risk.path].restoration
    ages = [column for pair in model.age_columns.values() for column in pair]
    truth = pick(log, ages) | pick(z, covariates.names(hidden=True))
    return {
        **machine_tables(block, policy, restorations, covariates, events, log["row"]),
        "events": events | pick(z, covariates.names(hidden=False)),
        "truth/events": key | truth,
        **covariate_tables(block, covariates, Changes(log["row"], log["time"], z, after)),
    }


def _costs(model: TbmModel, block: Block, log: dict[str, Array], z: Values) -> tuple[Array, Table]:
    """Each event's cost, and the two parts of those that are sums. Every cost has its own stream."""
    cost = np.zeros(len(log["row"]))
    at = np.flatnonzero(log["cause"] == PM)
    cost[at] = gamma_cost(model.pm.cost, select(z, at), block.stream("pm.cost"), len(at))
    parts: dict[str, Array] = {}
    for cause, risk in enumerate(model.risks):
        failed = log["cause"] == cause
        for subtype, (path, spec) in enumerate(risk.costs().items()):
            at = np.flatnonzero(failed & (log["subtype"] == subtype) if risk.subtypes else failed)
            if not isinstance(spec, SumCost):
                cost[at] = gamma_cost(spec, select(z, at), block.stream(path), len(at))
                continue
            one, other = risk.summands(spec)
            first, second = paired_costs(
                one, other, spec.frank_theta, select(z, at), block.stream(path), len(at)
            )
            parts = parts or {f"cost_part_{n}": np.full(len(cost), np.nan) for n in (1, 2)}
            cost[at], parts["cost_part_1"][at], parts["cost_part_2"][at] = first + second, first, second
    return cost, {**parts}
