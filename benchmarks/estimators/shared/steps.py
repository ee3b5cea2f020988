"""A condition-based record by step: the covariates that held in each, and the intervals between its events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import columns_of, fixed_terms
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.random_rate import FIRST, RENEWED, REPAIRED, Intervals
from generator.record import remaining_life
from generator.record.record import Record
from generator.record.start_stop import RENEWALS
from generator.support.arrays import Array


def by_machine(data: Observed, ids: Array, columns: Sequence[str]) -> Array:
    """Columns or terms of `machines`, for rows with these ids."""
    machines = data.table("machines", ["machine_id", *columns_of(columns)])
    return np.asarray(
        matrix(machines, columns).T[:, np.searchsorted(machines["machine_id"].to_numpy(), ids)].T
    )


def step_covariates(data: Observed, ids: Array, names: Sequence[str]) -> Array:
    """The covariates for a table with one row per step, whose machine ids are `ids`."""
    fixed = [name for name in names if name in fixed_terms(data._design)]
    columns = dict(zip(fixed, by_machine(data, ids, fixed).T, strict=True)) if fixed else {}
    if varying := [name for name in names if name not in fixed]:
        if not data._record.has_paths:
            raise NoFit(
                f"the path of '{varying[0]}' is needed, but the covariates table is thinned or switched off"
            )
        paths = data.table("covariates", ["machine_id", *columns_of(varying)])
        if len(paths) != len(ids):  # a machine too short for one step has covariates, but no reading
            paths = paths[paths["machine_id"].isin(np.unique(ids))]
        columns |= dict(zip(varying, matrix(paths, varying).T, strict=True))
    return np.array([columns[name] for name in names], dtype=float).reshape(len(names), len(ids)).T


class Steps:
    """Every step of a record, with its reading in multiples of `unit`."""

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

    def _rows(self, table: pd.DataFrame) -> Array:
        """The step in which each row of `table` falls."""
        step = np.ceil(table["time"].to_numpy(float) / self._record.design.step - 1e-7).astype(int)
        return np.searchsorted(self._machine, table["machine_id"]) + np.maximum(step - 1, 0)

    def _ending(self, *events: str) -> Array:
        return np.bincount(self._rows(self._record.events_of(*events)), minlength=len(self._machine)) > 0

    def noise_variance(self) -> float:
        """Two rises in a row share a reading, so its noise lowers their product. Rises further apart do not."""
        rise = np.diff(self._level, prepend=np.nan) - self._jumps
        rise[self._starts] = np.nan
        products = rise[:-2] * (rise[2:] - rise[1:-1])
        products = products[~np.isnan(products)]
        return float(products.mean()) if len(products) else 0.0

    def intervals(self, blocks: int, covariates: Sequence[str]) -> Intervals:
        """`covariates` must be constant within a life. Blocks get shorter towards the end, which tells most."""
        starts, lengths, begins = self._starts, self._lengths, self._begins
        ends = starts + lengths - 1
        shocks = np.cumsum(self._jumps)
        shocks = shocks - np.repeat((shocks - self._jumps)[starts], lengths)
        fractions = 1 - np.linspace(1, 0, blocks)[:, None] ** 1.5
        edges = starts + np.vstack([np.rint(fractions * (lengths - 1)).astype(int), lengths])
        steps, sums = np.diff(edges, axis=0), np.append(0.0, np.cumsum(self._level - shocks))
        place = np.arange(len(starts))
        first, born = (np.maximum.accumulate(place * new) for new in (begins == FIRST, begins != REPAIRED))
        return Intervals(
            steps=steps.astype(float),
            means=np.diff(sums[edges], axis=0) / np.maximum(steps, 1),
            machine=self._machine[starts],
            rank=place - first,
            begins=begins,
            before=np.where(begins == REPAIRED, self._level[starts - 1], 0.0),
            age=starts - starts[born],
            time=starts - starts[first],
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
