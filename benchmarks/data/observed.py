"""What an estimator is given."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.stream import Stream
from generator.config.schema.design import FleetDesign
from generator.dataset.dataset import Dataset
from generator.dataset.split import Split
from generator.record.record import Read
from generator.record.start_stop import RENEWALS, shock_rows, start_stop
from generator.record.training.methods import TrainingData
from generator.support.arrays import Array
from generator.support.display import Displayed, Overview
from generator.support.errors import WearbenchError, suggest

Value = TypeVar("Value")

FAILURE_TARGETS = ("minor", "catastrophic", "shock", "first_failure")
# A column that only a user's log has, under a name that no covariate can have. It marks the rows that end a
# stretch in which the machine aged unobserved.
UNWATCHED = "not watched"
_PIECE_ROWS = 2**15  # so few that a fitter's working arrays stay in the processor's cache


class NotOffered(WearbenchError):
    """A task that exists was asked of a dataset that does not offer it. In a suite, other scenarios may."""


class Observed(TrainingData, Displayed):
    """One split of a dataset, as an operator could have recorded it.

    Attributes:
        design: The model's structure without its values. `design["terms"]` lists the covariates that
            enter each part, and `design["tables"]` the tables that exist. It is your own copy.

    Examples:
        >>> import benchmarks, generator
        >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 5, "splits.test.machines": 5})
        >>> class Curious(benchmarks.Estimator):
        ...     def fit(self, data: benchmarks.Observed):
        ...         print(len(data.table("machines")), "subtype" in data.examples("subtype"))
        ...         print(sum(len(piece.table("machines")) for piece in data.pieces()))
        ...         print("stop" in data.intervals("minor"), "cost" in data.costed_events())
        ...         yield benchmarks.Estimate("minor.effects.x1", 0.0)
        >>> result = benchmarks.evaluate(data, Curious)
        5 True
        5
        True True
    """

    def __init__(
        self,
        design: FleetDesign | Mapping[str, Any],
        readers: Sequence[Read],
        truth: bool = False,
        cache: dict[Hashable, Any] | None = None,
        examples: Mapping[str, Callable[["Observed"], pd.DataFrame] | None] | None = None,
    ) -> None:
        self._design = FleetDesign.model_validate(design)
        self._readers, self._truth = readers, truth
        self._cache = {} if cache is None else cache
        self._examples = examples or {}  # by task; None for one that this split does not offer

    def __deepcopy__(self, memo: dict[int, Any]) -> "Observed":
        """A model that keeps its training data is copied for each task. The data cannot change, so it is shared."""
        return self._viewed(self._truth)

    @cached_property
    def design(self) -> dict[str, Any]:
        """The model's structure without its values."""
        return self._design.plain()

    @property
    def tasks(self) -> list[str]:
        """The sealed tasks that this dataset offers."""
        return [name for name, examples in self._examples.items() if examples]

    def examples(self, task: str) -> pd.DataFrame:
        """Training examples for a sealed task: the columns of `History.questions`, and the labels.

        `subtype` has a row for every minor failure, and `cost` for every event but `end`. Each has its
        label in the column of its own name. `remaining_life` has rows all through each machine's record, and
        the label `censored` too, which is true where PM or the horizon came before a failure.
        `pm_count` has a row for each machine, with the `pm_count` that it had and its `total_cost`.

        Args:
            task: One of `tasks`.

        Returns:
            A data frame with a row for each example.

        Raises:
            WearbenchError: If this dataset does not offer the task.
        """
        if task not in self._examples:
            raise WearbenchError(f"there are no examples for '{task}'. {suggest(task, self._examples)}")
        if not (examples := self._examples[task]):
            raise NotOffered(f"this dataset does not offer '{task}'. data.tasks lists those that it does.")
        return examples(self)

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Read a table of this split.

        Args:
            name: One of `design["tables"]`. Those under `truth/` need an estimator with `reads_truth = True`.
            columns: The columns to return; by default all.

        Returns:
            The table as a data frame.

        Raises:
            WearbenchError: If there is no such table or column, or the table is truth.
        """
        if name.startswith("truth") and not self._truth:
            raise WearbenchError(
                f"the table '{name}' is truth. Only an estimator with reads_truth = True gets it."
            )
        if name not in self._design.tables:
            raise WearbenchError(f"this dataset has no table '{name}'. {suggest(name, self._design.tables)}")
        frames = [read(name, columns) for read in self._readers]
        return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)

    def pieces(self) -> Iterator["Observed"]:
        """The split in pieces of whole machines, for data too large to hold at once.

        Yields:
            An `Observed` for each block of machines.
        """
        if len(self._readers) == 1:
            yield self
        else:
            yield from (
                Observed(self._design, [read], self._truth, None, self._examples) for read in self._readers
            )

    def intervals(self, target: str = "minor") -> pd.DataFrame:
        """Start-stop rows with the covariates.

        Args:
            target: "minor", "catastrophic", "shock" or "first_failure".

        Returns:
            Rows that are at risk on (`start`, `stop`] in calendar time, and `event` is what ends each. `age` is
            the time since replacement at its start, and `age_at_pm` the age at the latest PM of this life, or 0.

        Raises:
            WearbenchError: For any other target.
        """
        return self._intervals(target).copy()

    def costed_events(self, target: str = "cost") -> pd.DataFrame:
        """The events whose cost is predicted.

        Args:
            target: "repair_cost" for imperfect PMs, or "cost" for the other events.

        Returns:
            Those rows of the table `events`.
        """
        events = self._events()
        repairs = events["event"] == "imperfect_pm"
        return events[repairs if target == "repair_cost" else ~repairs & (events["event"] != "end")]

    def _overview(self) -> Overview:
        tables = [name for name in self._design.tables if self._truth or not name.startswith("truth")]
        listed = {"Tables": tables, "Covariates": self._design.covariates, "Tasks": self.tasks}
        return Overview(
            f"Observed record of {len(self.table('machines', ['machine_id'])):,} machines",
            [f"{title}: {', '.join(names) or 'none'}." for title, names in listed.items()],
            more="See .table(name), .examples(task), .intervals(target) and .design.",
        )

    def _training_blocks(self, split: str | None) -> tuple[FleetDesign, Sequence[Read]]:
        if split is not None:
            raise WearbenchError(f"this data is one split already, so leave out split={split!r}")
        return self._design, self._readers

    def _viewed(self, truth: bool) -> "Observed":
        return Observed(self._design, self._readers, truth, self._cache, self._examples)

    def _shared(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Work that several estimators need, done once."""
        if key not in self._cache:
            self._cache[key] = make()
        found: Value = self._cache[key]
        return found

    def _events(self) -> pd.DataFrame:
        return self._shared("events", lambda: self.table("events"))

    def _events_where(self, column: str, value: str, columns: Sequence[str]) -> pd.DataFrame:
        """Some events, with those of `columns` that they have, without ever holding all of more than a block."""
        blocks = (piece._events() for piece in self.pieces())
        found = [events.loc[events[column] == value, events.columns.isin(columns)] for events in blocks]
        return pd.concat([rows for rows in found if len(rows)] or found[:1], ignore_index=True)

    def _intervals(self, target: str) -> pd.DataFrame:
        build = _interval_builder(target)
        return self._shared(build, lambda: build(self))

    def _interval_pieces(self, target: str) -> Stream[pd.DataFrame]:
        """`_intervals` in small pieces of whole machines, without ever holding more than a block."""
        design, readers = self._design, self._readers
        if len(readers) == 1:
            rows = self._intervals(target)
            return Stream(lambda: _cut(rows), spill=target != "shock")

        def pieces() -> Iterator[pd.DataFrame]:
            for read in readers:
                yield from _cut(Observed(design, [read])._intervals(target))

        if target == "shock":  # a row for every step would fill the disk
            return Stream(pieces)
        return self._shared(("pieces", _interval_builder(target)), lambda: Stream(pieces, spill=True))

    @property
    def _has_paths(self) -> bool:
        """Whether the `covariates` table is there in full."""
        return "covariates" in self._design.tables and self._design.every == 1


