"""From a block's complete tables to its record. The complete tables move to `truth/complete_TABLE`.

A relabelled row loses its cost parts. A failure that is logged as a PM gets the `trigger` that its reading
suggests.
"""

import numpy as np

from generator.config.schema.fleet import FleetModel
from generator.config.schema.records import Records
from generator.engines.shared.block import Block
from generator.engines.shared.settings import Settings
from generator.engines.shared.tables import Labels, Table, Tables
from generator.record.flaws.columns import audited, flaw_columns
from generator.record.flaws.events import Clerk, Entries
from generator.record.flaws.log import Log
from generator.record.flaws.paths import Paths
from generator.record.flaws.rows import last_row, numbers, rows_of, take
from generator.support.arrays import Array


def flawed(model: FleetModel, block: Block, complete: Tables, full: Tables) -> Tables:
    """`complete` are the tables as `block.output` stores them, and `full` the same with every step."""
    records = model.records
    assert records
    start, spared = (
        _start(model, records, block, full["machines"] | full["truth/machines"]),
        audited(model, block),
    )
    true = full["events"]
    machine, time = numbers(true["machine_id"]) - block.first_id, numbers(true["time"])
    early, horizon = time <= start[machine], time[numbers(true["event"]) == len(model.EVENTS)]
    entries = Clerk(model, block, full, early | spared[machine], horizon).entries()
    log = Log(model, entries, machine, early, start)

    recorded = flaw_columns(model, block, full)
    paths = Paths(model, block, recorded, log)
    at = log.shown if records.start is not None else np.setdiff1d(log.shown, log.opens, assume_unique=True)
    events, behind = _events(block, recorded, log, entries, at)
    events |= paths.before(at)
    if "observed" in model.READINGS:
        events |= _as_read(block, recorded, log, at)
    marks: Table = {"start": start} if records.start is not None else {}
    marks |= {"audited": spared.astype(np.int64)} if records.audited is not None else {}
    record = {
        "machines": _machines(model, block, recorded["machines"], marks, events, log),
        "events": {name: events[name] for name in _event_columns(true, events)},
        "covariates": paths.table(),
    }
    for name in complete.keys() & {"readings", "shocks"}:
        record[name] = _in_window(model, block, recorded[name], log, thinned=name == "readings")
    observed = [name for name in complete if not name.startswith("truth/")]
    return {
        **complete,
        **{name: record[name] for name in observed},
        **{f"truth/complete_{name}": complete[name] for name in observed},
        "truth/logged_events": behind,
    }


def _start(model: FleetModel, records: Records, block: Block, machines: Table) -> Array:
    settings = Settings(model, block)
    settings.fixed = {n: numbers(machines[n])[:, None] for n in model.covariates if n in machines}
    return settings.of(records.start or 0.0, "records.start", "at least 0")


def _events(block: Block, tables: Tables, log: Log, entries: Entries, at: Array) -> tuple[Table, Table]:
    """The rows `at` of the log, without what varies by step, and the true rows behind them."""
    true, source, machine, time = tables["events"], log.source[at], log.machine[at], log.time[at]
    counts = np.bincount(machine, minlength=block.size)
    seq = np.arange(len(at)) - np.repeat(np.cumsum(counts) - counts, counts)
    key: Table = {"machine_id": machine + block.first_id, "seq": seq}
    is_invented = np.zeros(len(log.time), dtype=bool)
    is_invented[log.invented] = True
    invented = np.flatnonzero(is_invented[at])

    def of_source(column: Array | Labels, if_invented: Array | float) -> Array:
        values = numbers(column)[source]
        values[invented] = if_invented
        return np.asarray(values)

    event, subtype, labels = log.event[at], log.subtype[at], getattr(true.get("subtype"), "names", ())
    true_event = of_source(true["event"], event[invented])
    true_subtype = of_source(true["subtype"], -1) if labels else subtype
    behind: Table = {
        **key,
        "true_seq": of_source(true["seq"], -1),
        "true_time": of_source(true["time"], time[invented]),
        "true_event": Labels(true_event, log.labels),
        "true_subtype": Labels(true_subtype, labels),
    }
    events: Table = {
        **key,
        "time": time,
        "event": Labels(event, log.labels),
        "subtype": Labels(subtype, labels),
        "cost": of_source(true["cost"], 0.0),
        "age": time - log.born[at - (event != log.labels.index("start"))],
    }
    relabelled = np.flatnonzero((event != true_event) | (subtype != true_subtype))
    for name in true.keys() & {"cost_part_1", "cost_part_2"}:
        events[name] = parts = of_source(true[name], np.nan)
        parts[relabelled] = np.nan
    if entries.time_lower is not None:
        events["time_lower"] = np.maximum(of_source(entries.time_lower, np.nan), log.start[machine])
    fixed = [name for name in true if name in tables["machines"] and name not in events]
    return events | {name: take(tables["machines"][name], machine) for name in fixed}, behind


