"""Functional units: their lives, what PdM makes of each, and the repairs.

With a the alarm point, f the failure point and a range from l to h, the mean fraction of a life wasted is (a ·
ln(h / l) / (h − l) − f) / (1 − f) for a true alarm, and 1 − (1 − a)(l + h) / (2 (1 − f)) for a false one.

Beyond a / f the unit would fail before its true alarm. Only the default range may pass its limits, with a warning:
such an alarm comes at that end of the life, and is still a true positive.
"""

import heapq
import math
from collections import deque
from dataclasses import dataclass
from decimal import Decimal

from generator.config.schema.line import LineModel, Unit
from generator.engines.line.flow import set_state
from generator.engines.line.layout import (
    BLOCKED,
    NEVER,
    PROACTIVE,
    PRODUCING,
    REACTIVE,
    SECOND,
    STARVED,
    Line,
    ticks,
)
from generator.engines.line.wear import WearPath
from generator.engines.shared.block import Block
from generator.engines.shared.clock import outruns_limit
from generator.engines.shared.sampling import sample
from generator.support.errors import WearbenchError

OUTCOMES = ("corrective", "true_positive", "false_positive", "false_negative")
CORRECTIVE, TRUE_POSITIVE, FALSE_POSITIVE, FALSE_NEGATIVE = range(4)


def _within(ends: tuple[float, float], fraction: float) -> float:
    """The width is taken in decimals: in floats 0.8 - 0.7 is not 0.1, and released data depends on the last bit."""
    low, high = ends
    return low + float(Decimal(repr(high)) - Decimal(repr(low))) * fraction


class InstalledUnit:
    """One unit in one machine. Every life takes the same draws whatever the PdM, so scenarios share them."""

    def __init__(
        self, model: LineModel, block: Block, machine: int, where: tuple[str, int, str], spec: Unit
    ) -> None:
        self.machine, self.where, self.spec = machine, where, spec
        self.pdm = model.pdm_of(spec)
        self.life_seconds = spec.life_seconds(model.hours_per_year)
        self._lives, self._shocks, self._repairs = (
            block.stream(f"{where!r}/{use}") for use in ("life", "wear", "repair")
        )
        self.renew(0.0, 0.0, self._lives.random() if model.start == "staggered" else 0.0)

    def renew(self, producing: float, idle: float, used_up: float = 0.0) -> None:
        """Begin a life at these readings of the machine's clocks, and draw how it will end."""
        spec, (pick, error) = self.spec, self._lives.random(2)
        self.outcome, self.end_condition = CORRECTIVE, spec.failure_point
        if self.pdm and pick < self.pdm.false_negative:
            self.outcome = FALSE_NEGATIVE
        elif self.pdm and pick >= 1 - self.pdm.false_positive:
            worn = _within(self.pdm.false_positive_range, error)
            self.outcome, self.end_condition = FALSE_POSITIVE, 1 - worn * (1 - spec.alarm_point)
        elif self.pdm:
            alarm = spec.alarm_point / _within(self.pdm.true_positive_range, error)
            self.outcome, self.end_condition = TRUE_POSITIVE, min(max(alarm, spec.failure_point), 1.0)
        whole_life = self.life_seconds * spec.mean_factor / (1 - spec.failure_point)
        self.born = producing, idle
        self.path = WearPath(spec, (1 - used_up) * (1 - self.end_condition) * whole_life, self._shocks)

    def repair_hours(self) -> float:
        preparation, repair = (
            max(sample(hours, self._repairs, 1)[0], 0.0)
            for hours in (self.spec.preparation_h, self.spec.repair_h)
        )
        if not preparation + repair < 1e100:
            station, _, name = self.where
            raise WearbenchError(
                f"model.stations.{station}.units.{name}: preparation_h and repair_h drew {preparation:g} and "
                f"{repair:g} hours. Use smaller parameters."
            )
        return float(repair + preparation * (self.outcome in (CORRECTIVE, FALSE_NEGATIVE)))


@dataclass
class Repair:
    unit: InstalledUnit
    time: int
    outcome: int
    condition: float
    hours: float
    scrapped: bool = False
    begins: int = NEVER

    @property
    def is_failure(self) -> bool:
        return self.outcome in (CORRECTIVE, FALSE_NEGATIVE)


