"""One run of a line, from empty to the end of its last year."""

from dataclasses import dataclass

import numpy as np

from generator.config.schema.line import LineModel
from generator.engines.line import flow, layout
from generator.engines.line.layout import BLOCKED, DRAWS, HOUR, MINOR, NEVER, PRODUCING, ticks
from generator.engines.line.maintenance import Maintenance
from generator.engines.shared.block import Block
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.process import check_cancelled

_OPERATIONS_PER_CALL = 2_000_000  # the compiled loop cannot be interrupted, so it comes up for air


@dataclass(frozen=True)
class Totals:
    """Running totals at one time. Outputs are differences of two of these."""

    started: int
    finished: int
    in_progress: int
    state_time: Array
    parts: Array
    active_periods: Array
    level_time: Array


class Run:
    def __init__(self, model: LineModel, block: Block) -> None:
        year = model.hours_per_year * 3600
        self.start, self.end = (
            ticks(model.warmup_years * year),
            ticks((model.warmup_years + model.years) * year),
        )
        self.line = line = layout.build(model)
        self.maintenance = Maintenance(model, block, line, self.start)
        self._trace: list[Array] = []
        self._most_states = block.limits.state_changes
        self._streams = [
            block.stream(f"{(name, number)!r}/minor")
            for name, station in model.stations.items()
            for number in range(1, len(station.each) + 1)
        ]
        for index, machine in enumerate(line.machines):
            if machine["mttf"]:
                machine["minor_at"] = min(
                    self._streams[index].standard_exponential() * machine["mttf"], NEVER
                )
            machine["draws_used"] = DRAWS
            self.maintenance.review(index)
        takt = max(station.takt_s for station in model.stations.values())
        self._stride = ticks(takt * _OPERATIONS_PER_CALL / len(model.stations))

        self._run_until(self.start)
        self.before = self._totals()
        line.machines["active"] = 0  # a period that is under way counts again
        if hours := block.output.state_hours:
            line.clock["tracing"] = 1
            self._run_until(min(self.start + round(min(hours * HOUR, NEVER)), self.end))
            self._totals()
            self._flush_trace()
            line.clock["tracing"] = 0
        self._run_until(self.end)
        self.after = self._totals()

    @property
    def trace(self) -> Array:
        """(start, machine, state) for every change of state, by machine and time."""
        rows = np.concatenate(self._trace)
        rows = rows[np.argsort(rows[:, 1], kind="stable")]
        return np.asarray(rows[np.append(True, (rows[1:, 1:] != rows[:-1, 1:]).any(axis=1))[: len(rows)]])

    def _run_until(self, time: int) -> None:
        line, maintenance = self.line, self.maintenance
        while (now := int(line.clock["now"][0])) < time:
            check_cancelled()
            maintenance.finish_repairs(now)
            reason, index = flow.advance(line, min(time, maintenance.next_finish, now + self._stride))
            if reason == flow.REVIEW:
                maintenance.review(index)
            elif reason == flow.OUT_OF_DRAWS:
                self._streams[index].standard_exponential(out=line.draws[index])
                line.machines["draws_used"][index] = 0
            elif reason == flow.TRACE_FULL:
                self._flush_trace()

    def _flush_trace(self) -> None:
        self._trace.append(self.line.trace[: self.line.clock["traced"][0]].copy())
        self.line.clock["traced"] = 0
        if sum(map(len, self._trace)) > self._most_states:
            raise WearbenchError(
                f"output.state_hours: a run has more than limits.state_changes ({self._most_states:,}) changes "
                "of state in that time. Record fewer hours, or raise the limit."
            )

    def _totals(self) -> Totals:
        clock, machines, stations = self.line.clock[0], self.line.machines, self.line.stations
        for index, state in enumerate(machines["state"].tolist()):
            flow.set_state(self.line, index, state)
        level_time = self.line.level_time.copy()
        level_time[stations["ring"] + stations["count"]] += clock["now"] - stations["changed"]
        working = np.where(machines["state"] >= MINOR, machines["resumes"], machines["state"])
        held = np.isin(working, (BLOCKED, PRODUCING)).sum() + stations["count"].sum()
        copies = (machines[name].copy() for name in ("clock", "parts", "active_periods"))
        state_time, parts, periods = copies
        return Totals(
            int(clock["started"]), int(clock["finished"]), int(held), state_time, parts, periods, level_time
        )
