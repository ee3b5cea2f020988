"""A time-based machine's history, cut into intervals in which nothing happens and no covariate changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from generator.config.schema import covariates
from generator.config.schema.tbm import CompetingRisk, TbmModel
from generator.dataset.futures import coded
from generator.support.arrays import Array

_DUST = 1e-13  # of the time: a step and a PM that coincide may have been rounded otherwise


@dataclass(frozen=True)
class Intervals:
    """Each array has an entry for each interval. The last interval ends at the question.

    Attributes:
        ending: The `event` that ends an interval ("" for none), with its `subtype` and costs.
        step: The number of its `dt` step. Always 0 if no covariate changes by steps.
        born: When its life began.
        seen: The observed covariates in force.
    """

    place: int
    start: Array
    stop: Array
    ending: Mapping[str, Array]
    step: Array
    born: Array
    seen: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.start)

    def failed(self, risk: CompetingRisk) -> Array:
        """Whether each interval ends in a failure of this risk."""
        return np.asarray(
            self.ending["subtype"] == risk.mode if risk.mode else self.ending["event"] == risk.event
        )

    def firsts(self, scope: str) -> Array:
        """The first interval of the "machine", of each "life" or of each "step"."""
        label = {"machine": np.zeros(1), "life": self.born, "step": self.step}[scope]
        return np.flatnonzero(np.diff(label, prepend=-1))

    @property
    def head(self) -> Array:
        """For each interval, the first one of its step."""
        return np.searchsorted(self.step, self.step)

    def memory(self, spec: covariates.History) -> Array:
        """What a `history` covariate remembers at the start of each interval, as in `States.memory`."""
        marked = self.ending["event"] == spec.event
        if spec.subtype is not None:
            marked &= self.ending["subtype"] == spec.subtype
        follows = np.append(False, marked[:-1])
        if spec.statistic == "time_since":
            return np.maximum(np.maximum.accumulate(self.start * follows), self.born)
        total = np.cumsum(follows)
        count = total - total[np.searchsorted(self.born, self.born)]
        return np.minimum(count, 1.0 if spec.statistic == "any" else np.inf)


def intervals_of(model: TbmModel, history: History, places: Array) -> Iterator[Intervals]:
    """One for each question."""
    questions, design = history.questions, history._design
    fixed, varying = design.covariate_names(fixed=True), design.covariate_names(fixed=False)
    events = history.table("events").filter(
        ["machine_id", "time", "event", "subtype", "cost", "cost_part_1", "cost_part_2"]
    )
    events = events.astype({"event": object, "subtype": object})
    dt = model.dt if any(spec.stepwise for spec in model.covariates.values()) else None
    tables = (
        _by_machine(coded(model, table), questions)
        for table in (history.table("machines"), events, history.table("covariates"))
    )
    for place, time, machine, own, paths in zip(places, questions["time"], *tables, strict=True):
        edges = np.arange(np.ceil(time / dt * (1 - _DUST))) * dt if dt else np.zeros(1)
        happened, slack = own.pop("time"), _DUST * time
        taken = np.searchsorted(happened, edges + slack) > np.searchsorted(happened, edges - slack)
        stop = np.concatenate([happened, edges[~taken & (edges > 0)], [time]])
        order = np.argsort(stop, kind="stable")
        stop, start = stop[order], np.append(0.0, stop[order[:-1]])
        event = np.minimum(order, len(happened))  # past the last one is the blank
        ending = {
            name: np.append(column, "" if column.dtype == object else np.nan)[event]
            for name, column in own.items()
        }
        born = np.maximum.accumulate(
            start * np.append(False, np.isin(ending["event"][:-1], model.RENEWING_EVENTS))
        )
        row = np.searchsorted(paths["time"], start + slack, "right") - 1
        seen = {name: machine[name].repeat(len(start)) for name in fixed}
        seen |= {name: paths[name][row] for name in varying}
        step = np.searchsorted(edges, start + slack, "right") - 1
        yield Intervals(int(place), start, stop, ending, step, born, seen)


def _by_machine(table: pd.DataFrame, questions: pd.DataFrame) -> Iterator[dict[str, Array]]:
    columns = {str(name): column.to_numpy() for name, column in table.items()}
    ids = columns.pop("machine_id")
    for machine in questions["machine_id"]:
        rows = slice(*np.searchsorted(ids, [machine, machine + 1]))
        yield {name: column[rows] for name, column in columns.items()}