def observe(dataset: Dataset, split: str) -> Observed:
    stored = Split(dataset, split)
    return Observed(stored.design, stored.readers)


def matrix(rows: pd.DataFrame, names: Sequence[str]) -> Array:
    for name in set(names) - set(rows.columns):
        raise NoFit(f"the path of '{name}' is needed, but the covariates table is thinned or switched off")
    return np.array([rows[name].to_numpy() for name in names], dtype=float).reshape(len(names), len(rows)).T


def _interval_builder(target: str) -> Callable[[Observed], pd.DataFrame]:
    if target not in FAILURE_TARGETS:
        raise WearbenchError(f"there are no intervals for '{target}'. {suggest(target, FAILURE_TARGETS)}")
    return {"shock": _shock_intervals, "first_failure": _first_lives}.get(target, _failure_intervals)


def _cut(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    ids = rows["machine_id"].to_numpy()
    edges = np.unique(np.searchsorted(ids, ids[::_PIECE_ROWS])).tolist() or [0]
    for start, stop in zip(edges, [*edges[1:], len(ids)], strict=True):
        yield rows if len(edges) == 1 else rows.iloc[start:stop]


def _failure_intervals(data: Observed) -> pd.DataFrame:
    covariates = data._design.covariates
    if data._has_paths and any(c.stepwise for c in covariates.values()):
        return start_stop(data._events(), data._design.covariate_names(fixed=True), data.table("covariates"))
    held = [name for name, c in covariates.items() if not c.stepwise]
    return start_stop(data._events(), [*held, UNWATCHED] if UNWATCHED in data._events() else held)


def _shock_intervals(data: Observed) -> pd.DataFrame:
    fixed, dt = data._design.covariate_names(fixed=True), data._design.step
    machines = data.table("machines", ["machine_id", "horizon", *fixed])
    paths = data.table("covariates") if data._has_paths else None
    return shock_rows(machines, data.table("shocks", ["machine_id", "time"]), fixed, dt, paths)


def _first_lives(data: Observed) -> pd.DataFrame:
    """One row per machine, with its fixed covariates. A failure is put in the middle of its step."""
    names = data._design.covariate_names(fixed=True)
    events = data.table("events", ["machine_id", "seq", "time", "event", *names])
    lives = (
        events[events["event"].isin([*RENEWALS, "end"])].drop_duplicates("machine_id").reset_index(drop=True)
    )
    failed = lives["event"] == "failure"
    return lives.assign(
        start=0.0,
        stop=lives["time"] - failed * data._design.step / 2,
        event=lives["event"].mask(failed, "first_failure"),
        age=0.0,
        age_at_pm=0.0,
    ).drop(columns="time")
