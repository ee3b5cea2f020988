"""Questions about remaining life, and the labels that an operator would have for them."""

from typing import Literal

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.engines.shared.clock import steps_within, tidy
from generator.record.record import Read, pm_settings
from generator.record.start_stop import RENEWALS, keys
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

PURPOSE = "questions/remaining_life"  # of the stream that `ask` takes
LEVELS = np.arange(1, 20) / 20  # of the quantiles in an answer
QUANTILE_COLUMNS = tuple(f"q{percent:02d}" for percent in range(5, 100, 5))
_EXAMPLES = 20  # for each machine under TBM


def latest_row(table: pd.DataFrame, at: pd.DataFrame, side: Literal["left", "right"] = "right") -> Array:
    """For each machine and time of `at`, that machine's latest row of `table`, or -1.

    With `side` left, a row at that very time does not count.
    """
    row = np.searchsorted(keys(table), keys(at), side) - 1
    return np.where(np.append(table["machine_id"].to_numpy(), 0)[row] == at["machine_id"].to_numpy(), row, -1)


def picked(column: pd.Series, rows: Array, otherwise: float = np.nan) -> Array:
    """The values at the `rows` of `latest_row`."""
    return np.append(column.to_numpy(), otherwise)[rows]


def ask(design: FleetDesign, read: Read, rng: np.random.Generator) -> tuple[pd.DataFrame, Array]:
    """A question for each machine of one block, and how many of its events came before.

    Under TBM the time is uniform. Under CBM it is the end of a step without an event, each as likely as
    another; a machine that has no such step has no question.
    """
    machines = read("machines", ["machine_id", "horizon"])
    drawn = 1 - rng.random(len(machines))
    if design.engine == "tbm":
        at = machines[["machine_id"]].assign(time=drawn * machines["horizon"])
    else:
        quiet = quiet_steps(design, read)
        counts = np.bincount(quiet["machine_id"] - machines["machine_id"].iloc[0], minlength=len(machines))
        at = quiet.iloc[(np.cumsum(counts) - np.ceil(drawn * counts).astype(int))[counts > 0]]
    events = read("events", ["machine_id", "seq", "time", "event"]).query("event != 'end'")
    return known_at(design, read, at), picked(events["seq"], latest_row(events, at), -1) + 1


def examples(design: FleetDesign, read: Read) -> pd.DataFrame:
    """Questions all through each machine's record, with the time to its next event.

    It is `censored` if that is PM or the end of the record. The times are those that a question could
    have under CBM, and evenly spread under TBM.
    """
    if clash := [name for name in ("remaining_life", "censored") if name in design.covariates]:
        raise WearbenchError(f"the covariate '{clash[0]}' has the name of a label of this task. Rename it.")
    if design.engine == "cbm":
        at = quiet_steps(design, read)
    else:
        machines = read("machines", ["machine_id", "horizon"])
        times = np.outer(machines["horizon"], (np.arange(_EXAMPLES) + 0.5) / _EXAMPLES)
        at = pd.DataFrame({"machine_id": np.repeat(machines["machine_id"], _EXAMPLES), "time": times.ravel()})
    events = read("events", ["machine_id", "time", "event"])
    following = np.minimum(np.searchsorted(keys(events), keys(at)), len(events) - 1)
    life = events["time"].to_numpy()[following] - at["time"].to_numpy()
    censored = ~events["event"].isin(design.failures).to_numpy()[following]
    labelled = known_at(design, read, at).assign(remaining_life=life, censored=censored)
    return labelled[life > 0].reset_index(drop=True)


def born(read: Read, at: pd.DataFrame) -> Array:
    """When the life began that each machine of `at` is in at its time."""
    events = read("events", ["machine_id", "time", "event"])
    renewals = events[events["event"].isin(RENEWALS)]
    return picked(renewals["time"], latest_row(renewals, at), 0.0)


def quiet_steps(design: FleetDesign, read: Read) -> pd.DataFrame:
    """The machine and end time of every step without an event."""
    machines = read("machines", ["machine_id", "horizon"])
    ids, dt = machines["machine_id"].to_numpy(), design.step
    steps = steps_within(machines["horizon"].to_numpy(), dt).astype(np.int64)
    quiet = np.arange(width := max(steps.max(), 1)) < steps[:, None]
    events = read("events", ["machine_id", "time", "event"]).query("event != 'end'")
    quiet[np.searchsorted(ids, events["machine_id"]), np.rint(events["time"] / dt).astype(int) - 1] = False
    machine, step = np.nonzero(quiet)
    if "readings" in design.tables and design.every == 1:  # their times are the engine's, to the last digit
        time = read("readings", ["time"])["time"].to_numpy()[(np.cumsum(steps) - steps)[machine] + step]
    else:
        time = tidy((step + 1) * dt, width * dt)
    return pd.DataFrame({"machine_id": ids[machine], "time": time})


def known_at(design: FleetDesign, read: Read, at: pd.DataFrame) -> pd.DataFrame:
    """What is known of each machine of `at` at its time. A value that was not stored is NaN."""
    fixed, settings = design.covariate_names(fixed=True), pm_settings(design)
    machines = read("machines", ["machine_id", *fixed, *settings])
    machine = np.searchsorted(machines["machine_id"], at["machine_id"])
    known = {name: machines[name].to_numpy()[machine] for name in [*fixed, *settings]}
    known["age"] = at["time"].to_numpy() - born(read, at)
    if (varying := design.covariate_names(fixed=False)) and "covariates" in design.tables:
        paths = read("covariates", None)
        rows = latest_row(paths, at, "left")
        known |= {name: picked(paths[name], rows) for name in varying}
    if "readings" in design.tables:
        readings = read("readings", None)
        known["observed"] = picked(readings["observed"], latest_row(readings, at))
    columns = ["age", *design.covariates, *(["observed"] if design.engine == "cbm" else []), *settings]
    return at.reset_index(drop=True).assign(**{name: known.get(name, np.nan) for name in columns})
