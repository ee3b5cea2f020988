"""Questions about remaining life, and the labels that an operator would have for them."""

import numpy as np
import pandas as pd

from generator.engines.shared.clock import steps_within, tidy
from generator.record.categories import with_indicators
from generator.record.keys import keys, latest_row, picked
from generator.record.record import Record, pm_settings
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

PURPOSE = "questions/remaining_life"  # of the stream that `ask` takes
LEVELS = np.arange(1, 20) / 20  # of the quantiles in an answer
QUANTILE_COLUMNS = tuple(f"q{percent:02d}" for percent in range(5, 100, 5))
_EXAMPLES = 20  # for each machine under TBM


def ask(record: Record, rng: np.random.Generator) -> tuple[pd.DataFrame, Array]:
    """A question for each machine of one block, and how many of its events came before.

    Under TBM the time is uniform. Under CBM it is the end of a step without an event, each as likely as
    another; a machine that has no such step has no question.
    """
    machines = record.table("machines", ["machine_id", "horizon"])
    drawn = 1 - rng.random(len(machines))
    if record.design.engine == "tbm":
        at = machines[["machine_id"]].assign(time=drawn * machines["horizon"])
    else:
        quiet = quiet_steps(record)
        counts = np.bincount(
            np.searchsorted(machines["machine_id"], quiet["machine_id"]), minlength=len(machines)
        )
        at = quiet.iloc[(np.cumsum(counts) - np.ceil(drawn * counts).astype(int))[counts > 0]]
    events = record.table("events", ["machine_id", "seq", "time", "event"]).query("event != 'end'")
    return known_at(record, at), picked(events["seq"], latest_row(events, at), -1) + 1


def examples(record: Record, cause: bool = False) -> pd.DataFrame:
    """Questions all through each machine's record, with the time to its next event.

    It is `censored` if that is PM or the end of the record. The times are those that a question could
    have under CBM, and evenly spread under TBM. With `cause`, `censored_by` names that event, or is empty.
    """
    design = record.design
    if clash := [name for name in ("remaining_life", "censored") if name in design.covariates]:
        raise WearbenchError(f"the covariate '{clash[0]}' has the name of a label of this task. Rename it.")
    if design.engine == "cbm":
        at = quiet_steps(record)
    else:
        machines = record.table("machines", ["machine_id", "horizon"])
        times = np.outer(machines["horizon"], (np.arange(_EXAMPLES) + 0.5) / _EXAMPLES)
        at = pd.DataFrame({"machine_id": np.repeat(machines["machine_id"], _EXAMPLES), "time": times.ravel()})
        at = at[record.observes(at)]
    events = record.table("events", ["machine_id", "time", "event"])
    following = np.minimum(np.searchsorted(keys(events), keys(at)), len(events) - 1)
    life = events["time"].to_numpy()[following] - at["time"].to_numpy()
    censored = ~events["event"].isin(design.failures).to_numpy()[following]
    labelled = known_at(record, at).assign(remaining_life=life, censored=censored)
    if cause:
        labelled["censored_by"] = np.where(censored, events["event"].to_numpy(object)[following], "")
    return labelled[life > 0].reset_index(drop=True)


def quiet_steps(record: Record) -> pd.DataFrame:
    """The machine and end time of every observed step without an event."""
    design, windows = record.design, record.windows
    ids, dt = windows["machine_id"].to_numpy(), design.step
    missed, steps = (
        steps_within(windows[edge].to_numpy(), dt).astype(np.int64) for edge in ("start", "stop")
    )
    grid = np.arange(width := steps.max(initial=1))
    quiet = (grid >= missed[:, None]) & (grid < steps[:, None])
    events = record.table("events", ["machine_id", "time", "event"]).query("event not in ('start', 'end')")
    busy = np.ceil(events["time"].to_numpy() / dt - 1e-6).astype(int) - 1  # a late date falls within a step
    quiet[np.searchsorted(ids, events["machine_id"])[busy < width], busy[busy < width]] = False
    machine, step = np.nonzero(quiet)
    if "readings" in design.tables and design.every == 1:  # their times are the engine's, to the last digit
        readings = record.table("readings", ["machine_id", "time"])
        last = np.searchsorted(readings["machine_id"], ids, "right")
        time = readings["time"].to_numpy()[(last - steps)[machine] + step]
    else:
        time = tidy((step + 1) * dt, width * dt)
    return pd.DataFrame({"machine_id": ids[machine], "time": time})


def known_at(record: Record, at: pd.DataFrame) -> pd.DataFrame:
    """What is known of each machine of `at` at its time. A value that was not stored is NaN."""
    design = record.design
    fixed, settings = design.covariate_names(fixed=True), pm_settings(design)
    machines = record.table("machines", ["machine_id", *fixed, *settings])
    machine = np.searchsorted(machines["machine_id"], at["machine_id"])
    known = {name: machines[name].to_numpy()[machine] for name in [*fixed, *settings]}
    known["age"] = at["time"].to_numpy() - record.born(at)
    if (varying := design.covariate_names(fixed=False)) and "covariates" in design.tables:
        paths = record.table("covariates", None)
        rows = latest_row(paths, at, "left")
        known |= {name: picked(paths[name], rows) for name in varying}
    if "readings" in design.tables:
        readings = record.table("readings", None)
        known["observed"] = picked(readings["observed"], latest_row(readings, at))
    columns = ["age", *design.covariates, *(["observed"] if design.engine == "cbm" else []), *settings]
    questions = at.reset_index(drop=True).assign(**{name: known.get(name, np.nan) for name in columns})
    return with_indicators(design, questions)
