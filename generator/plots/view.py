"""The part of a dataset that a picture shows. It is bounded, so that a large dataset is as quick as a small one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.plots.style import BLUE, GREEN, ORANGE, RED, with_unit
from generator.record.record import Record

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
    """One split, as `Dataset.plot` hands it over.

    Attributes:
        record: None for a line.
        layout: The split's entry in the manifest, with its `size` and `first_id`.
        chosen: The machines that the user asked for.
        truth: Whether latent values may be shown.
        table: `Dataset.table`.
        parameters: Reads the true values.
        settings: Reads the split's model, by dotted key.
    """

    record: Record | None
    split: str
    layout: Mapping[str, Any]
    time_unit: str
    chosen: Sequence[int] | None
    truth: bool
    table: Callable[..., pd.DataFrame]
    parameters: Callable[[], dict[str, float]]
    settings: Callable[[], dict[str, Any]]

    @property
    def design(self) -> FleetDesign:
        assert self.record
        return self.record.design

    @cached_property
    def _sample(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        assert self.record
        machines, events = [], []
        for block in self.record.blocks():
            machines.append(block.table("machines"))
            events.append(block.table("events", ["machine_id", "time", "event", "cost"]))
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
        size, shown = self.layout["size"], len(self.machines)
        part = f"first {shown:,} of " if shown < size else ""
        return f"{self.split}, {part}{size:,} machine{'s' if size > 1 else ''}"

    def timed(self, label: str) -> str:
        """An axis label, with the dataset's unit of time."""
        return with_unit(label, self.time_unit)

    def examples(self, count: int) -> list[int]:
        """The first machines. If none of those ever fails, the first that does takes the last place."""
        if self.chosen is not None:
            return list(self.chosen)
        ids = self.machines["machine_id"].to_numpy()
        failing = ids[self.machines[f"n_{self.design.failures[-1]}"] > 0]
        shown = ids[:count].tolist()
        return shown if not len(failing) or np.isin(failing[0], shown) else [*shown[:-1], int(failing[0])]

    def of(self, table: str, ids: Sequence[int], *, truth: bool = False) -> pd.DataFrame:
        return self.table(table, self.split, machines=ids, truth=truth)


def mark(axes: Any, event: str, x: Any, y: Any, size: float = 5.0) -> None:
    colour, marker = MARKS[event]
    if len(x):
        axes.plot(x, y, marker, color=colour, markersize=size + 2 * (marker in "|X"), label=event, zorder=3)
