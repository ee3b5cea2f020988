"""Scoring a file of answers to a task's questions, which a model gave elsewhere."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.estimators.base import Estimator
from benchmarks.harness.entrant import Entrant
from benchmarks.harness.forecasts import TaskRun
from benchmarks.harness.trial import Trial, check_engine
from benchmarks.tasks.base import Task
from benchmarks.tasks.predict.predictions import ORACLE
from benchmarks.tasks.registry import tasks
from generator.dataset.dataset import Dataset
from generator.dataset.split import Split, split_for_testing
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

_TIME_TOLERANCE = 1e-3  # of the horizon, since a spreadsheet saves what it shows


def answer_roles() -> dict[str, list[str]]:
    """The roles of the columns that a file of answers may have."""
    columns = [column for task in tasks().values() for form in task.answer_columns for column in form]
    return {"machine_id": ["machine_id", "machine|id"]} | {column: [column] for column in columns}


def holds_answers(table: Table) -> bool:
    """Whether a table is meant as answers, and not as estimates of parameters, even if it lacks a column."""
    if not table.find("parameter"):
        return any(map(table.find, answer_roles()))
    return not table.find("estimate") and any(
        table.find(role) for role in answer_roles() if role != "machine_id"
    )


def score_answers(dataset: Dataset, table: Table, names: Sequence[str]) -> Trial:
    """`names` has the model of each row. No score is sealed, since its maker may have seen the dataset."""
    (task, form), machine_column = _form(table), table.need("machine_id")
    test, columns = _test_split(dataset, task), [table.need(role) for role in form]
    used = {machine_column, table.find("estimator"), "time", "", *columns}
    if unused := [header for header in table.headers if header not in used]:
        warn(f"{table.source}: these columns are not used: {', '.join(unused[:10])}")
    rows = _rows_by_model(table, names, _machines(table, machine_column, test))
    values = np.column_stack([table.numbers(column) for column in columns])
    if fault := task.fault_in_file(values):
        raise table.error(*fault)
    models = [_Answers(name, table, own, values, test) for name, own in rows.items()]
    task_run = TaskRun(task, [Entrant(model, [task.name]) for model in models], test)
    task_run.run()
    for model in models:
        model.check_all_asked()
    trial = Trial(predictions=[row | {"sealed": False} for row in task_run.rows()], crashes=task_run.crashes)
    trial.answers = task_run.answers()
    trial.add_diagnostics(task_run.diagnostics(ORACLE))
    return trial


class _Answers(Estimator):
    """One model's rows of the table. `rows` gives the row of each machine."""

    def __init__(self, name: str, table: Table, rows: dict[int, int], values: Array, test: Split) -> None:
        self.name, self._table, self._rows, self._values = name, table, rows, values
        self._times = table.numbers("time", blanks=True) if "time" in table.headers else None
        self._slack = _TIME_TOLERANCE * test.longest_horizon
        self._unasked = dict(rows)

    def forecast(self, task: str, history: History) -> Array:
        machines = history.questions["machine_id"].tolist()
        if missing := [machine for machine in machines if machine not in self._rows]:
            more = f", nor for at least {len(missing) - 1:,} more" if len(missing) > 1 else ""
            raise self._table.error(
                max(self._rows.values()),
                f"the answers of '{self.name}' end here, with none for machine {missing[0]}{more}. "
                "Every question needs one.",
            )
        rows = [self._rows[machine] for machine in machines]
        for machine in machines:
            self._unasked.pop(machine, None)
        if self._times is not None:
            self._check_times(rows, self._times[rows], history.questions["time"])
        return self._values[rows]

    def _check_times(self, rows: list[int], stated: Array, asked: pd.Series) -> None:
        if len(wrong := np.flatnonzero(np.abs(stated - asked.to_numpy()) > self._slack)):
            raise self._table.error(
                rows[wrong[0]],
                f"the time is {stated[wrong[0]]:g}, but this machine's question is at {asked.iloc[wrong[0]]:g}. "
                "Are these the answers for another dataset?",
            )

    def check_all_asked(self) -> None:
        if self._unasked:
            machine, row = next(iter(self._unasked.items()))
            raise self._table.error(row, f"there is no question about machine {machine}. Remove the row.")


def _spelt(form: Sequence[str]) -> str:
    return form[0] if len(form) == 1 else f"{form[0]} to {form[-1]}"


def _form(table: Table) -> tuple[Task, Sequence[str]]:
    """The task that the table answers, and the roles of the columns that hold the answer."""
    forms = [(task, form) for task in tasks().values() for form in task.answer_columns]
    whole = [(task, form) for task, form in forms if all(map(table.find, form))]
    if len(whole) > 1:
        first, second = (form for _, form in whole[:2])
        raise WearbenchError(
            f"{table.source}: both {_spelt(first)} and {_spelt(second)} could be the answer. "
            f"Remove one, or give {table.setting(f'columns.{first[0]}', 'none')}"
        )
    if whole:
        return whole[0]
    for _, form in forms:
        if any(map(table.find, form)):
            absent = ", ".join(role for role in form if not table.find(role))
            raise WearbenchError(f"{table.source}: has some of the columns {_spelt(form)}, but not {absent}")
    offered = " or ".join(_spelt(form) for _, form in forms)
    settings = " or ".join(table.setting(f"columns.{form[0]}", "NAME") for _, form in forms if len(form) == 1)
    raise WearbenchError(
        f"{table.source}: has a column of machines, but none of answers: {offered}. Name it as in {settings}"
    )


def _test_split(dataset: Dataset, task: Task) -> Split:
    check_engine(dataset.design["engine"])
    _ = dataset.parameters  # refuses a blind release
    if not (test := split_for_testing(dataset)):
        raise WearbenchError(f"this dataset has no test split, and so no questions of '{task.name}'")
    if not task.offered(test.design):
        raise WearbenchError(f"this dataset does not offer '{task.name}', which needs {task.needs}")
    return test


def _machines(table: Table, column: str, test: Split) -> list[int]:
    machines, last = table.numbers(column), test.first_id + test.size - 1
    if len(unknown := np.flatnonzero((machines < test.first_id) | (machines > last) | (machines % 1 != 0))):
        raise table.error(
            int(unknown[0]),
            f"there is no question about machine {machines[unknown[0]]:.15g}. "
            f"The split '{test.name}' has the machines {test.first_id} to {last}.",
        )
    return [int(machine) for machine in machines]


def _rows_by_model(table: Table, names: Sequence[str], machines: list[int]) -> dict[str, dict[int, int]]:
    found: dict[str, dict[int, int]] = {}
    for row, (name, machine) in enumerate(zip(names, machines, strict=True)):
        if (earlier := found.setdefault(name, {}).setdefault(machine, row)) != row:
            raise table.error(
                row,
                f"machine {machine} was already answered in {table.place(earlier)}. "
                "Tell models apart with an 'estimator' column.",
            )
    return found
