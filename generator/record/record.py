"""`Record`: what was written down of a fleet, be it simulated or a user's log."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.record.categories import with_indicators
from generator.record.keys import key_columns, keys, latest_row, matching_rows, picked, truth_table
from generator.record.start_stop import PARTIAL_PMS, RENEWALS, age_at_pm, births, start_stop, windows_of
from generator.support.arrays import Array, starts_machine
from generator.support.errors import WearbenchError, suggest

# Reads one block of machines. It takes a table's name, and its columns or None for all.
Read = Callable[[str, Sequence[str] | None], pd.DataFrame]


def pm_settings(design: FleetDesign) -> list[str]:
    """The columns of `machines` that say when PM is due."""
    return ["pm_interval", "pm_level"] if design.engine == "cbm" else ["pm_interval"]


def site_column(design: FleetDesign) -> list[str]:
    """The column of `machines` that groups them, if there is one."""
    return ["site_id"] if design.sites else []


def record_columns(design: FleetDesign) -> list[str]:
    """The columns of `machines` that say how each was recorded."""
    return [name for name in ("start", "audited") if design.records and getattr(design.records, name)]


@dataclass(frozen=True, eq=False)
class Record:
    """A fleet's keyed tables, with each machine's observation windows and ages.

    Observed tables are sorted by machine and time. Machine ids may have gaps, and a machine's events may open
    with a `start` row that has its `age` (left truncation). Truth is found by key, in any order.

    Attributes:
        design: Its `tables` are those that can be read.
        readers: One for each block of machines.
        given_windows: For a log that lists events outside its windows, such as PMs before entry.
    """

    design: FleetDesign
    readers: Sequence[Read]
    given_windows: pd.DataFrame | None = None

    @classmethod
    def of(cls, design: FleetDesign, tables: Mapping[str, pd.DataFrame]) -> "Record":
        """Tables in memory, as one block."""
        return cls(design.model_copy(update={"tables": tuple(tables)}), [_InMemory(tables.__getitem__)])

    @classmethod
    def of_log(cls, design: FleetDesign, events: pd.DataFrame, observed: Array | None) -> "Record":
        """Events alone. `observed` says of each whether the interval that it ends was observed."""
        if observed is None:
            return cls.of(design, {"events": events})
        events = events.assign(seq=events.groupby("machine_id").cumcount())
        return replace(cls.of(design, {"events": events}), given_windows=windows_of(events, observed))

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        if name not in self.design.tables:
            raise WearbenchError(f"this dataset has no table '{name}'. {suggest(name, self.design.tables)}")
        frames = [read(name, columns) for read in self.readers]
        return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)

    @cached_property
    def events(self) -> pd.DataFrame:
        """The whole table, read once. It must not be changed."""
        return self.table("events")

    def events_of(self, *kinds: str) -> pd.DataFrame:
        return self.events[self.events["event"].isin(kinds)]

    def truth(self, name: str, rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """The latent `columns` of some `rows` of the table `name`, with their index.

        In a flawed record they are those of the true event behind each row, and null for `start` and `end`.
        """
        key = key_columns(name)
        if name == "events" and self.design.records:
            real = self.true_rows(rows[~rows["event"].isin(["start", "end"])])
            truth = self.table(truth_table(name), [*key, *columns])
            found = truth[list(columns)].iloc[matching_rows(real, truth, key)]
            return found.set_axis(real.index).reindex(rows.index)
        truth = self.table(truth_table(name), [*key, *columns])
        return truth[list(columns)].iloc[matching_rows(rows, truth, key)].set_axis(rows.index)

    def true_rows(self, events: pd.DataFrame) -> pd.DataFrame:
        """The `machine_id` and `seq` in the complete record of some logged events, with their index."""
        key = key_columns("events")
        links = self.table("truth/logged_events", [*key, "true_seq"])
        true_seq = links["true_seq"].iloc[matching_rows(events, links, key)].to_numpy(np.int64)
        return events[["machine_id"]].assign(seq=true_seq)

    def clusters(self, rows: pd.DataFrame) -> Array:
        """The independent unit of each row: its machine's site, or without sites its machine."""
        if not self.design.sites:
            return rows["machine_id"].to_numpy()
        machines = self.table("machines", ["machine_id", "site_id"])
        return machines["site_id"].to_numpy()[
            pd.Index(machines["machine_id"]).get_indexer(pd.Index(rows["machine_id"]))
        ]

    def block(self, number: int) -> "Record":
        return self if len(self.readers) == 1 else replace(self, readers=[self.readers[number]])

    def blocks(self) -> Iterator["Record"]:
        """The record in pieces of whole machines. What one has read is freed with it."""
        return map(self.block, range(len(self.readers)))

    def head(self, machines: int) -> "Record":
        """The fewest first blocks that hold so many machines, as one block. Each table is read once."""
        readers = []
        for read in self.readers:
            readers.append(read)
            if (machines := machines - len(read("machines", ["machine_id"]))) <= 0:
                break
        return replace(self, readers=[_InMemory(cache(replace(self, readers=readers).table))])

    def only(self, machines: int | Sequence[int] | Array) -> "Record":
        """The record of some machines. Blocks that have none of them are left out, unless all are such."""
        ids, windows = np.atleast_1d(machines), self.given_windows
        readers = [_Only(read, ids) for read in self.readers]
        if len(readers) > 1:
            readers = [read for read in readers if len(read("machines", ["machine_id"]))] or readers[:1]
        if windows is not None:
            windows = windows[windows["machine_id"].isin(ids)].reset_index(drop=True)
        return replace(self, readers=readers, given_windows=windows)

    def before(self, questions: pd.DataFrame, events_seen: Array) -> dict[str, pd.DataFrame]:
        """The observed tables up to each question, with the first `events_seen` events of its machine.

        Events are cut by number, since two may share a time. A reading or a shock at the question's time
        came before any maintenance, so it is known. A row of `covariates` that starts then is not: it may
        already reflect the event that is asked about.
        """
        asked, time = pd.Index(questions["machine_id"]), questions["time"].to_numpy()

        def cut(name: str, column: str, known: np.ufunc, limit: Array) -> pd.DataFrame:
            table = self.table(name)
            question = asked.get_indexer(pd.Index(table["machine_id"]))  # -1 picks the NaN: nothing is known
            return table[known(table[column].to_numpy(), np.append(limit, np.nan)[question])]

        # Columns are let in by name, so that one added to the format later cannot leak.
        fixed = self.design.covariate_names(fixed=True)
        settings = [*site_column(self.design), "horizon", *pm_settings(self.design)]
        settings += record_columns(self.design)
        machines = self.table("machines", ["machine_id", *settings, *fixed])
        tables = {
            "machines": machines[machines["machine_id"].isin(asked)],
            "events": cut("events", "seq", np.less, events_seen),
        }
        for name, known in (("covariates", np.less), ("readings", np.less_equal), ("shocks", np.less_equal)):
            if name in self.design.tables:
                tables[name] = cut(name, "time", known, time)
        return {name: table.reset_index(drop=True) for name, table in tables.items()}

    @cached_property
    def windows(self) -> pd.DataFrame:
        """When each machine was observed, as from `windows_of`."""
        return windows_of(self._timeline) if self.given_windows is None else self.given_windows

    def observes(self, at: pd.DataFrame) -> Array:
        """Whether each machine of `at` is in a window at its time."""
        window = latest_row(self.windows.rename(columns={"start": "time"}), at, "left")
        return np.asarray(at["time"].to_numpy() <= picked(self.windows["stop"], window))

    def at_risk(self, rows: pd.DataFrame) -> Array:
        """Which start-stop rows lie in a window. The others only tell what maintenance did to the age."""
        if (windows := self.given_windows) is None:
            return np.ones(len(rows), dtype=bool)
        row = keys(rows, "seq")
        opened = np.searchsorted(keys(windows, "first"), row, "right")
        return np.asarray(opened > np.searchsorted(keys(windows, "last"), row))

    def born(self, at: pd.DataFrame, side: Literal["left", "right"] = "right", first: float = 0.0) -> Array:
        """When the life began that each machine of `at` is in at its time; `first` if no event says so.

        With `side` left, a renewal at that very time is still to come.
        """
        marked, began = births(self._timeline)
        marks = self._timeline[marked]
        # A `start` row holds from either side.
        marks = marks.assign(time=marks["time"].mask(marks["event"] == "start", -1.0))
        return picked(began[marked], latest_row(marks, at, side), first)

    def ages(self, at: pd.DataFrame, side: Literal["left", "right"] = "right") -> dict[str, Array]:
        """`age` and `age_at_pm`, as in start-stop rows, for each machine of `at` at its time."""
        born, pms = self.born(at, side), self._timeline[self._timeline["event"].isin(PARTIAL_PMS)]
        pm = picked(pms["time"], latest_row(pms, at, side), 0.0)
        return {"age": at["time"].to_numpy() - born, "age_at_pm": age_at_pm(pm, born)}

    @property
    def has_paths(self) -> bool:
        """Whether the `covariates` table is there in full."""
        return "covariates" in self.design.tables and self.design.every == 1

    def start_stop(self) -> pd.DataFrame:
        """Start-stop rows that events end. Covariates that change by step are left out unless `has_paths`.

        With failure modes, `subtype` names that of the failure which ends a row. Where inspections find events,
        `time_lower` is that of the event which ends a row, and may lie before the row's start.
        """
        design = self.design
        modes = ["subtype"] if design.has_modes else []
        if self.has_paths and design.stepwise_covariates:
            held, paths = design.covariate_names(fixed=True), self.table("covariates")
        else:
            held, paths = [name for name, c in design.covariates.items() if not c.stepwise], None
        lower = self._time_lower
        rows = start_stop(self.events, [*modes, *lower, *held], paths)
        for name in lower:
            rows[name] = rows[name].where(rows["event"].notna())
        if modes:
            rows["subtype"] = pd.Categorical(rows["subtype"].where(rows["event"].notna()))
        return self._for_regression(rows)

    def shock_rows(self, paths: bool) -> pd.DataFrame:
        """Start-stop rows that shocks end, with the varying covariates if `paths`. `age` is calendar time.

        No shock comes in what is left of a window after its last step.
        """
        windows, dt, fixed = self.windows, self.design.step, self.design.covariate_names(fixed=True)
        stop = windows["stop"].to_numpy()
        steps = np.floor(stop / dt + 1e-9) * dt
        ids = windows[["machine_id"]]
        log = pd.concat(
            [
                ids.assign(time=windows["start"], event="start"),
                self.table("shocks", ["machine_id", "time"]).assign(event="shock"),
                ids.assign(time=np.where(np.isclose(steps, stop, 1e-12, 0), stop, steps), event="end"),
            ]
        )
        log = log[log["time"] > 0].sort_values("machine_id", kind="stable")
        machines = self.table("machines", ["machine_id", *fixed])
        log = log.assign(seq=0, age=log["time"].to_numpy()).merge(machines, on="machine_id", how="left")
        varying = self.table("covariates")[: None if len(log) else 0] if paths else None
        return self._for_regression(start_stop(log, fixed, varying))

    def first_lives(self) -> pd.DataFrame:
        """One start-stop row per machine, with its fixed covariates. A failure is put in the middle of its step."""
        fixed = self.design.covariate_names(fixed=True)
        events = self.table("events", ["machine_id", "seq", "time", "event", *self._time_lower, *fixed])
        ends = events[events["event"].isin([*RENEWALS, "end"])]
        lives = ends.drop_duplicates("machine_id").reset_index(drop=True)
        entry = self.windows.drop_duplicates("machine_id").rename(columns={"start": "time"})
        failed = lives["event"] == "failure"
        lives = lives.assign(
            start=entry["time"].to_numpy(),
            stop=lives["time"] - failed * self.design.step / 2,
            event=lives["event"].mask(failed, "first_failure"),
            **self.ages(entry, "left"),
        )
        return self._for_regression(lives.drop(columns="time"))

    def virtual_age(self, rows: pd.DataFrame, mode: str | None = None) -> Array:
        """The true virtual age at the start of each start-stop row. Each minor `mode` has its own."""
        events, column = self.events, f"virtual_age_after_{mode}" if mode else "virtual_age_after"
        after = self.truth("events", events, [column])[column].to_numpy()
        first = starts_machine(events["machine_id"].to_numpy())
        lead = np.where(first, 0.0, np.roll(after - events["time"].to_numpy(), 1))
        upcoming = np.searchsorted(keys(events, "seq"), keys(rows, "seq"))
        return np.maximum(rows["start"].to_numpy() + lead[upcoming], 0.0)

    def _for_regression(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Start-stop rows with their `site_id`, and with an indicator for each category but the reference."""
        if self.design.sites:
            rows.insert(1, "site_id", self.clusters(rows))
        return with_indicators(self.design, rows)

    @property
    def _time_lower(self) -> list[str]:
        """That column of `events`, if inspections find any."""
        flaws = self.design.records
        found = flaws and any("found_every" in names for names in flaws.events.values())
        return ["time_lower"] if found else []

    @cached_property
    def _timeline(self) -> pd.DataFrame:
        columns = ["machine_id", "seq", "time", "event"]
        events = self.table("events", columns)
        opening = events["event"][starts_machine(events["machine_id"].to_numpy())]
        return self.table("events", [*columns, "age"]) if (opening == "start").any() else events


@dataclass(frozen=True, eq=False)
class _Only:
    """A `Read` of some machines."""

    read: Read
    machines: Array

    def __call__(self, name: str, columns: Sequence[str] | None) -> pd.DataFrame:
        table = self.read(name, columns)
        ids = table if "machine_id" in table else self.read(name, ["machine_id"])
        return table[ids["machine_id"].isin(self.machines).to_numpy()].reset_index(drop=True)


@dataclass(frozen=True)
class _InMemory:
    """A `Read` of whole tables. Unlike a closure, it can be pickled."""

    whole: Callable[[str], pd.DataFrame]

    def __call__(self, name: str, columns: Sequence[str] | None) -> pd.DataFrame:
        return self.whole(name) if columns is None else self.whole(name)[list(columns)]