class Maintenance:
    """Repairs wait for staff in the order in which they fell due. `log` has those from the time `log_from`."""

    def __init__(self, model: LineModel, block: Block, line: Line, log_from: int) -> None:
        self._line, self._log_from, self._limit = line, log_from, block.limits.events_per_machine
        self._end = ticks((model.warmup_years + model.years) * model.hours_per_year * 3600)
        first = dict(zip(model.stations, line.stations["first"].tolist(), strict=True))
        self.units = [
            InstalledUnit(model, block, first[station] + number - 1, (station, number, name), spec)
            for station, number, name, spec in model.units()
        ]
        self._units_of: list[list[InstalledUnit]] = [[] for _ in line.machines]
        for unit in self.units:
            self._units_of[unit.machine].append(unit)
        self.log: list[Repair] = []
        self._free_staff = model.crew or math.inf
        self._waiting: deque[Repair] = deque()
        self._under_way: list[tuple[int, int, Repair]] = []  # a heap, by the time at which each ends
        self._begun = 0
        self._open_repairs, self._repairs_done = [0] * len(line.machines), [0] * len(line.machines)

    @property
    def next_finish(self) -> int:
        return self._under_way[0][0] if self._under_way else NEVER

    def review(self, index: int) -> None:
        """Stop the machine if a unit's wear has run out, and otherwise say when to look again."""
        machine = self._line.machines[index]
        clock = machine["clock"].tolist()
        producing, idle = clock[PRODUCING], clock[STARVED] + clock[BLOCKED]
        units = self._units_of[index]
        outlooks = [
            u.path.outlook((producing - u.born[0]) / SECOND, (idle - u.born[1]) / SECOND) for u in units
        ]
        if ahead := [outlook for outlook in outlooks if outlook]:
            machine["review_producing"] = producing + max(ticks(min(o.producing for o in ahead)), 1)
            machine["review_idle"] = idle + max(ticks(min(o.idle for o in ahead)), 1)
            machine["review_always"] = any(outlook.state_bound for outlook in ahead)
        if len(ahead) == len(units):
            set_state(self._line, index, int(machine["state"]))
            return
        due = [unit for unit, outlook in zip(units, outlooks, strict=True) if outlook is None]
        self._stop(index, due)
        for unit in due:
            unit.renew(producing, idle)

    def _stop(self, index: int, due: list[InstalledUnit]) -> None:
        machine, now = self._line.machines[index], int(self._line.clock["now"][0])
        repairs = [Repair(unit, now, unit.outcome, unit.end_condition, unit.repair_hours()) for unit in due]
        failures = [repair for repair in repairs if repair.is_failure]
        if failures:
            failures[0].scrapped = bool(machine["state"] != STARVED)
        machine["resumes"] = STARVED if failures else machine["state"]
        machine["minor_at"] -= now  # the time left, while its clock stands still
        set_state(self._line, index, REACTIVE if failures else PROACTIVE)
        self._open_repairs[index] = len(repairs)
        self._repairs_done[index] += len(repairs)
        if outruns_limit(self._repairs_done[index], now / self._end, self._limit):
            station, _, name = due[0].where
            raise WearbenchError(
                f"model.stations.{station}.units.{name}: its machine is heading for more than "
                f"limits.events_per_machine ({self._limit:,}) repairs. Check its life and factors, or raise the limit."
            )
        self.log += repairs if now >= self._log_from else []
        self._waiting += repairs
        self._begin_repairs(now)

    def _begin_repairs(self, now: int) -> None:
        while self._waiting and self._waiting[0].unit.spec.staff <= self._free_staff:
            repair = self._waiting.popleft()
            self._free_staff -= repair.unit.spec.staff
            repair.begins, self._begun = now, self._begun + 1
            heapq.heappush(self._under_way, (now + ticks(repair.hours * 3600), self._begun, repair))

    def finish_repairs(self, now: int) -> None:
        while self.next_finish <= now:
            unit = heapq.heappop(self._under_way)[2].unit
            self._free_staff += unit.spec.staff
            self._open_repairs[unit.machine] -= 1
            if not self._open_repairs[unit.machine]:
                machine = self._line.machines[unit.machine]
                machine["minor_at"] = min(machine["minor_at"] + now, NEVER)
                set_state(self._line, unit.machine, int(machine["resumes"]))
                self.review(unit.machine)
            self._begin_repairs(now)
