"""What the baselines for remaining life have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, Regression, failures
from benchmarks.fitting.newton import NoFit
from generator.internal.basics import Array
from generator.internal.datasets import FleetDesign
from generator.internal.futures import LEVELS

TASK = "remaining_life"
_ENOUGH_MACHINES = (
    1000  # further pieces of the training split are not read, so that time and memory are bounded
)


@dataclass(frozen=True)
class Record:
    """The observed tables of some machines: of the training split, or of a history."""

    design: FleetDesign
    table: Callable[[str], pd.DataFrame]

    @classmethod
    def of(cls, history: History) -> "Record":
        return cls(history._design, cache(history.table))

    def events(self, *names: str) -> pd.DataFrame:
        events = self.table("events")
        return events[events["event"].isin(names)]


class LifeBaseline(Regression, ABC):
    """Answers with quantiles, or with NaN if it could not be fitted."""

    tasks = (TASK,)
    by_default = False

    def only_predicts(self, design: FleetDesign) -> bool:
        return True

    @abstractmethod
    def learn(self, data: Observed, record: Record) -> None:
        """Fit on a record with at least one failure. Raises `NoFit`."""

    @abstractmethod
    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        """A row for each question. It may exceed `cap`."""

    def acting(self, data: Observed) -> list[str]:
        """The covariates that `terms` lets bear on the time of a failure."""
        parts = [part for part in data._design.terms if not {"cost", "subtypes"} & set(part.split("."))]
        return self.terms_of(data, *parts)

    def fit(self, data: Observed) -> list[Estimate]:
        self._fitted, pieces = False, first_pieces(data)

        def table(name: str) -> pd.DataFrame:
            return pd.concat([piece.table(name) for piece in pieces], ignore_index=True)

        record = Record(data._design, cache(table))
        horizons = record.table("machines")["horizon"]
        # Where horizons vary, the machines of one call need not have the longest.
        self._least_cap = horizons.max() if horizons.nunique() > 1 else 0.0
        try:
            if record.events(*record.design.failures).empty:
                raise NoFit("no training machine failed")
            self.learn(data, record)
        except NoFit as reason:
            return list(failures([TASK], reason, "none"))
        self._fitted = True
        return []

    def forecast(self, task: str, history: History) -> Array:
        if not self._fitted or history.questions.empty:
            return np.full((len(history.questions), len(LEVELS)), np.nan)
        record = Record.of(history)
        cap = float(max(self._least_cap, record.table("machines")["horizon"].max()))
        shortest = record.design.step if record.design.engine == "cbm" else 0.0
        return np.clip(np.sort(self.quantiles(record, history.questions, cap), axis=1), shortest, cap)


def first_pieces(data: Observed) -> list[Observed]:
    pieces, machines = [], 0
    for piece in data.pieces():
        pieces.append(piece)
        machines += len(piece.table("machines", ["machine_id"]))
        if machines >= _ENOUGH_MACHINES:
            break
    return pieces


def examples_of(data: Observed) -> pd.DataFrame:
    """The labelled examples of the machines that a baseline learns from."""
    return data._shared(
        examples_of,
        lambda: pd.concat([piece.examples(TASK) for piece in first_pieces(data)], ignore_index=True),
    )


def thinned(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows, in their order, and always the same."""
    return rows.sample(most, random_state=0).sort_index() if len(rows) > most else rows
