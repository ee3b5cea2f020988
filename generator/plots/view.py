"""The part of a dataset that a picture shows. It is bounded, so that a large dataset is as quick as a small one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, with_unit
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


_MODE_COLOURS = {
    "minor": (ORANGE, GREEN, PINK, SKY, "#6A3D9A", "#9AAB00"),
    "catastrophic": (RED, "black", "#8C6D31"),
}


@dataclass(frozen=True)
class Kind:
    """An event or one of its modes, as it is drawn."""

    event: str
    mode: str | None
    colour: str
    unlabelled: bool = False  # failures whose mode the record does not know

    @property
    def label(self) -> str:
        if self.unlabelled:
            return f"{self.event}: no mode logged"
        return f"{self.event}: {self.mode}" if self.mode else self.event

    def among(self, events: pd.DataFrame) -> pd.DataFrame:
        if self.unlabelled:
            return events[(events["event"] == self.event) & events["subtype"].isna()]
        return events[events["subtype"] == self.mode if self.mode else events["event"] == self.event]

    def mark(self, axes: Any, x: Any, y: Any, size: float = 5.0) -> None:
        marker = MARKS[self.event][1]
        if len(x):
            size += 2 * (marker in "|X")
            axes.plot(x, y, marker, color=self.colour, markersize=size, label=self.label, zorder=3)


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
        complete: The same split without flaws, if it has any and the truth may be shown.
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
    complete: "View | None" = None

    @property
    def design(self) -> FleetDesign:
        assert self.record
        return self.record.design

    @cached_property
    def kinds(self) -> list[Kind]:
        """The events, with those that have modes split by mode."""
        kinds = []
        for event in self.design.events:
            modes = [risk.mode for risk in self.design.competing_risks if risk.mode and risk.event == event]
            own = [Kind(event, *pair) for pair in zip(modes, cycle(_MODE_COLOURS.get(event, ())))]
            kinds += own or [Kind(event, None, MARKS[event][0])]
            flaws = self.design.records
            if own and flaws and (flaws.subtypes or any("logged_as" in f for f in flaws.events.values())):
                kinds.append(Kind(event, None, GREY, unlabelled=True))
        return kinds

    @property
    def failures(self) -> list[Kind]:
        return [kind for kind in self.kinds if kind.event in self.design.failures]

    @cached_property
    def _sample(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        assert self.record
        machines, events = [], []
        subtype = ["subtype"] if any(kind.mode for kind in self.kinds) else []
        for block in self.record.blocks():
            machines.append(block.table("machines"))
            if self.design.records:
                spans = (block.windows["stop"] - block.windows["start"]).to_numpy()
                machines[-1] = machines[-1].assign(horizon=spans)
            events.append(block.table("events", ["machine_id", "time", "event", "cost", *subtype]))
            if sum(map(len, machines)) >= _SAMPLE_MACHINES or sum(map(len, events)) >= _SAMPLE_EVENTS:
                break
        return pd.concat(machines, ignore_index=True), pd.concat(events, ignore_index=True)

    @property
    def machines(self) -> pd.DataFrame:
        """The first machines of the split, or all if they are few. `horizon` is the time observed."""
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