def _event_columns(true: Table, events: Table) -> list[str]:
    names = list(true)
    if "time_lower" in events and "time_lower" not in true:
        names.insert(names.index("time") + 1, "time_lower")
    return names


def _as_read(block: Block, tables: Tables, log: Log, at: Array) -> Table:
    """A condition-based row's reading and trigger, which must fit the log and not what happened."""
    readings, machine, time = tables["readings"], log.machine[at], log.time[at]
    found = last_row(readings, machine + block.first_id, time)
    owner, taken, value = (
        np.append(numbers(readings[n]), -1)[found] for n in ("machine_id", "time", "observed")
    )
    fresh = (owner == machine + block.first_id) & (taken > np.maximum(log.time[at - 1], log.start[machine]))
    observed = np.where(fresh, value, np.nan)

    true = tables["events"]["trigger"]
    assert isinstance(true, Labels)
    level, schedule, again = (true.names.index(name) for name in ("level", "schedule", "still_above_level"))
    trigger = true.codes[log.source[at]]
    follows_pm = (log.time[at - 1] == time) & (log.event[at - 1] == log.labels.index("imperfect_pm"))
    trigger[(trigger == again) & ~follows_pm] = level
    pm_level, pm_interval = (
        numbers(tables["machines"][name])[machine] for name in ("pm_level", "pm_interval")
    )
    trigger = np.where(
        trigger >= 0, trigger, np.where((value >= pm_level) | np.isnan(pm_interval), level, schedule)
    )
    is_pm = np.array([label.endswith("pm") for label in log.labels])[log.event[at]]
    return {"observed": observed, "trigger": Labels(np.where(is_pm, trigger, -1), true.names)}


def _machines(
    model: FleetModel, block: Block, recorded: Table, marks: Table, events: Table, log: Log
) -> Table:
    kinds = len(log.labels)
    cell = (
        numbers(events["machine_id"])
        - block.first_id
        + numbers(events["event"]).astype(np.int64) * block.size
    )
    counts = np.bincount(cell, minlength=kinds * block.size).reshape(kinds, -1)
    costs = np.bincount(cell, numbers(events["cost"]), kinds * block.size).reshape(kinds, -1).astype(float)
    machines: Table = {}
    for name, column in recorded.items():
        machines |= {name: column} | (marks if name == "horizon" else {})
    for code, event in enumerate(model.EVENTS):
        machines |= {f"n_{event}": counts[code], f"cost_{event}": costs[code]}
    return rows_of(machines | {"total_cost": costs.sum(axis=0)}, np.flatnonzero(log.present))


def _in_window(model: FleetModel, block: Block, table: Table, log: Log, *, thinned: bool) -> Table:
    machine, time = numbers(table["machine_id"]) - block.first_id, numbers(table["time"])
    kept = log.present[machine] & (time > log.start[machine]) & (time <= log.end[machine])
    if thinned and model.dt and block.output.every > 1:
        kept &= np.rint(time / model.dt) % block.output.every == 0
    return table if kept.all() else rows_of(table, np.flatnonzero(kept))
