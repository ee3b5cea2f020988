"""The flaws of events and subtypes. Each draws for every true row that it could hit, so none moves another's draws."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from generator.config.schema.fleet import FleetModel
from generator.config.schema.formula import Formula
from generator.config.schema.records import ROUNDING, UNKNOWN, EventFlaws
from generator.engines.shared.block import Block
from generator.engines.shared.clock import steps_to_cover, tidy
from generator.engines.shared.sampling import sample
from generator.engines.shared.tables import Tables
from generator.record.flaws.rows import numbers
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


@dataclass
class Entries:
    """How each true event is written down: in how many `copies`, and at what time, with which codes."""

    copies: Array
    time: Array
    time_lower: Array | None
    event: Array
    subtype: Array


class Clerk:
    """Writes down a block's events. `exact` marks those that no flaw may touch."""

    def __init__(self, model: FleetModel, block: Block, tables: Tables, exact: Array, horizon: Array) -> None:
        self._model, self._block, self._open, self._horizon = model, block, ~exact, horizon
        events = tables["events"]
        self._true = {**tables["truth/events"], **events, "t": events["time"]}
        self._labels = list(getattr(events.get("subtype"), "names", ()))

    def entries(self) -> Entries:
        records = self._model.records
        assert records
        event = numbers(self._true["event"])
        subtype = numbers(self._true["subtype"]) if self._labels else np.full(len(event), -1, dtype=np.int16)
        lower = np.full(len(event), np.nan) if "time_lower" in records.new_columns() else None
        copies = np.ones(len(event), dtype=np.int8)
        written = Entries(copies, numbers(self._true["time"]).copy(), lower, event.copy(), subtype.copy())
        for name, shares in records.subtypes.items():
            at = np.flatnonzero(subtype == self._labels.index(name))
            for label, hit in self._choose(f"subtypes.{name}", shares, at).items():
                written.subtype[hit] = -1 if label == UNKNOWN else self._labels.index(label)
        for kind, flaws in records.events.items():
            at = np.flatnonzero(event == self._model.EVENTS.index(kind))
            self._write(written, f"events.{kind}", flaws, at)
        return written

    def _write(self, written: Entries, path: str, flaws: EventFlaws, at: Array) -> None:
        for key, copies in (("repeated", 2), ("lost", 0)):
            if (share := getattr(flaws, key)) is not None:
                hit = self._stream(f"{path}.{key}").random(len(at)) < self._share(f"{path}.{key}", share, at)
                written.copies[at[hit & self._open[at]]] = copies
        for kind, hit in self._choose(f"{path}.logged_as", flaws.logged_as, at).items():
            written.event[hit], written.subtype[hit] = self._model.EVENTS.index(kind), -1
        if flaws.delay is not None:
            delay = sample(flaws.delay, self._stream(f"{path}.delay"), len(at))
            if (delay < 0).any():
                raise WearbenchError(
                    f"model.records.{path}.delay: must be at least 0, but drew {delay.min():g}"
                )
            written.time[at] = time = written.time[at] + delay * self._open[at]
            written.copies[at[time > self._horizon_of(at)]] = 0
        if (every := flaws.found_every) and len(at := at[self._open[at]]):
            assert written.time_lower is not None
            time, longest = written.time[at], self._horizon.max()
            visit = steps_to_cover(time, every)
            written.time_lower[at] = np.minimum(tidy((visit - 1) * every, longest), time)
            written.time[at] = np.minimum(tidy(visit * every, longest), self._horizon_of(at))

    def _horizon_of(self, at: Array) -> Array:
        return np.asarray(self._horizon[numbers(self._true["machine_id"])[at] - self._block.first_id])

    def _stream(self, path: str) -> np.random.Generator:
        return self._block.stream(f"records.{path}")

    def _choose(self, path: str, shares: Mapping[str, float | str], at: Array) -> dict[str, Array]:
        """The rows that get each label. They are taken by name, so that the config's order does not count."""
        chosen, total = {}, np.zeros(len(at))
        taken, left = ~self._open[at], np.ones(len(at))
        for label in sorted(shares):
            share = self._share(f"{path}.{label}", shares[label], at)
            total += share
            hit = ~taken & (self._stream(f"{path}.{label}").random(len(at)) * left < share)
            chosen[label], taken, left = at[hit], taken | hit, 1 - total
        if (most := total.max(initial=0.0)) > 1 + ROUNDING:
            raise WearbenchError(
                f"model.records.{path}: these probabilities must add up to at most 1, but reach {most:g}"
            )
        return chosen

    def _share(self, path: str, share: float | str, at: Array) -> Array | float:
        if not isinstance(share, str):
            return share
        formula = Formula(share)
        values = np.asarray(formula({name: numbers(self._true[name])[at] for name in formula.names}))
        if (bad := ~((values >= -ROUNDING) & (values <= 1 + ROUNDING))).any():
            raise WearbenchError(
                f"model.records.{path}: must be between 0 and 1, but its formula gives {values[bad][0]:g} for an "
                f"event at time {numbers(self._true['t'])[at][bad][0]:g}. Keep it in range with min() and max()."
            )
        return values
