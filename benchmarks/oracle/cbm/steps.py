"""A history, laid out step by step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.oracle.priors import Intractable
from generator.dataset.futures import known_states
from generator.dataset.split import Split
from generator.engines.shared.onward import States
from generator.record import remaining_life
from generator.support.arrays import Array

NO_EVENT, FAILURE, PERFECT_PM, IMPERFECT_PM = range(4)
_CODES = {"failure": FAILURE, "perfect_pm": PERFECT_PM, "imperfect_pm": IMPERFECT_PM}


@dataclass(frozen=True)
class Steps:
    """Each array is a column with a row for each step, so that it broadcasts against a row of particles.

    Attributes:
        start: The state at the start of the step, as far as it is known.
        covariates: The observed ones.
        shocks: The `count` and the `total` size of observed shocks, and sums of `log_size` and `log_size_squared`.
        reading: NaN if it is missing.
        pm_level: The machine's, or inf if it has none.
        alarm: Whether the true reading reached that, as the events tell. A failure hides it.
        event: The code of the first event at the end of the step, which had this `cost`.
        second_cost: That of the perfect PM which followed if a repair on alarm left the level too high, or NaN.
        after_failure: Whether the step before ended in a failure.
    """

    start: States
    covariates: Mapping[str, Array]
    shocks: Mapping[str, Array]
    reading: Array
    pm_level: Array
    alarm: Array
    event: Array
    cost: Array
    second_cost: Array
    after_failure: Array

    def __getitem__(self, rows: Array) -> "Steps":
        of_reading = self.reading, self.pm_level, self.alarm
        columns = *of_reading, self.event, self.cost, self.second_cost, self.after_failure
        return Steps(
            self.start[rows],
            {name: held[rows] for name, held in self.covariates.items()},
            {name: held[rows] for name, held in self.shocks.items()},
            *(column[rows] for column in columns),
        )

    @property
    def clocks(self) -> dict[str, Array]:
        """`t` and `age`, as formulas read them."""
        return {"t": self.start.time, "age": self.start.time - self.start.born}


@dataclass(frozen=True)
class Observations:
    """For each question: the rows of `steps` of its `first` step, that where its life was `born`, and its `last`."""

    steps: Steps
    machine_id: Array
    at_question: States
    first: Array
    born: Array
    last: Array


def observations_of(split: Split, history: History) -> Observations:
    stored, questions = history._design.tables, history.questions
    if "readings" not in stored:
        raise Intractable("the readings are not stored")
    tables = {name: history.table(name) for name in stored}

    def known(at: pd.DataFrame) -> States:
        return known_states(split, history._record, at)

    ends = tables["readings"]
    ids, size = ends["machine_id"].to_numpy(), len(ends)
    begins = np.where(np.diff(ids, prepend=-1) == 0, np.roll(ends["time"].to_numpy(), 1), 0.0)
    start, specs = known(ends.assign(time=begins)), split.model.covariates
    covariates = {name: held for name, held in known(ends).covariates.items() if not specs[name].hidden}

    def by_step(events: pd.DataFrame, values: pd.Series, otherwise: float) -> Array:
        column = np.full(size, otherwise)
        column[remaining_life.latest_row(ends, events)] = values.to_numpy()
        return column

    events = tables["events"]
    is_second = events["trigger"].isin(["still_above_level"])
    main, second = events[~is_second], events[is_second]
    pm_levels = tables["machines"].set_index("machine_id")["pm_level"]
    event = by_step(main, main["event"].astype(str).map(_CODES), NO_EVENT)
    steps = Steps(
        replace(start, covariates={}),
        covariates,
        _shocks(tables["shocks"], ends) if "shocks" in tables else {},
        ends["observed"].to_numpy(),
        ends["machine_id"].map(pm_levels).fillna(np.inf).to_numpy(),
        by_step(main, main["trigger"].isin(["level"]), False),
        event,
        by_step(main, main["cost"], np.nan),
        by_step(second, second["cost"], np.nan),
        (np.roll(event, 1) == FAILURE) & (begins > 0),
    )
    asked, last = questions["machine_id"].to_numpy(), remaining_life.latest_row(ends, questions)
    born = np.maximum.accumulate(np.where(start.time == start.born, np.arange(size), 0))[last]
    columns = steps[np.arange(size)[:, None]]
    return Observations(columns, asked, known(questions), np.searchsorted(ids, asked), born, last)


def _shocks(shocks: pd.DataFrame, ends: pd.DataFrame) -> dict[str, Array]:
    earlier = remaining_life.latest_row(ends, shocks, "left")
    step = np.where(earlier < 0, np.searchsorted(ends["machine_id"], shocks["machine_id"]), earlier + 1)
    size = shocks["size"].to_numpy()
    logs = np.log(np.maximum(size, np.finfo(float).tiny))
    amounts = {"count": None, "total": size, "log_size": logs, "log_size_squared": logs**2}
    return {name: np.bincount(step, amount, len(ends)) for name, amount in amounts.items()}
