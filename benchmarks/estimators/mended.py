"""`mended`: parameters and a PM plan from a log with its scheduled PMs filled in, and its repeated rows dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.as_logged import AsLogged
from benchmarks.numerics.mending import mend
from generator.record.record import Read, Record


class Mended(AsLogged):
    """The schedule is each machine's `pm_interval`. History covariates stay as they were logged."""

    name = "mended"
    by_default = True

    def prepared(self, data: Observed) -> Observed:
        readers = [_WithEvents(block.readers[0], _mended_events(block)) for block in data._record.blocks()]
        return Observed._of(replace(data._record, readers=readers), examples=data._examples)


def _mended_events(block: Record) -> pd.DataFrame:
    if block.events.empty:
        return block.events
    intervals = block.table("machines", ["machine_id", "pm_interval"]).set_index("machine_id")["pm_interval"]
    events = mend(block.events, intervals, block.design.pm.clock).events
    if "time_lower" in events:
        events["time_lower"] = events["time_lower"].mask(events["filled"])
    return events[block.events.columns]


@dataclass(frozen=True, eq=False)
class _WithEvents:
    """A `Read` with other events."""

    read: Read
    events: pd.DataFrame

    def __call__(self, name: str, columns: Sequence[str] | None) -> pd.DataFrame:
        if name != "events":
            return self.read(name, columns)
        return self.events if columns is None else self.events[list(columns)]
