"""What is known of a machine at a moment, and at each earlier point of its record.

Training data and the histories of sealed questions both go through `Moments`, so their columns cannot differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.record import remaining_life
from generator.record.record import Read, pm_settings
from generator.record.remaining_life import latest_row, picked
from generator.record.start_stop import PARTIAL_PMS, RENEWALS, keys, latest_before
from generator.support.arrays import Array, starts_machine
from generator.support.errors import WearbenchError, suggest

KEYS = ["machine_id", "time"]


def whole(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise WearbenchError(f"{name} must be a whole number of at least {least}, not {value!r:.40}")
    return int(value)


def chosen_columns(design: FleetDesign, columns: Sequence[str] | None) -> list[str]:
    """The features that a user asks for, once it is clear that the stored tables can give them."""
    cbm = design.engine == "cbm"
    stepped = cbm or design.stepwise_covariates
    if stepped and design.every != 1:
        raise WearbenchError(
            f"training data needs every step, but this dataset has output.every={design.every}"
        )
    for table, needed in (("readings", cbm), ("covariates", design.covariate_names(fixed=False))):
        if needed and table not in design.tables:
            raise WearbenchError(
                f"training data needs the table '{table}', which this dataset was made without"
            )
    usual = ["age", "age_at_pm", *design.covariates, *(["observed"] if cbm else [])]
    if columns is None:
        return usual
    names, offered = (
        [columns] if isinstance(columns, str) else list(columns),
        [*usual, "time", *pm_settings(design)],
    )
    if unknown := [name for name in names if name not in offered]:
        raise WearbenchError(f"there is no feature '{unknown[0]}'. {suggest(str(unknown[0]), offered)}")
    if not names or len(set(names)) < len(names):
        raise WearbenchError(f"columns must name at least one feature, and none twice, but is {names}")
    return names


@dataclass(frozen=True)
class Moments:
    """Moments in the records of one block of machines.

    Attributes:
        at: `machine_id` and `time` of each moment. Training examples also have `remaining_life` and `censored`.
    """

    design: FleetDesign
    read: Read
    at: pd.DataFrame

    @classmethod
    def examples(cls, design: FleetDesign, read: Read, stride: int = 1) -> "Moments":
        """Every `stride`-th example of each machine. Machines start at different ones, so all ages are met."""
        at = remaining_life.examples(design, read)[[*KEYS, "remaining_life", "censored"]]
        place = at.groupby("machine_id").cumcount() + at["machine_id"]
        return cls(design, read, at[place % stride == 0].reset_index(drop=True))

    @cached_property
    def now(self) -> pd.DataFrame:
        """Every feature at each moment."""
        return self.known(self.at)

    @cached_property
    def past(self) -> pd.DataFrame:
        """Every feature at each reading (CBM), or just before each `event` (TBM)."""
        if self.design.engine == "cbm":
            return self.known(self.read("readings", KEYS))
        events = self.read("events", [*KEYS, "event", "age", *self.design.covariates])
        events = events[events["event"] != "end"].reset_index(drop=True)
        time, first = events["time"].to_numpy(), starts_machine(events["machine_id"].to_numpy())
        # By row and not by time, since two events may share a time.
        born, repaired = (
            latest_before(events["event"].isin(kinds).to_numpy(), first, time)
            for kinds in (RENEWALS, PARTIAL_PMS)
        )
        rows = self.known(events).assign(age_at_pm=np.maximum(repaired - born, 0.0))
        rows[events.columns] = events
        return rows

    def known(self, at: pd.DataFrame) -> pd.DataFrame:
        born, repaired = self._latest(RENEWALS, at, 0.0), self._latest(PARTIAL_PMS, at, 0.0)
        rows = remaining_life.known_at(self.design, self.read, at[KEYS])
        return rows.assign(age=at["time"].to_numpy() - born, age_at_pm=np.maximum(repaired - born, 0.0))

    def spans(self, earlier_lives: bool) -> tuple[Array, Array]:
        """For each moment, the first row of `past` that it may see, and the first that it may not."""
        since = np.full(len(self.at), -1.0) if earlier_lives else self._latest(RENEWALS, self.at, -1.0)
        rows = keys(self.past)
        first = np.searchsorted(rows, keys(self.at.assign(time=since)), "right")
        return first, np.searchsorted(rows, keys(self.at), self._side)

    @property
    def _side(self) -> Literal["left", "right"]:
        """A reading comes before the maintenance at its time, and so belongs to the life that this ends."""
        return "left" if self.design.engine == "cbm" else "right"

    def _latest(self, kinds: Sequence[str], at: pd.DataFrame, otherwise: float) -> Array:
        events = self.read("events", [*KEYS, "event"])
        events = events[events["event"].isin(kinds)]
        return picked(events["time"], latest_row(events, at, self._side), otherwise)
