"""A log as `fit` read it. It is kept in the fit's folder, so that `advise` needs no reading flags."""

from dataclasses import dataclass, field, fields
from pathlib import Path

import pandas as pd

from generator.support.errors import WearbenchError

FILE, MENDED_FILE = "fitted_log.parquet", "mended_log.parquet"
_VERSION = 1


@dataclass
class SavedLog:
    """The lists `machines`, `pm_intervals` and `regular` have an item for each machine.

    Attributes:
        events: machine_id (from 1), seq, time, event and the `covariates`; perhaps cost and watched.
        machines: The user's own names.
        reading: How the file was read, in a sentence or two.
        time_unit: Empty if the file does not say.
        pm_intervals: On the `clock`. None for a machine without PM; for one that is not `regular`, a mean.
        warnings: Those that `fit` gave.
        assumed: The places of the machines whose interval is unknown. `pm_intervals` has one from other machines.
        flaws: In a mended log, what was found and done, in words.
    """

    events: pd.DataFrame
    covariates: list[str]
    machines: list[str]
    source: str
    reading: str
    time_unit: str
    pm_intervals: list[float | None]
    regular: list[bool]
    clock: str = "calendar"
    warnings: list[str] = field(default_factory=list)
    assumed: list[int] = field(default_factory=list)
    flaws: list[str] = field(default_factory=list)

    def as_bytes(self) -> bytes:
        frame = self.events.copy(deep=False)
        facts = {item.name: getattr(self, item.name) for item in fields(self)[1:]} | {"version": _VERSION}
        if not self.flaws:
            del facts["flaws"]
        frame.attrs = dict(facts.items())
        return bytes(frame.to_parquet(index=False))

    @classmethod
    def read(cls, path: Path) -> "SavedLog":
        try:
            events = pd.read_parquet(path)
            facts, events.attrs = {str(key): value for key, value in events.attrs.items()}, {}
            if facts.pop("version", None) == _VERSION:
                return cls(events, **facts)
        except (ValueError, TypeError, OSError):
            pass
        raise WearbenchError(f"{path} is damaged, unreadable or from another version. Run fit again.")
