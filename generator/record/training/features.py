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
from generator.record.categories import with_indicators
from generator.record.keys import keys
from generator.record.record import Record, pm_settings
from generator.record.start_stop import lives_before
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, suggest

KEYS = ["machine_id", "time"]
LABELS = ["remaining_life", "censored", "censored_by"]


def whole(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise WearbenchError(f"{name} must be a whole number of at least {least}, not {value!r:.40}")
    return int(value)


def chosen_columns(design: FleetDesign, columns: Sequence[str] | None) -> list[str]:
    """The features that a user asks for, once it is clear that the stored tables can give them.

    A categorical covariate stands for its indicators.
    """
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
    names = usual if columns is None else [columns] if isinstance(columns, str) else list(columns)
    offered = [*usual, *design.terms_of(design.covariates), "time", *pm_settings(design)]
    if unknown := [name for name in names if name not in offered]:
        raise WearbenchError(
            f"there is no feature '{unknown[0]}'. {suggest(str(unknown[0]), dict.fromkeys(offered))}"
        )
    names = [
        term for name in names for term in (design.terms_of([name]) if name in design.covariates else [name])
    ]
    if not names or len(set(names)) < len(names):
        raise WearbenchError(f"columns must name at least one feature, and none twice, but is {names}")
    return names


@dataclass(frozen=True)
class Moments:
    """Moments in the records of one block of machines.

    Attributes:
        at: `machine_id` and `time` of each moment. Training examples also have the `LABELS`.
    """

    record: Record
    at: pd.DataFrame

    @property
    def design(self) -> FleetDesign:
        return self.record.design

    @classmethod
    def examples(cls, record: Record, stride: int = 1) -> "Moments":
        """Every `stride`-th example of each machine. Machines start at different ones, so all ages are met."""
        at = remaining_life.examples(record, cause=True)[[*KEYS, *LABELS]]
        place = at.groupby("machine_id").cumcount() + at["machine_id"]
        return cls(record, at[place % stride == 0].reset_index(drop=True))

    @cached_property
    def now(self) -> pd.DataFrame:
        """Every feature at each moment."""
        return self.known(self.at)

    @cached_property
    def past(self) -> pd.DataFrame:
        """Every feature at each reading (CBM), or just before each `event` (TBM)."""
        if self.design.engine == "cbm":
            return self.known(self.record.table("readings", KEYS))
        modes = ["subtype"] if self.design.has_modes else []
        events = self.record.table("events", [*KEYS, "event", "age", *modes, *self.design.covariates])
        kept, (_, age_at_pm) = ~events["event"].isin(["start", "end"]).to_numpy(), lives_before(events)
        events = events[kept].reset_index(drop=True)
        rows = self.known(events).assign(age_at_pm=age_at_pm[kept])
        rows[events.columns] = events
        return with_indicators(self.design, rows)

    def known(self, at: pd.DataFrame) -> pd.DataFrame:
        return remaining_life.known_at(self.record, at[KEYS]).assign(**self.record.ages(at, self._side))

    def spans(self, earlier_lives: bool) -> tuple[Array, Array]:
        """For each moment, the first row of `past` that it may see, and the first that it may not."""
        since = np.full(len(self.at), -1.0) if earlier_lives else self.record.born(self.at, self._side, -1.0)
        rows = keys(self.past)
        first = np.searchsorted(rows, keys(self.at.assign(time=since)), "right")
        return first, np.searchsorted(rows, keys(self.at), self._side)

    @property
    def _side(self) -> Literal["left", "right"]:
        """A reading comes before the maintenance at its time, and so belongs to the life that this ends."""
        return "left" if self.design.engine == "cbm" else "right"
