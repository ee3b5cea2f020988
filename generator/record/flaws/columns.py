"""The flaws of columns, applied to a block's complete tables.

Noise, spikes and drift are added first; a stuck value repeats their sum. Spells may overlap, and none runs at
time 0. A `per_life` covariate is measured once for each life; under TBM, a life that draws the same value again
may keep the old measurement.
"""

from functools import partial

import numpy as np

from generator.config.schema.covariates import ByLife, Fixed
from generator.config.schema.fleet import FleetModel
from generator.config.schema.formula import Formula
from generator.config.schema.records import ROUNDING, ColumnFlaws
from generator.engines.shared.block import Block
from generator.engines.shared.clock import steps_within
from generator.engines.shared.tables import Labels, Table, Tables
from generator.record.flaws.rows import last_row, numbers
from generator.record.flaws.sensor import Sensor
from generator.support.arrays import Array, starts_machine
from generator.support.errors import WearbenchError


def flaw_columns(model: FleetModel, block: Block, tables: Tables) -> Tables:
    """New tables, with each column as recorded in its own table. Those given must have every step.

    The logged events take their values from there, so that all tables agree.
    """
    if not (model.records and model.records.columns):
        return tables
    spared = audited(model, block)
    flawed = {name: dict(table) for name, table in tables.items()}
    for name, flaws in model.records.columns.items():
        home = _home(model, name)
        recorded = _recorded(model, block, tables, name, flaws, spared)
        if isinstance(true := tables[home][name], Labels):
            flawed[home][name] = Labels(np.nan_to_num(recorded, nan=-1).astype(true.codes.dtype), true.names)
        else:
            flawed[home][name] = recorded
    return flawed


def audited(model: FleetModel, block: Block) -> Array:
    share = model.records and model.records.audited
    return block.stream("records.audited").random(block.size) < (share or 0.0)


def _home(model: FleetModel, name: str) -> str:
    """The table that has each of a column's values."""
    if name in model.READINGS:
        return "readings"
    return "machines" if isinstance(model.covariates[name], Fixed) else "covariates"


def _recorded(
    model: FleetModel, block: Block, tables: Tables, name: str, flaws: ColumnFlaws, spared: Array
) -> Array:
    """The column in its own table. Rows that repeat one measurement share it."""
    home = _home(model, name)
    table, true = tables[home], numbers(tables[home][name])
    if not len(true):
        return true
    machine = numbers(table["machine_id"]) - block.first_id
    time = numbers(table["time"]) if "time" in table else np.zeros(len(true))
    rows: Table = {"machine_id": table["machine_id"], "time": time}
    before = home == "readings"  # a reading comes before its step's maintenance
    born = time if home == "machines" else _born(model, tables["events"], rows, before)

    is_new = starts_machine(machine) | (np.diff(true, prepend=np.nan) != 0) | before
    if (spec := model.covariates.get(name)) and spec.stepwise and model.dt:
        is_new |= np.diff(steps_within(time, model.dt), prepend=-1) != 0
    elif isinstance(spec, ByLife):
        is_new |= np.diff(born, prepend=-1) != 0
    measured = np.flatnonzero(is_new)
    machine, rows = machine[measured], {key: numbers(column)[measured] for key, column in rows.items()}
    number = np.arange(len(measured))
    cell = number - np.maximum.accumulate(number * starts_machine(machine)), machine
    shape = (cell[0].max() + 1, block.size)

    def on_grid(values: Array) -> Array:
        grid = np.zeros(shape)
        grid[cell] = values
        return grid

    def chance(key: str, probability: float | str) -> Array | float:
        if not isinstance(probability, str):
            return probability
        formula, clocks = Formula(probability), {"t": time[measured], "age": (time - born)[measured]}
        z = map(partial(_true_covariate, model, tables, rows, before), read := formula.names - {*clocks})
        return on_grid(checked_probability(key, formula(clocks | dict(zip(read, z, strict=True))), rows))

    sensor = Sensor(name, flaws, block, spared)
    values = sensor.read(on_grid(true[measured]), on_grid(time[measured]), on_grid(born[measured]), chance)[
        cell
    ]
    if np.isinf(values).any():
        raise WearbenchError(
            f"model.records.columns.{name}: the recorded values overflow. Use smaller flaws."
        )
    return np.asarray(values[np.cumsum(is_new) - 1])


def checked_probability(key: str, probability: Array, rows: Table) -> Array:
    values = np.broadcast_to(probability, len(rows["time"]))
    if len(wrong := np.flatnonzero(~(np.abs(values - 0.5) <= 0.5 + ROUNDING))):
        machine, time = (numbers(rows[column])[wrong[0]] for column in ("machine_id", "time"))
        raise WearbenchError(
            f"model.{key}: a probability must be from 0 to 1, but is {values[wrong[0]]:g} for machine {machine} "
            f"at time {time:g}."
        )
    return values


def _true_covariate(model: FleetModel, tables: Tables, rows: Table, before: bool, name: str) -> Array:
    """Its value at each of `rows`, or just `before`."""
    table, ids = (
        tables["truth/" * model.covariates[name].hidden + _home(model, name)],
        numbers(rows["machine_id"]),
    )
    if "time" in table:
        return numbers(table[name])[last_row(table, ids, numbers(rows["time"]), before=before)]
    return numbers(table[name])[np.searchsorted(numbers(table["machine_id"]), ids)]


def _born(model: FleetModel, events: Table, at: Table, before: bool) -> Array:
    """When the life began that each row of `at` is in."""
    kinds = events["event"]
    assert isinstance(kinds, Labels)
    renews = np.isin(kinds.names, model.RENEWING_EVENTS)[kinds.codes]
    ids, times = (np.append(0, numbers(events[key])[renews]) for key in ("machine_id", "time"))
    latest = last_row(
        {"machine_id": ids, "time": times}, numbers(at["machine_id"]), numbers(at["time"]), before=before
    )
    return np.where(ids[latest] == at["machine_id"], times[latest], 0.0)
