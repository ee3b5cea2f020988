"""What a model is given with its sealed questions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from generator.config.schema.design import FleetDesign
from generator.record.record import Record
from generator.record.training.features import Moments, whole
from generator.record.training.tables import feature_table, open_rows
from generator.record.training.windows import Windows, batches
from generator.support.arrays import Array
from generator.support.display import Overview
from generator.support.errors import WearbenchError, suggest


class History:
    """Questions about test machines, and each machine's record up to its question.

    What came later is not in the object. A machine has at most one question. So has a site, unless all are at
    one time.

    The methods `to_...` and `window_batches` are those of `Observed`, without labels. Given the same arguments,
    they have the same columns or channels in the same order, and a row for each question. They need a record,
    which the new machines of `pm_count` lack.

    Attributes:
        questions: A row for each question, with `machine_id`, `time` and what is known then. The columns
            are those of `Observed.examples`, less the labels.
        design: As `Observed.design`, for the test split.

    Examples:
        >>> import benchmarks, generator
        >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 5, "splits.test.machines": 5})
        >>> class MeanCost(benchmarks.Estimator):
        ...     tasks = ("cost",)
        ...     def fit(self, data):
        ...         self.mean = data.examples("cost")["cost"].mean()
        ...     def forecast(self, task, history: benchmarks.History):
        ...         print("end" in set(history.table("events")["event"]))
        ...         for X in history.to_sklearn(), history.to_sksurv(), history.to_start_stop():
        ...             assert len(X) == len(history.questions)
        ...         print(history.to_windows(4).mask.shape[1], len(next(history.window_batches(4, batch_size=2))))
        ...         return [self.mean] * len(history.questions)
        >>> result = benchmarks.evaluate(data, MeanCost)
        False
        4 2
    """

    def __init__(
        self, questions: pd.DataFrame, tables: Mapping[str, pd.DataFrame], design: FleetDesign
    ) -> None:
        self._record = Record.of(design, tables)
        self._design, self._tables = self._record.design, tables
        self.questions, self._at = questions.copy(), questions[["machine_id", "time"]].reset_index(drop=True)
        self.design: dict[str, Any] = self._design.plain()

    def __repr__(self) -> str:
        return f"<History of {len(self.questions):,} machines, with the tables {', '.join(self._tables)}>"

    def _repr_html_(self) -> str:
        sizes = ", ".join(f"{name} ({len(table):,} rows)" for name, table in self._tables.items())
        return Overview(
            f"History of {len(self.questions):,} machines, each up to its question",
            [f"A question has: {', '.join(self.questions.columns)}.", f"Tables: {sizes}."],
            more="See .questions, .table(name) and .design.",
        ).html()

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """An observed table, cut at each machine's question.

        `machines` has no counts or costs, and `events` no `end` row.

        Args:
            name: One of `design["tables"]`.
            columns: The columns to return; by default all.

        Returns:
            A copy of the table, as a data frame.

        Raises:
            WearbenchError: If there is no such table or column.
        """
        if name not in self._tables:
            raise WearbenchError(f"a history has no table '{name}'. {suggest(name, self._tables)}")
        table = self._tables[name]
        wanted = list(table) if columns is None else [columns] if isinstance(columns, str) else list(columns)
        if unknown := [column for column in wanted if column not in table]:
            raise WearbenchError(
                f"in a history, the table '{name}' has no column '{unknown[0]}'. {suggest(unknown[0], table)}"
            )
        return table[wanted].copy()

    def to_sklearn(self, *, columns: Sequence[str] | None = None, means: Sequence[int] = ()) -> pd.DataFrame:
        """The features for a model that was trained on `Observed.to_sklearn`.

        Args:
            columns: The features, as for `Observed.to_sksurv`.
            means: The lengths of running means to add, likewise.

        Returns:
            `X` alone, of shape (questions, features).
        """
        return feature_table(self._moments(), columns, means)

    def to_sksurv(self, *, columns: Sequence[str] | None = None, means: Sequence[int] = ()) -> pd.DataFrame:
        """The features for a model that was trained on `Observed.to_sksurv`.

        Args:
            columns: The features, as for `Observed.to_sksurv`.
            means: The lengths of running means to add, likewise.

        Returns:
            `X` alone, of shape (questions, features).
        """
        return self.to_sklearn(columns=columns, means=means)

    def to_start_stop(
        self, *, columns: Sequence[str] | None = None, means: Sequence[int] = ()
    ) -> pd.DataFrame:
        """The row that starts at each question, for a model that was trained on `Observed.to_start_stop`.

        Args:
            columns: The features, as for `Observed.to_sksurv`.
            means: The lengths of running means to add, likewise.

        Returns:
            `start` and the features, without `stop` and `event`.
        """
        return open_rows(self._moments(), columns, means)

    def to_windows(
        self, length: int, *, earlier_lives: bool = False, columns: Sequence[str] | None = None
    ) -> Windows:
        """The record that leads up to each question, for a model that was trained on `Observed.to_windows`.

        Args:
            length: The positions in a window. The last is the question's own moment.
            earlier_lives: Whether a window may reach back past the machine's latest replacement.
            columns: The channels, as for `Observed.to_windows`.

        Returns:
            An object with `values` (questions, length, channels), `mask` (questions, length), `missing`
            and `channels`. Its `remaining_life` and `censored` are None.
        """
        return next(batches(self._moments(), length, columns, earlier_lives))

    def window_batches(
        self,
        length: int,
        *,
        batch_size: int = 256,
        earlier_lives: bool = False,
        columns: Sequence[str] | None = None,
    ) -> Iterator[Windows]:
        """The windows of `to_windows`, a batch at a time.

        Args:
            length: The positions in a window. The last is the question's own moment.
            batch_size: The most questions in a batch.
            earlier_lives: Whether a window may reach back past the machine's latest replacement.
            columns: The channels, as for `Observed.to_windows`.

        Returns:
            An iterator of batches, in the order of the questions.
        """
        return batches(self._moments(), length, columns, earlier_lives, whole("batch_size", batch_size))

    def _moments(self) -> Moments:
        if "events" not in self._tables:
            raise WearbenchError(
                "these machines are new, so they have no record to make arrays of remaining life from. "
                "history.questions has all their features, and data.examples(task) the same columns with labels."
            )
        return Moments(self._record, self._at)

    def _rounds(self) -> list[Array]:
        """The rows of `questions` for each call of `forecast`: every site's first, then every site's second, ...

        A neighbour's later record would show the shared covariates to come.
        """
        place = self._at["time"].groupby(self._record.clusters(self._at)).rank(method="first").to_numpy()
        return [np.flatnonzero(place == number) for number in np.unique(place)]

    def _only(self, rows: Array) -> "History":
        """Some questions, with nothing of the other machines."""
        questions = self.questions.iloc[rows].reset_index(drop=True)
        tables = {
            name: table[table["machine_id"].isin(questions["machine_id"])].reset_index(drop=True)
            for name, table in self._tables.items()
        }
        return History(questions, tables, self._design)

    def _copy(self) -> "History":
        """One for each model, so that none can change what another sees."""
        return History(self.questions, self._tables, self._design)


def history_before(data: Observed, questions: pd.DataFrame, events_seen: Array) -> History:
    """The record up to each question, with the first `events_seen` events of its machine."""
    return History(questions, data._record.before(questions, events_seen), data._design)
