"""A condition-based record by step: the covariates that held in each, and the intervals between its events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import columns_of, fixed_terms
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.random_rate import FIRST, RENEWED, REPAIRED, Intervals
from generator.record import remaining_life
from generator.record.keys import keys, latest_row, picked
from generator.record.record import Record
from generator.record.start_stop import RENEWALS
from generator.support.arrays import Array

_FIRST_READINGS = 8  # so many tell the level at which a record starts


def by_machine(data: Observed, ids: Array, columns: Sequence[str]) -> Array:
    """Columns or terms of `machines`, for rows with these ids."""
    machines = data.table("machines", ["machine_id", *columns_of(columns)])
    return np.asarray(
        matrix(machines, columns).T[:, np.searchsorted(machines["machine_id"].to_numpy(), ids)].T
    )


def step_covariates(data: Observed, steps: pd.DataFrame, names: Sequence[str]) -> Array:
    """The covariates for a table with the `machine_id` and `time` at the end of each step. NaN where unknown."""
    ids = steps["machine_id"].to_numpy()
    fixed = [name for name in names if name in fixed_terms(data._design)]
    columns = dict(zip(fixed, by_machine(data, ids, fixed).T, strict=True)) if fixed else {}
    if varying := [name for name in names if name not in fixed]:
        if not data._record.has_paths:
            raise NoFit(
                f"the path of '{varying[0]}' is needed, but the covariates table is thinned or switched off"
            )
        paths = data.table("covariates", ["machine_id", "time", *columns_of(varying)])
        values = list(matrix(paths, varying).T)
        if data._design.records or len(paths) != len(ids):  # a machine too short for a step has no reading
            row = latest_row(paths, steps.assign(time=steps["time"] - data._design.step / 1e6))
            values = [picked(column, row) for column in values]
        columns |= dict(zip(varying, values, strict=True))
    return np.array([columns[name] for name in names], dtype=float).reshape(len(names), len(ids)).T


class Steps:
    """Every step of a record, with its reading in multiples of `unit`.

    A missing reading is interpolated between two events, and follows its machine's rise beyond the nearest reading.
    """

    def __init__(self, record: Record, unit: float) -> None:
        self._record, self._readings = record, record.table("readings")
        self._machine = self._readings["machine_id"].to_numpy()
        size, events = len(self._machine), record.design.events
        self._jumps: Array = np.zeros(size)
        self._hits: Array = np.zeros(size)
        if "shocks" in record.design.tables:
            shocks = record.table("shocks")
            self._jumps = np.bincount(self._rows(shocks), shocks["size"] / unit, size)
            self._hits = np.bincount(self._rows(shocks), minlength=size)
        self._level = self._readings["observed"].to_numpy(float) / unit
        first = np.diff(self._machine, prepend=-1) != 0
        self._starts = np.flatnonzero(first | np.roll(self._ending(*events), 1))
        self._lengths = np.diff(self._starts, append=size)
        after = np.where(self._ending(*RENEWALS)[self._starts - 1], RENEWED, REPAIRED)
        self._begins = np.where(first[self._starts], FIRST, after)
        self._read = ~np.isnan(self._level)
        self._interval = np.repeat(np.arange(len(self._starts)), self._lengths)
        shocks_so_far = np.cumsum(self._jumps)
        self._shocks = shocks_so_far - (shocks_so_far - self._jumps)[self._starts][self._interval]
        self._place = np.arange(size) - self._starts[self._interval]

    @property
    def share_read(self) -> float:
        return float(self._read.mean())

    def mean_line(self) -> tuple[float, float]:
        """The mean level before an interval's first step, and the rise in a step, without recorded shocks."""
        age = (self._place + self._age_at_entry()[self._interval] + 1)[self._read]
        level = (self._level - self._shocks)[self._read]
        # The error grows with age, since machines differ in their rate. Slow ones would also outweigh the rest.
        rise, start = np.linalg.lstsq(np.column_stack([np.ones(len(age)), 1 / age]), level / age)[0]
        return float(start), float(rise)

    def _age_at_entry(self) -> Array:
        """For each interval, the steps of its life that came before the record's start."""
        starts, first = self._record.events_of("start"), self._readings.iloc[self._starts]
        age = remaining_life.picked(starts["age"], remaining_life.latest_row(starts, first), 0.0)
        return np.floor(age / self._record.design.step + 1e-7) * (self._begins == FIRST)

    def _filled(self, line: tuple[float, float]) -> Array:
        if self._read.all():
            return self._level
        age = self._place + self._age_at_entry()[self._interval] + 1
        machine, gain = pd.factorize(self._machine)[0], np.nan_to_num(self._level - self._shocks - line[0])
        # A ridge estimate of each machine's own rise. The fleet's counts as one early reading.
        prior = _FIRST_READINGS**2
        rise = (np.bincount(machine, gain * age) + prior * line[1]) / (
            np.bincount(machine, self._read * age**2) + prior
        )
        usual = line[0] + rise[machine] * age + self._shocks
        known = pd.DataFrame({"off": self._level - usual, "at": np.where(self._read, self._place, np.nan)})
        before, after = known.groupby(self._interval).ffill(), known.groupby(self._interval).bfill()
        weight = (self._place - before["at"]) / (after["at"] - before["at"])
        off = (before["off"] + weight * (after["off"] - before["off"])).fillna(before["off"])
        return np.asarray(usual + off.fillna(after["off"]).fillna(0.0).to_numpy())

    def _rows(self, table: pd.DataFrame) -> Array:
        """The step in which each row of `table` falls."""
        first, stop = (
            np.searchsorted(self._machine, table["machine_id"], side) for side in ("left", "right")
        )
        early = table[["machine_id"]].assign(time=table["time"] - 1e-7 * self._record.design.step)
        return np.minimum(np.searchsorted(keys(self._readings), keys(early)), np.maximum(stop - 1, first))

    def _ending(self, *events: str) -> Array:
        rows = self._record.events_of(*events)
        rows = rows[rows["machine_id"].isin(self._machine)]
        return np.bincount(self._rows(rows), minlength=len(self._machine)) > 0

    def noise_variance(self) -> float:
        """Two rises in a row share a reading, so its noise lowers their product. Rises further apart do not."""
        rise = np.diff((self._level - self._shocks)[self._read], prepend=np.nan)
        rise[np.diff(self._interval[self._read], prepend=-1) != 0] = np.nan
        products = rise[:-2] * (rise[2:] - rise[1:-1])
        products = products[~np.isnan(products)]
        return float(products.mean()) if len(products) else 0.0

    def intervals(
        self, blocks: int, covariates: Sequence[str], line: tuple[float, float] | None = None
    ) -> Intervals:
        """`covariates` must be constant within a life. Blocks get shorter towards the end, which tells most.

        `line` is a `mean_line`, by default its own. The part of a life before the record's start is one more
        block, in which the level rose steadily to that of the first readings.
        """
        starts, lengths, begins = self._starts, self._lengths, self._begins
        ends = starts + lengths - 1
        line = line or self.mean_line()
        shocks, level, missed = self._shocks, self._filled(line), self._age_at_entry()
        fractions = 1 - np.linspace(1, 0, blocks)[:, None] ** 1.5
        edges = starts + np.vstack([np.rint(fractions * (lengths - 1)).astype(int), lengths])
        steps, sums = np.diff(edges, axis=0), np.append(0.0, np.cumsum(level - shocks))
        place = np.arange(len(starts))
        first, born = (np.maximum.accumulate(place * new) for new in (begins == FIRST, begins != REPAIRED))
        means = np.diff(sums[edges], axis=0) / np.maximum(steps, 1)
        if missed.any():
            few = np.minimum(lengths, _FIRST_READINGS)
            at_entry = (sums[starts + few] - sums[starts]) / few - line[1] * (few + 1) / 2
            steps, means = np.vstack([missed, steps]), np.vstack([(line[0] + at_entry) / 2, means])
        time = np.rint(self._readings["time"].to_numpy()[starts] / self._record.design.step) - 1
        return Intervals(
            steps=steps.astype(float),
            means=means,
            machine=self._machine[starts],
            rank=place - first,
            begins=begins,
            before=np.where(begins == REPAIRED, level[starts - 1], 0.0),
            age=starts - starts[born] + missed[born] - missed,
            time=time - missed,
            shocks=shocks[ends],
            shock_count=np.add.reduceat(self._hits, starts),
            last_shock=self._jumps[ends],
            failed=self._ending(*self._record.design.failures)[ends],
            z=np.array([self._values(name, ends) for name in covariates], float).reshape(-1, len(ends)).T,
        )

    def _values(self, term: str, rows: Array) -> Array:
        if columns_of([term])[0] in (machines := self._record.table("machines")):
            return matrix(machines, [term])[:, 0][
                np.searchsorted(machines["machine_id"], self._machine[rows])
            ]
        paths = self._record.table("covariates")
        return matrix(paths, [term])[:, 0][
            remaining_life.latest_row(paths, self._readings.iloc[rows], "left")
        ]
