"""The record of a fleet while a model runs it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from generator.config.schema.design import FleetDesign, RecordsDesign
from generator.record.categories import with_indicators
from generator.record.record import Record, site_column
from generator.record.remaining_life import known_at
from generator.support.arrays import Array

Columns = Mapping[str, Array]


def step_frame(design: FleetDesign, step: Columns) -> pd.DataFrame:
    """A copy of a step's columns, with categories as in a question."""
    return with_indicators(design, _frame(design, step))


def _frame(design: FleetDesign, columns: Columns) -> pd.DataFrame:
    texts = {
        name: pd.Categorical.from_codes(
            np.nan_to_num(columns[name], nan=-1).astype(int), pd.Index(covariate.categories)
        )
        for name, covariate in design.covariates.items()
        if covariate.categories and name in columns
    }
    return pd.DataFrame({**columns, **texts}, copy=True)


class RunLog:
    """It holds only what the steps have shown, so an event has the cost that its step showed.

    The config's PM rule is off, so `pm_level`, `pm_interval` and `trigger` are null.
    """

    def __init__(self, design: FleetDesign, machines: pd.DataFrame, steps: int) -> None:
        """`machines` has the block's ids, and its sites if there are any."""
        flawed = design.records and design.records.columns
        records = RecordsDesign(columns=flawed) if flawed else None
        self._design = design.model_copy(update={"records": records})
        self._machines = machines[["machine_id", *site_column(design)]]
        self._varying = design.covariate_names(fixed=False)
        self._paths = {name: np.zeros((len(machines), steps)) for name in ["observed", *self._varying]}
        self._edges, self._born = [0.0], np.zeros(len(machines))
        self._events: list[dict[str, Array]] = []

    def add_step(self, rows: Array, step: Columns) -> None:
        """`rows` are the places of the step's machines in the block."""
        self._rows, self._step = rows, step
        for name, path in self._paths.items():
            path[rows, len(self._edges) - 1] = step[name]
        self._edges.append(float(step["time"][0]))
        self._add_events(step["failed"], "failure", step["failure_cost"])

    def add_pm(self, done: Array) -> None:
        self._add_events(done, "perfect_pm", self._step["pm_cost"])

    def _add_events(self, where: Array, event: str, cost: Array) -> None:
        rows, step, time = self._rows[where], self._step, self._edges[-1]
        self._events.append(
            {
                "machine_id": step["machine_id"][where],
                "time": np.full(len(rows), time),
                "event": np.full(len(rows), self._design.events.index(event)),
                "cost": cost[where],
                "age": time - self._born[rows],
                **{name: step[name][where] for name in ["observed", *self._design.covariates]},
            }
        )
        self._born[rows] = time

    def history(self, asked: Array, shocks: Columns | None) -> History:
        """The question of remaining life now, for the machines of the latest step that `asked` marks."""
        design, step, rows, edges = self._design, self._step, self._rows[asked], self._edges
        ids, steps = step["machine_id"][asked], len(edges) - 1

        def by_step(names: list[str], times: list[float]) -> pd.DataFrame:
            key = {"machine_id": np.repeat(ids, len(times)), "time": np.tile(times, len(ids))}
            return _frame(design, key | {name: self._paths[name][rows, :steps].ravel() for name in names})

        machines = {name: column.to_numpy()[rows] for name, column in self._machines.items()}
        settings = dict.fromkeys(["pm_interval", "pm_level"], np.full(len(ids), np.nan))
        fixed = {name: step[name][asked] for name in design.covariate_names(fixed=True)}
        tables = {
            "machines": _frame(design, {**machines, "horizon": step["horizon"][asked], **settings, **fixed}),  # type: ignore[dict-item]
            "events": self._events_of(ids),
        }
        if "covariates" in design.tables:
            tables["covariates"] = by_step(self._varying, edges[: steps if self._varying else 1])
        tables["readings"] = by_step(["observed"], edges[1:])
        if shocks is not None:
            known = np.isin(shocks["machine_id"], ids) & (shocks["time"] <= edges[-1])
            tables["shocks"] = pd.DataFrame({name: column[known] for name, column in shocks.items()})
        at = pd.DataFrame({"machine_id": ids, "time": edges[-1]})
        return History(known_at(Record.of(design, tables), at), tables, design)

    def _events_of(self, ids: Array) -> pd.DataFrame:
        log = {name: np.concatenate([part[name] for part in self._events]) for name in self._events[0]}
        self._events = [log]
        order = np.argsort(log["machine_id"], kind="stable")
        order = order[np.isin(log["machine_id"][order], ids)]
        events = _frame(self._design, {name: column[order] for name, column in log.items()})
        events["event"] = pd.Categorical.from_codes(log["event"][order], pd.Index(self._design.events))
        events.insert(1, "seq", events.groupby("machine_id").cumcount())
        events.insert(4, "trigger", pd.Series(index=events.index, dtype="category"))
        return events
