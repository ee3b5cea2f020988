"""What an estimator is given."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from benchmarks.data.virtual_age import on_virtual_age
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.stream import Stream
from generator.config.schema.design import FleetDesign
from generator.dataset.dataset import Dataset
from generator.record.record import Read, Record
from generator.record.training.features import KEYS, Moments, whole
from generator.record.training.methods import TrainingData
from generator.support.arrays import Array
from generator.support.display import Displayed, Overview
from generator.support.errors import WearbenchError, suggest

Value = TypeVar("Value")

FAILURE_TARGETS = ("minor", "catastrophic", "shock", "first_failure")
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
        run_on: Callable[[Moments, int], Array] | None = None,
    ) -> None:
        self._record, self._truth = Record(FleetDesign.model_validate(design), readers), truth
        self._design = self._record.design
        self._cache = {} if cache is None else cache
        self._examples = examples or {}  # by task; None for one that this split does not offer
        self._run_on = run_on  # gives so many true lives from each moment

    @classmethod
    def _of(cls, record: Record, *settings: Any, **named: Any) -> "Observed":
        """The other arguments are the constructor's, from `truth` on."""
        data = cls(record.design, record.readers, *settings, **named)
        data._record = record
        return data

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

        `subtype` has a row for every minor failure, and `cost` for every event but `start` and `end`. Each
        has its label in the column of its own name. `remaining_life` has rows all through each machine's record, and
        the label `censored` too, which is true where PM or the horizon came before a failure.
        `pm_count` has a row for each machine, with the `pm_count` that it had and its `total_cost`.
        `pm_timing` has a row for each reading, with the columns of `decide`'s step but its costs, and the label `pm`.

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
        return self._record.table(name, columns)

    def pieces(self) -> Iterator["Observed"]:
        """The split in pieces of whole machines and sites, for data too large to hold at once.

        Yields:
            An `Observed` for each block of machines.
        """
        for block in self._record.blocks():
            yield self if block is self._record else self._part(block)

    def true_lives(self, *, runs: int = 1, stride: int = 1) -> pd.DataFrame:
        """Uncensored labels for pre-training: each example's machine is run on from its latent state, without PM.

        The lives are new draws, the same in every call. They are capped at the split's longest horizon.

        Args:
            runs: The lives to draw for each example.
            stride: Keep every `stride`-th example of each machine.

        Returns:
            A column for each run. The rows are those of `to_sksurv`, indexed by `machine_id` and `time`.

        Raises:
            WearbenchError: Unless the estimator has `reads_truth = True`, and the training split offers
                `remaining_life` and has no flaws.

        Examples:
            >>> import benchmarks, generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 2, "splits.test.machines": 2})
            >>> class Pretrained(benchmarks.Estimator):
            ...     reads_truth = True
            ...
            ...     def fit(self, data):
            ...         X, _ = data.to_sksurv(stride=50)
            ...         print(data.true_lives(runs=3, stride=50).shape == (len(X), 3))
            ...         yield benchmarks.Estimate("failure.level", 10.0)
            >>> result = benchmarks.evaluate(data, Pretrained)
            True
        """
        if not self._truth:
            raise WearbenchError("true lives are truth. Only an estimator with reads_truth = True gets them.")
        if not (self._run_on and "remaining_life" in self.tasks):
            raise NotOffered("true lives are only given to fit, where data.tasks has 'remaining_life'")
        if self._design.records:
            raise WearbenchError("a flawed record has no true lives. Pre-train on dataset.complete().")
        runs = whole("runs", runs)
        return pd.concat(
            pd.DataFrame(self._run_on(block, runs), pd.MultiIndex.from_frame(block.at[KEYS]))
            for block in self._moments(None, None, stride)
        )

    def intervals(
        self, target: str = "minor", *, restoration: float | None = None, repair: float | None = None
    ) -> pd.DataFrame:
        """Start-stop rows with the covariates.

        Args:
            target: "minor", "catastrophic", "shock", "first_failure", or the path of a failure mode, such as
                "minor.modes.gearbox". Its failures are the rows whose `event` equals `target`.
            restoration: Put `start` and `stop` on the target's virtual age, with this restoration by PM, from 0
                to 1. The design says whether it is Kijima I or II. A risk that replaces runs on age.
            repair: With `restoration`, that by the target's own repairs. It is needed unless repair is minimal.

        Returns:
            Rows that are at risk on (`start`, `stop`] in calendar time, and `event` is what ends each. `age` is
            the time since replacement at its start, and `age_at_pm` the age at the latest PM of this life, or 0.
            A categorical covariate has its text, and an indicator such as `make.birch` for each category but the
            first. With sites there is `site_id`, and with failure modes `subtype`.

        Raises:
            WearbenchError: For any other target, or for a virtual age where records start late.
        """
        rows = self._intervals(target).copy()
        if restoration is not None or repair is not None:
            rows = on_virtual_age(self._record, rows, target, restoration, repair)
        if target not in FAILURE_TARGETS:
            rows["event"] = rows["event"].cat.add_categories(target)
            rows.loc[rows["subtype"] == self._design.risk(target).mode, "event"] = target
        return rows

    def costed_events(self, target: str = "cost") -> pd.DataFrame:
        """The events whose cost is predicted.

        Args:
            target: "repair_cost" for imperfect PMs, or "cost" for the other events.

        Returns:
            Those rows of the table `events`.
        """
        events = self._events()
        repairs = events["event"] == "imperfect_pm"
        return events[
            repairs if target == "repair_cost" else ~repairs & ~events["event"].isin(["start", "end"])
        ]

    def _overview(self) -> Overview:
        tables = [name for name in self._design.tables if self._truth or not name.startswith("truth")]
        listed = {"Tables": tables, "Covariates": self._design.covariates, "Tasks": self.tasks}
        return Overview(
            f"Observed record of {len(self.table('machines', ['machine_id'])):,} machines",
            [f"{title}: {', '.join(names) or 'none'}." for title, names in listed.items()],
            more="See .table(name), .examples(task), .intervals(target) and .design.",
        )

    def _training_record(self, split: str | None) -> Record:
        if split is not None:
            raise WearbenchError(f"this data is one split already, so leave out split={split!r}")
        return self._record

    def _viewed(self, truth: bool) -> "Observed":
        return self._of(self._record, truth, self._cache, self._examples, self._run_on)

    def _only(self, machines: Sequence[int] | Array) -> "Observed":
        return self._part(self._record.only(machines))

    def _part(self, record: Record) -> "Observed":
        return self._of(record, self._truth, None, self._examples, self._run_on)

    def _shared(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Work that several estimators need, done once."""
        if key not in self._cache:
            self._cache[key] = make()
        found: Value = self._cache[key]
        return found

    def _events(self) -> pd.DataFrame:
        return self._record.events

    def _events_where(self, column: str, value: str, columns: Sequence[str]) -> pd.DataFrame:
        """Some events, with those of `columns` that they have, without ever holding all of more than a block."""
        blocks = (piece._events() for piece in self.pieces())
        found = [events.loc[events[column] == value, events.columns.isin(columns)] for events in blocks]
        return pd.concat([rows for rows in found if len(rows)] or found[:1], ignore_index=True)

    def _intervals(self, target: str) -> pd.DataFrame:
        build = _interval_builder(target, self._design)
        return self._shared(build, lambda: build(self._record))

    def _interval_pieces(self, target: str) -> Stream[pd.DataFrame]:
        """`_intervals` in small pieces of whole machines and sites, without ever holding more than a block."""
        record, build = self._record, _interval_builder(target, self._design)
        unit = "site_id" if self._design.sites else "machine_id"
        if len(record.readers) == 1:
            rows = self._intervals(target)
            return Stream(lambda: _cut(rows, unit), spill=target != "shock")

        def pieces() -> Iterator[pd.DataFrame]:
            for block in record.blocks():
                yield from _cut(build(block), unit)

        if target == "shock":  # a row for every step would fill the disk
            return Stream(pieces)
        return self._shared(("pieces", build), lambda: Stream(pieces, spill=True))


def observe(dataset: Dataset, split: str) -> Observed:
    return Observed._of(dataset._record(split))


def matrix(rows: pd.DataFrame, names: Sequence[str]) -> Array:
    """A column for each term. An indicator such as `make.birch` that `rows` lack is made from the text of `make`."""
    return np.array([_term(rows, name) for name in names], dtype=float).reshape(len(names), len(rows)).T


def _term(rows: pd.DataFrame, term: str) -> Array:
    if term in rows:
        return rows[term].to_numpy()
    name, _, category = term.partition(".")
    if name not in rows:
        raise NoFit(f"the path of '{name}' is needed, but the covariates table is thinned or switched off")
    assert rows.empty or not pd.api.types.is_numeric_dtype(rows[name]), f"'{name}' must be text, not codes"
    return (rows[name] == category).to_numpy()


def _interval_builder(target: str, design: FleetDesign) -> Callable[[Record], pd.DataFrame]:
    targets = [*FAILURE_TARGETS, *(risk.path for risk in design.competing_risks if risk.mode)]
    if target not in targets:
        raise WearbenchError(f"there are no intervals for '{target}'. {suggest(target, targets)}")
    return {"shock": _shock_intervals, "first_failure": Record.first_lives}.get(target, Record.start_stop)


def _cut(rows: pd.DataFrame, unit: str) -> Iterator[pd.DataFrame]:
    ids = rows[unit].to_numpy()
    edges = np.unique(np.searchsorted(ids, ids[::_PIECE_ROWS])).tolist() or [0]
    for start, stop in zip(edges, [*edges[1:], len(ids)], strict=True):
        yield rows if len(edges) == 1 else rows.iloc[start:stop]


def _shock_intervals(record: Record) -> pd.DataFrame:
    return record.shock_rows(record.has_paths)
