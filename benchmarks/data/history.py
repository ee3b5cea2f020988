"""What a model is given with its sealed questions."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from benchmarks.data.observed import Observed
from generator.internal.basics import Array, WearbenchError, suggest
from generator.internal.datasets import FleetDesign, tables_before


class History:
    """Questions about test machines, and each machine's record up to its question.

    What came later is not in the object. A machine has at most one question.

    Attributes:
        questions: A row for each question, with `machine_id`, `time` and what is known then. The columns
            are those of `Observed.examples`, less the labels.
        design: As `Observed.design`, for the test split.
    """

    def __init__(
        self, questions: pd.DataFrame, tables: Mapping[str, pd.DataFrame], design: FleetDesign
    ) -> None:
        self._design, self._tables = design.model_copy(update={"tables": tuple(tables)}), tables
        self.questions = questions.copy()
        self.design: dict[str, Any] = self._design.plain()

    def __repr__(self) -> str:
        return f"<History of {len(self.questions):,} machines, with the tables {', '.join(self._tables)}>"

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """An observed table, cut at each machine's question.

        `machines` has no counts or costs, and `events` no `end` row.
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

    def _copy(self) -> "History":
        """One for each model, so that none can change what another sees."""
        return History(self.questions, self._tables, self._design)


def history_before(data: Observed, questions: pd.DataFrame, events_seen: Array) -> History:
    """The record up to each question, with the first `events_seen` events of its machine."""
    return History(questions, tables_before(data._design, data.table, questions, events_seen), data._design)
