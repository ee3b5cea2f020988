"""The compiled event loop: parts, conveyors and minor breakdowns.

A conveyor's sections need no events of their own. With sections of time τ, a part can come on τ after the
one before if there is room, and can come off the travel time after it came on, and τ after the one before.

When several machines want a part, the lowest number takes it. When several want to hand one on, the highest goes
first.
"""

from collections.abc import Callable
from typing import Any

import numba

from generator.engines.line.layout import (
    BLOCKED,
    DRAWS,
    MINOR,
    NEVER,
    PRODUCING,
    SLOT_BITS,
    STARVED,
    TRACE_ROWS,
    Line,
)

# Why `advance` returned. With the first two comes a machine's index.
REVIEW, OUT_OF_DRAWS, TRACE_FULL, REACHED = range(4)

# Without reference counting, passing the arrays between these functions costs nothing. None of them allocates.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_inlined = numba.njit(forceinline=True, **_OPTIONS)


def _entry_point(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no writable folder for the cache
        return numba.njit(**_OPTIONS)(function)


@_inlined
def _set_timer(line: Line, timer: int, time: int) -> None:
    calendar = line.calendar
    place, entry = len(calendar) // 2 + timer, min(time, NEVER) << SLOT_BITS | timer
    while place > 1:
        calendar[numba.uint64(place)] = entry
        entry = min(entry, calendar[numba.uint64(place ^ 1)])
        place >>= 1
    calendar[1] = entry


@_inlined
def _until_review(machine: Any) -> int:
    if machine.state == PRODUCING:
        return int(machine.review_producing - machine.clock[PRODUCING])
    return int(machine.review_idle - machine.clock[STARVED] - machine.clock[BLOCKED])


@_inlined
def _arm(line: Line, index: int) -> None:
    """Set a machine's timer to the first thing that can happen to it. Its clocks must be up to date."""
    machine, now = line.machines[index], line.clock[0].now
    time = machine.minor_at if machine.state <= MINOR else NEVER
    if machine.state < MINOR:
        time = min(time, now + max(_until_review(machine), 0))
    if machine.state == PRODUCING:
        time = min(time, now + machine.done_at - machine.clock[PRODUCING])
    _set_timer(line, index, time)


@_inlined
def _book(line: Line, index: int) -> None:
    """Bring a machine's clocks up to now."""
    machine, clock = line.machines[index], line.clock[0]
    if clock.now > machine.since:
        machine.clock[machine.state] += clock.now - machine.since
        active = machine.state >= PRODUCING
        machine.active_periods += active > machine.active
        machine.active = active
        if clock.tracing:
            line.trace[clock.traced, 0] = machine.since
            line.trace[clock.traced, 1] = index
            line.trace[clock.traced, 2] = machine.state
            clock.traced += 1
        machine.since = clock.now


@_inlined
def _switch(line: Line, index: int, state: int) -> None:
    _book(line, index)
    machine = line.machines[index]
    station = line.stations[machine.station]
    station.starved += (state == STARVED) - (machine.state == STARVED)
    station.blocked += (state == BLOCKED) - (machine.state == BLOCKED)
    machine.state = state
    if machine.review_always:
        machine.review_producing = machine.review_idle = 0


@_inlined
def _unsettle(line: Line, place: int) -> None:
    clock, station = line.clock[0], line.stations[place]
    clock.unsettled += 1 - station.unsettled
    clock.highest = max(clock.highest, place)
    station.unsettled = 1


@_inlined
def _change_level(line: Line, belt: Any, change: int) -> None:
    now = line.clock[0].now
    line.level_time[belt.ring + belt.count] += now - belt.changed
    belt.changed = now
    belt.count += change


@_inlined
def _hand_on(line: Line, place: int) -> int:
    """Let blocked machines hand on their parts, highest index first. Returns when to try again."""
    station, clock = line.stations[place], line.clock[0]
    index = station.end
    while station.blocked:
        if not station.capacity:
            clock.finished += 1
        elif station.count == station.capacity:
            break
        elif clock.now < station.last_in + station.section:
            return int(station.last_in + station.section)
        else:
            slot = station.head + station.count
            line.entered[station.ring + (slot if slot < station.capacity else slot - station.capacity)] = (
                clock.now
            )
            station.last_in = clock.now
            _change_level(line, station, 1)
            if station.count == 1 and line.stations[place + 1].starved:
                _unsettle(line, place + 1)
        index -= 1
        while line.machines[index].state != BLOCKED:
            index -= 1
        _switch(line, index, STARVED)
        line.machines[index].parts += 1
        _arm(line, index)
    return NEVER


@_inlined
def _take_in(line: Line, place: int) -> int:
    """Let starved machines take parts, lowest index first. Returns when to try again."""
    station, clock = line.stations[place], line.clock[0]
    index = station.first
    while station.starved:
        if place == 0:
            clock.started += 1
        else:
            belt = line.stations[place - 1]
            if not belt.count:
                break
            ready = max(line.entered[belt.ring + belt.head] + belt.travel, belt.last_out + belt.section)
            if clock.now < ready:
                return int(ready)
            if belt.count == belt.capacity and belt.blocked:
                _unsettle(line, place - 1)
            belt.head = belt.head + 1 if belt.head + 1 < belt.capacity else 0
            belt.last_out = clock.now
            _change_level(line, belt, -1)
        while line.machines[index].state != STARVED:
            index += 1
        _switch(line, index, PRODUCING)
        machine = line.machines[index]
        machine.done_at = machine.clock[PRODUCING] + machine.cycle
        _arm(line, index)
    return NEVER


@_inlined
def _settle(line: Line) -> None:
    """Move every part that can move now. Downstream goes first, since that makes room."""
    clock, timers = line.clock[0], len(line.calendar) // 2
    while clock.unsettled:
        place = clock.highest
        while not line.stations[place].unsettled:
            place -= 1
        line.stations[place].unsettled = 0
        clock.unsettled -= 1
        clock.highest = place - 1
        retry, timer = min(_hand_on(line, place), _take_in(line, place)), len(line.machines) + place
        if retry != line.calendar[timers + timer] >> SLOT_BITS:
            _set_timer(line, timer, retry)
    clock.highest = -1


@_inlined
def _minor(line: Line, index: int) -> None:
    """Begin or end a minor breakdown."""
    machine = line.machines[index]
    begins = machine.state != MINOR
    wait = line.draws[index, machine.draws_used] * (machine.mttr if begins else machine.mttf)
    machine.draws_used += 1
    machine.minor_at = line.clock[0].now + int(min(wait, NEVER) + 0.5)
    if begins:
        machine.resumes = machine.state
    _switch(line, index, MINOR if begins else machine.resumes)


@_entry_point
def advance(line: Line, until: int) -> tuple[int, int]:
    """Run up to the time `until`, or until Python is needed. What falls at `until` is left for the next call."""
    clock = line.clock[0]
    while True:
        if clock.traced > TRACE_ROWS - 3 * len(line.machines):
            return TRACE_FULL, 0
        if clock.now >= until:
            return REACHED, 0
        entry = line.calendar[1]
        time, index = entry >> SLOT_BITS, entry & ((1 << SLOT_BITS) - 1)
        if time > clock.now:
            if clock.unsettled:  # only when all that happens at this instant is known
                _settle(line)
            else:
                clock.now = min(time, until)
            continue
        if index >= len(line.machines):
            _set_timer(line, index, NEVER)
            _unsettle(line, index - len(line.machines))
            continue
        machine = line.machines[index]
        _book(line, index)
        if machine.state < MINOR and _until_review(machine) <= 0:  # major comes before minor
            return REVIEW, index
        if machine.state == PRODUCING and machine.clock[PRODUCING] >= machine.done_at:
            _switch(line, index, BLOCKED)
        elif machine.draws_used == DRAWS:
            return OUT_OF_DRAWS, index
        else:
            _minor(line, index)
        _arm(line, index)
        _unsettle(line, machine.station)


@_entry_point
def set_state(line: Line, index: int, state: int) -> None:
    """Put a machine in a state, which may be its present one, and set its timer from its fields."""
    if state == line.machines[index].state:
        _book(line, index)
    else:
        _switch(line, index, state)
        _unsettle(line, line.machines[index].station)
    _arm(line, index)
