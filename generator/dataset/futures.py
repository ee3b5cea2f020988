"""What would become of a dataset's machines if no more PM were done."""

from dataclasses import replace

import numpy as np
import pandas as pd

from generator.config.schema.cbm import CbmModel
from generator.config.schema.covariates import AfterFailure, Fixed, History
from generator.config.schema.fleet import FleetModel
from generator.config.schema.tbm import TbmModel
from generator.dataset.split import Split
from generator.engines import engine
from generator.engines.shared.onward import States, as_level, needed
from generator.record.keys import keys, latest_row, matching_rows, picked
from generator.record.record import Record
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_RUNS_AT_ONCE = 2**16  # so that a step's arrays stay in the processor's cache


def coded(model: FleetModel, table: pd.DataFrame) -> pd.DataFrame:
    """`table` with each categorical covariate as its code, hidden ones too."""
    codes = {
        name: pd.Index(categories).get_indexer(pd.Index(table[name])).astype(float)
        for name, categories in model.categories.items()
        if name in table
    }
    return table.assign(**codes) if codes else table


def known_states(split: Split, record: Record, at: pd.DataFrame) -> States:
    """The state of each machine of `at` at its time, as far as the record tells it. The rest is NaN.

    Under CBM, a time must be the end of a step without an event.
    """
    specs, began, unknown = split.model.covariates, record.born(at), np.full(len(at), np.nan)
    covariates = dict.fromkeys(specs, unknown)
    for name in (
        name
        for name in ("machines", "truth/machines", "covariates", "truth/covariates")
        if name in record.design.tables
    ):
        table = coded(split.model, record.table(name))
        if is_fixed := name.endswith("machines"):
            rows = np.arange(len(table))[matching_rows(at, table, ["machine_id"])]
        else:
            rows = latest_row(table, at, "left")
        own = [key for key, spec in specs.items() if key in table and isinstance(spec, Fixed) == is_fixed]
        covariates |= {key: picked(table[key], rows) for key in own}
    memory = {
        name: _memory(spec, record, at, began) for name, spec in specs.items() if isinstance(spec, History)
    }
    place = at["machine_id"].to_numpy() - split.first_id
    return States(place, at["time"].to_numpy(), began, covariates, memory, unknown, unknown)


def latent_states(split: Split, record: Record, at: pd.DataFrame) -> States:
    """The whole state of each machine of `at` at its time, from the truth of its block."""
    states, events = known_states(split, record, at), record.table("events", ["machine_id", "seq", "time"])
    following = np.searchsorted(keys(events), keys(at))  # the `end` row, if no other
    if isinstance(split.model, TbmModel):
        ahead = events["time"].to_numpy()[following] - states.time
        columns = [before for before, _ in split.model.age_columns.values()]
        ages = record.truth("events", events, columns).to_numpy()[following]
        return replace(states, level=as_level(np.maximum(ages - ahead[:, None], 0.0)))
    levels = record.table("truth/levels", ["machine_id", "time", "level"])
    level = picked(levels["level"], latest_row(levels, at))
    threshold = record.truth("events", events, ["failure_level"]).to_numpy()[following, 0]
    return replace(states, level=level, failure_level=threshold)


def run_on(
    model: CbmModel | TbmModel, states: States, cap: float, rng: np.random.Generator, runs: int = 1
) -> Array:
    """Remaining lives without PM, at most `cap`, as an array of (states, runs)."""
    simulator = engine(model.engine)
    for name in needed(model.covariates, simulator.acting(model)):
        if isinstance(spec := model.covariates[name], AfterFailure) and spec.noise_sd:
            raise WearbenchError(
                f"model.covariates.{name}: only its noisy values are stored, so machines cannot be run on"
            )
    size = max(_RUNS_AT_ONCE // runs, 1)
    chunks = (
        np.arange(start, min(start + size, len(states))).repeat(runs) for start in range(0, len(states), size)
    )
    with np.errstate(over="ignore", invalid="ignore"):
        lives = [simulator.run_on(model, states[rows], cap, rng) for rows in chunks]
    return np.concatenate([np.empty(0), *lives]).reshape(len(states), runs)


def _memory(spec: History, record: Record, at: pd.DataFrame, began: Array) -> Array:
    if spec.event != "shock":
        events = record.table("events")
        marks = events[events["event"] == spec.event]
        marks = marks if spec.subtype is None else marks[marks["subtype"] == spec.subtype]
    elif name := next((name for name in ("shocks", "truth/shocks") if name in record.design.tables), None):
        marks = record.table(name)
    else:
        return np.full(len(at), np.nan)
    if spec.statistic == "time_since":
        return np.maximum(picked(marks["time"], latest_row(marks, at), 0.0), began)
    until, before = (np.searchsorted(keys(marks), keys(end), "right") for end in (at, at.assign(time=began)))
    return np.minimum(until - before, 1.0 if spec.statistic == "any" else np.inf)
