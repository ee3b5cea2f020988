"""Machines' records as the units of C-MAPSS, which run to failure without maintenance.

A unit is an interval of one machine's steps from one event, or the start, to the next event.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from generator.dataset.export.blocks import Piece
from generator.dataset.export.questions import asked
from generator.dataset.futures import latent_states, run_on
from generator.dataset.split import Split
from generator.record.keys import keys
from generator.record.record import Record
from generator.support.arrays import Array, starts_machine
from generator.support.errors import WearbenchError

HORIZONS_AHEAD = 10  # how far a machine is run on before its life is taken to have no end


@dataclass(frozen=True)
class Units:
    """`listed` has a row for each unit: its `machine_id`, and the `first_row` of `readings` and `cycles`."""

    listed: pd.DataFrame
    left_out: int = 0

    @property
    def cycle(self) -> Array:
        """For each row of all the units, its cycle from 1."""
        cycles = self.listed["cycles"].to_numpy()
        return np.arange(cycles.sum()) - np.repeat(np.cumsum(cycles) - cycles, cycles) + 1

    @property
    def rows(self) -> Array:
        """For each row of all the units, its place in `readings`."""
        return np.repeat(self.listed["first_row"].to_numpy(), self.listed["cycles"]) + self.cycle - 1


def intervals(piece: Piece) -> pd.DataFrame:
    """A row for each event, with the steps since the one before it, and the `room` from there to the horizon."""
    events = piece.table("events", ["machine_id", "time", "event"])
    readings = keys(piece.table("readings", ["machine_id", "time"]))
    first = starts_machine(events["machine_id"].to_numpy())
    start = np.where(first, 0.0, np.roll(events["time"], 1))
    after = np.searchsorted(readings, keys(events), "right")
    cycles = np.diff(after, prepend=0)
    room = events.groupby("machine_id")["time"].transform("last") - start
    return events.assign(start=start, first_row=after - cycles, cycles=cycles, room=room)


def longest_failed(piece: Piece) -> float:
    failed = intervals(piece).query("event == 'failure'")
    return float(np.max((failed["time"] - failed["start"]).to_numpy(), initial=0.0))


def for_training(piece: Piece, longest: float) -> Units:
    """The intervals that ended in failure.

    Of those that begin near the horizon only the short ones are seen to fail. So a later interval counts only
    if one of the `longest` length would have fitted: a choice by its start, and not by its own length.
    """
    every = intervals(piece)
    timely = every[(every["cycles"] > 0) & ((every["start"] == 0) | (every["room"] >= longest * (1 - 1e-9)))]
    failed = timely[timely["event"] == "failure"]
    return Units(failed, len(timely) - len(failed))


def for_testing(piece: Piece, test: Split, min_cycles: int) -> Units:
    """The interval of each question, cut there, with its remaining `life` in cycles and whether that was `seen`."""
    questions, every = asked(test, piece)[0], intervals(piece)
    whole = every.iloc[np.searchsorted(keys(every), keys(questions))]
    readings = piece.table("readings", ["machine_id", "time"])
    cycles = np.searchsorted(keys(readings), keys(questions), "right") - whole["first_row"].to_numpy()
    life, seen = whole["cycles"].to_numpy() - cycles, (whole["event"] == "failure").to_numpy()
    if not seen.all():
        last_steps = readings.iloc[(whole["first_row"] + whole["cycles"] - 1)[~seen]]
        life[~seen] += _cycles_beyond(piece, test, last_steps)
    kept = cycles >= min_cycles
    return Units(whole.assign(cycles=cycles, life=life, seen=seen)[kept], int(np.sum(~kept)))


def _cycles_beyond(piece: Piece, test: Split, last_steps: pd.DataFrame) -> Array:
    """How long machines would have gone on from the step at which PM or the horizon stopped them.

    A new run from the question would forget that they lasted this far, and make lives too short on average.
    """
    dt, cap = test.design.step, HORIZONS_AHEAD * test.longest_horizon

    def before_maintenance(name: str, columns: Sequence[str] | None) -> pd.DataFrame:
        """The events that stopped them are put off, so that the states are those just before."""
        table = piece.table(name, columns)
        if name != "events":
            return table
        stopped = table["machine_id"].map(last_steps.set_index("machine_id")["time"])
        return table.assign(time=table["time"] + dt * (table["time"] >= stopped))

    states = latent_states(test, Record(test.design, [before_maintenance]), last_steps)
    lives = run_on(test.model, states, cap, test.stream(piece.block, "export/cmapss"))[:, 0]
    if (endless := lives >= cap).any():
        raise WearbenchError(
            f"the layout cmapss needs a remaining life for every test machine, but even without PM machine "
            f"{last_steps['machine_id'].to_numpy()[endless][0]} does not fail within {HORIZONS_AHEAD} horizons. "
            "The layout remaining-life allows for such lives."
        )
    return np.rint(lives / dt).astype(np.int64)
