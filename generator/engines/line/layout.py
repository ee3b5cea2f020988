"""The state of a line, as the arrays that the compiled loop works on.

Time is in whole microseconds, so that what is simultaneous on paper is simultaneous here, and the priority
rules decide. Timer i of the calendar is machine i; the stations' timers follow.
"""

from typing import NamedTuple

import numpy as np

from generator.config.schema.line import LineModel
from generator.support.arrays import Array

STATES = ("starved", "blocked", "producing", "minor", "reactive", "proactive")
STARVED, BLOCKED, PRODUCING, MINOR, REACTIVE, PROACTIVE = range(6)

SECOND = 10**6
HOUR = 3600 * SECOND
SLOT_BITS = 11  # a calendar entry is its time shifted by this, plus its timer's number
NEVER = 2**52 - 1
DRAWS = 512  # unit exponentials held for each machine
TRACE_ROWS = 2**15

_I = np.int64
MACHINE = np.dtype(
    [
        *((name, _I) for name in ("station", "cycle", "state", "resumes", "since", "parts", "draws_used")),
        ("clock", _I, len(STATES)),  # time spent in each state, up to `since`
        ("done_at", _I),  # on the producing clock
        ("minor_at", _I),  # when the next minor breakdown begins, or the present one ends
        ("mttf", float),
        ("mttr", float),
        # Wear needs a check when the producing or the idle clock reaches these, or at any change if `review_always`.
        *((name, _I) for name in ("review_producing", "review_idle", "review_always")),
        *((name, _I) for name in ("active", "active_periods")),
    ]
)
# A station, with the conveyor that leaves it. `ring` is where its parts' entry times and level times begin.
STATION = np.dtype(
    [
        (name, _I)
        for name in (
            *("first", "end", "starved", "blocked", "unsettled"),
            *("capacity", "travel", "section", "ring", "head", "count", "last_in", "last_out", "changed"),
        )
    ]
)
CLOCK = np.dtype(
    [(name, _I) for name in ("now", "started", "finished", "unsettled", "highest", "tracing", "traced")]
)


class Line(NamedTuple):
    clock: Array  # one record
    machines: Array
    stations: Array
    calendar: Array  # a tournament tree: entry 1 is the earliest
    entered: Array  # when each part on a conveyor came on
    level_time: Array  # time spent at each level of each conveyor
    draws: Array
    trace: Array  # (start, machine, state)


def ticks(seconds: float) -> int:
    return round(min(seconds * SECOND, NEVER))


def build(model: LineModel) -> Line:
    """An empty line, with every machine starved and every station waiting to be settled."""
    specs = [
        (place, machine) for place, station in enumerate(model.stations.values()) for machine in station.each
    ]
    machines, stations = np.zeros(len(specs), MACHINE), np.zeros(len(model.stations), STATION)
    for record, (place, spec) in zip(machines, specs, strict=True):
        record["station"], record["cycle"] = place, ticks(spec.cycle_s)
        if spec.minor:
            record["mttf"], record["mttr"] = spec.minor.mttf_h * HOUR, spec.minor.mttr_h * HOUR
    for name in ("minor_at", "review_producing", "review_idle"):
        machines[name] = NEVER
    for record, station in zip(stations, model.stations.values(), strict=True):
        record["starved"] = len(station.each)
        if belt := station.conveyor:
            record["capacity"], record["travel"] = belt.capacity, ticks(belt.travel_s)
            record["section"] = record["travel"] // belt.capacity
    stations["end"] = np.cumsum(stations["starved"])
    stations["first"] = stations["end"] - stations["starved"]
    stations["ring"] = np.cumsum(stations["capacity"] + 1) - stations["capacity"] - 1
    stations["last_in"] = stations["last_out"] = -NEVER
    stations["unsettled"] = 1
    clock = np.zeros(1, CLOCK)
    clock["unsettled"], clock["highest"] = len(stations), len(stations) - 1
    leaves, slots = (
        1 << (len(machines) + len(stations) - 1).bit_length(),
        int(stations["capacity"].sum()) + len(stations),
    )
    return Line(
        clock,
        machines,
        stations,
        np.full(2 * leaves, NEVER << SLOT_BITS),
        np.zeros(slots, _I),
        np.zeros(slots, _I),
        np.zeros((len(machines), DRAWS)),
        np.zeros((TRACE_ROWS, 3), _I),
    )
