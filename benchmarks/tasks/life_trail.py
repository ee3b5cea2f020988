"""Further questions about one machine's remaining life, to draw its forecasts over time."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.tasks.base import Exam
from generator.internal.basics import Array
from generator.internal.futures import remaining_life

QUESTIONS = 20
_REACH = 3  # times the fleet's median remaining life: a life or two, and so several questions in each


def further_questions(exam: Exam, data: Observed) -> tuple[Observed, pd.DataFrame, Array]:
    """One machine's tables, questions about it in order of time, and how many events came before each.

    They follow its question in `exam`, since a model may remember that record. So the machine is the one that
    was asked earliest. The times are spaced by the lives of the others, as its own would give away answers.
    """
    design, first = data._design, int(exam.history.questions["time"].argmin())
    machine, since = (exam.history.questions[column].iloc[first] for column in ("machine_id", "time"))
    own = _only(machine, data)
    span = own.table("machines")["horizon"].iloc[0] - since
    if len(others := np.delete(exam.outcomes, first, axis=0)):
        span = min(span, _REACH * np.median(others))
    times = since + span * (np.arange(QUESTIONS) + 0.5) / QUESTIONS
    if design.engine == "cbm":
        quiet = remaining_life.quiet_steps(design, own.table)["time"].to_numpy()
        steps = np.unique(np.searchsorted(quiet, times))
        times = quiet[steps[steps < len(quiet)]]
    at = pd.DataFrame({"machine_id": machine, "time": times[times > since]})
    happened = own.table("events").query("event != 'end'")["time"]
    return own, remaining_life.known_at(design, own.table, at), np.searchsorted(happened, at["time"], "right")


def _only(machine: int, data: Observed) -> Observed:
    @cache
    def rows(name: str) -> pd.DataFrame:
        table = data.table(name)
        return table[table["machine_id"] == machine].reset_index(drop=True)

    def read(name: str, columns: Sequence[str] | None) -> pd.DataFrame:
        return rows(name) if columns is None else rows(name)[list(columns)]

    return Observed(data._design, [read], truth=True)
