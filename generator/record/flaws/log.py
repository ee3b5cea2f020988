"""The log: the written events in their order, and the window that `start` and `until` leave of it.

A machine's record covers (start, end]. Its log also holds the true events up to the start, which are never
shown. They give the `start` row its true age and history.
"""

from functools import cached_property

import numpy as np

from generator.config.schema.fleet import FleetModel
from generator.record.flaws.events import Entries
from generator.record.flaws.rows import moments
from generator.support.arrays import Array


class Log:
    """Each array has an entry for each row, but `start`, `present`, `end` and `cut`, which are by machine.

    Attributes:
        source: The true event behind the row. A `start` row has the one that follows it.
        machine: The machine's place in the block.
        opens: The rows of the starts. Each present machine has one, even in a record without `start`.
        shown: The rows of the record, with those of the starts.
        invented: The `start` and `end` rows that stand for no true event.
        cut: Whether `until` ended the record.
    """

    def __init__(
        self, model: FleetModel, entries: Entries, machine: Array, early: Array, start: Array
    ) -> None:
        """`machine` and `early` are by true event, and `early` marks those up to the start."""
        assert model.records
        self.labels = (*model.EVENTS, "end", "start")
        self._renewing = [model.EVENTS.index(event) for event in model.RENEWING_EVENTS]
        self.start = start
        end_code, start_code = len(model.EVENTS), len(model.EVENTS) + 1
        failures = [code for code, event in enumerate(model.EVENTS) if not event.endswith("pm")]

        last = np.flatnonzero(entries.event == end_code)
        self.end, self.present = entries.time[last], ~early[last]
        if model.records.until:
            self.present[machine[early & _among(entries.event, failures)]] = False
        follows = ~early
        follows[1:] &= early[:-1] | (machine[1:] != machine[:-1])
        copies = entries.copies + follows
        if not self.present.all():
            copies *= self.present[machine]
        self.source = np.repeat(np.arange(len(copies)), copies)
        self.machine = machine[self.source]
        self.opens = (np.cumsum(copies) - copies)[follows & (copies > 0)]
        self.time = entries.time[self.source]
        self.time[self.opens] = start[self.present]
        self._sort()
        self.event, self.subtype = entries.event[self.source], entries.subtype[self.source]
        self.event[self.opens], self.subtype[self.opens] = start_code, -1

        shown, self.invented = ~early[self.source], self.opens
        self.cut = np.zeros(len(start), dtype=bool)
        if model.records.until:
            self._end_at_first(np.flatnonzero(_among(self.event, failures)), shown, end_code)
        self.shown = np.flatnonzero(shown)

    def _sort(self) -> None:
        """By logged time. Few machines are out of order, so only those are sorted."""
        falls = np.flatnonzero(self.time[1:] < self.time[:-1])
        disordered = np.zeros(len(self.start), dtype=bool)
        disordered[self.machine[falls[self.machine[falls] == self.machine[falls + 1]]]] = True
        at = np.flatnonzero(disordered[self.machine])
        order = at[np.argsort(moments(self.machine[at], self.time[at]), kind="stable")]
        self.source[at], self.time[at] = self.source[order], self.time[order]

    def _end_at_first(self, failures: Array, shown: Array, end_code: int) -> None:
        """The row after a machine's first failure becomes its `end`."""
        failed, first = np.unique(self.machine[failures], return_index=True)
        ends = failures[first] + 1
        self.cut[failed], self.end[failed] = True, self.time[ends - 1]
        self.time[ends], self.event[ends], self.subtype[ends] = self.end[failed], end_code, -1
        last = np.full(len(self.start), len(shown))
        last[failed] = ends
        shown &= np.arange(len(shown)) <= last[self.machine]
        self.invented = np.concatenate([self.opens, ends])

    @cached_property
    def first(self) -> Array:
        """Marks each machine's first row."""
        first = np.ones(len(self.machine), dtype=bool)
        first[1:] = self.machine[1:] != self.machine[:-1]
        return first

    @cached_property
    def renews(self) -> Array:
        return _among(self.event, self._renewing)

    @cached_property
    def born(self) -> Array:
        """When the life began in which each row leaves the machine."""
        return self.time_of_last(self.renews)

    def _last(self, marked: Array) -> Array:
        return np.maximum.accumulate(np.arange(len(marked), dtype=np.int32) * (marked | self.first))

    def time_of_last(self, marked: Array) -> Array:
        """That of the machine's last marked row up to each row, or 0."""
        return np.asarray((self.time * marked)[self._last(marked)])

    def count_in_life(self, marked: Array) -> Array:
        """The marked rows up to each row, since the machine was last renewed."""
        marked = marked & ~self.renews
        total = np.cumsum(marked, dtype=np.int32)
        return np.asarray(total - (total - marked)[self._last(self.renews)])


def _among(codes: Array, wanted: list[int]) -> Array:
    return np.asarray(np.logical_or.reduce([codes == code for code in wanted]))
