"""The part of a dataset that a picture shows. It is bounded, so that a large dataset is as quick as a small one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.dataset.dataset import Dataset
from generator.dataset.split import time_unit_of
from generator.plots.style import BLUE, GREEN, ORANGE, RED, with_unit

_SAMPLE_MACHINES = 20_000
_SAMPLE_EVENTS = 2_000_000

# The colour and marker of each event.
MARKS = {
    "minor": (ORANGE, "o"),
    "catastrophic": (RED, "X"),
    "failure": (RED, "X"),
    "pm": (BLUE, "|"),
    "perfect_pm": (GREEN, "s"),
    "imperfect_pm": (BLUE, "v"),
}


@dataclass(frozen=True)
class View:
    """`chosen` are the machines that the user asked for. `truth` says whether latent values may be shown."""

    dataset: Dataset
    split: str
    chosen: Sequence[int] | None
    truth: bool

    @cached_property
    def design(self) -> FleetDesign:
        return self.dataset._fleet_design(self.split)

    @cached_property
    def _sample(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        machines, events = [], []
        for read in self.dataset._readers(self.split):
            machines.append(read("machines", None))
            events.append(read("events", ["machine_id", "time", "event", "cost"]))
            if sum(map(len, machines)) >= _SAMPLE_MACHINES or sum(map(len, events)) >= _SAMPLE_EVENTS:
                break
        return pd.concat(machines, ignore_index=True), pd.concat(events, ignore_index=True)

    @property
    def machines(self) -> pd.DataFrame:
        """The first machines of the split, or all if they are few."""
        return self._sample[0]

    @property
    def events(self) -> pd.DataFrame:
        return self._sample[1]

    @property
    def scope(self) -> str:
        size, shown = self.dataset._manifest["splits"][self.split]["size"], len(self.machines)
        part = f"first {shown:,} of " if shown < size else ""
        return f"{self.split}, {part}{size:,} machine{'s' if size > 1 else ''}"

    def timed(self, label: str) -> str:
        """An axis label, with the dataset's unit of time."""
        return with_unit(label, time_unit_of(self.dataset))

    def examples(self, count: int) -> list[int]:
        """The first machines. If none of those ever fails, the first that does takes the last place."""
        if self.chosen is not None:
            return list(self.chosen)
        ids = self.machines["machine_id"].to_numpy()
        failing = ids[self.machines[f"n_{self.design.failures[-1]}"] > 0]
        shown = ids[:count].tolist()
        return shown if not len(failing) or np.isin(failing[0], shown) else [*shown[:-1], int(failing[0])]

    def of(self, table: str, ids: Sequence[int], *, truth: bool = False) -> pd.DataFrame:
        return self.dataset.table(table, self.split, machines=ids, truth=truth)


def mark(axes: Any, event: str, x: Any, y: Any, size: float = 5.0) -> None:
    colour, marker = MARKS[event]
    if len(x):
        axes.plot(x, y, marker, color=colour, markersize=size + 2 * (marker in "|X"), label=event, zorder=3)
