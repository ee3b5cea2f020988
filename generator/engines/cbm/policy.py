"""The config's PM rule: act when a reading reaches `pm.level`, or when `pm.interval` has passed."""

import threading
from contextlib import nullcontext

import numpy as np

from generator.config.schema.covariates import AfterFailure
from generator.engines.cbm.fleet import Fleet, Step
from generator.engines.cbm.maintenance import STILL_ABOVE
from generator.engines.shared.clock import outruns_limit, steps_to_cover
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

# Threads that step at once hand the GIL over at each short NumPy call, and are slower than one alone. So they
# take turns, and the others draw and write meanwhile. From _WIDE machines on, the calls are long enough to share.
_TURN = threading.Lock()
_WIDE = 2**13


class Policy:
    """`pm_level` and `pm_interval` are by machine, with NaN for none.

    Scheduled PM is imperfect, and restarts the schedule, as a failure does. PM at the level is perfect for a machine
    with a schedule. For one without, it is imperfect, and a perfect PM follows if the level is still too high.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, model, limit = fleet, fleet.model, fleet.block.limits.events_per_machine
        self.pm_level = fleet.settings.of(model.pm.level, "pm.level")
        self.pm_interval = fleet.settings.of(model.pm.interval, "pm.interval", "above 0")
        self._has_schedule = ~np.isnan(self.pm_interval)
        self._any_level_only = (~np.isnan(self.pm_level) & ~self._has_schedule).any()
        never = len(fleet.grid.edges)
        self._period = np.fmin(steps_to_cover(self.pm_interval, model.dt), never).astype(np.int64)
        self._due = self._period - 1
        if (most := (fleet.grid.steps // self._period).max()) > limit:
            raise WearbenchError(
                f"model.pm.interval: a machine would have {most:,} PMs, above limits.events_per_machine "
                f"({limit:,}). Use a longer interval, or raise the limit."
            )

    def run(self) -> None:
        """Take the fleet to its horizons."""
        fleet = self._fleet
        fleet.skip_until(self.pm_level, self._due)
        takes_turns = not fleet.can_leap and fleet.block.size < _WIDE and not self._calls_user()
        with _TURN if takes_turns else nullcontext():
            while step := fleet.advance():
                self._act(step)

    def _calls_user(self) -> bool:
        """Whether the steps call a user's function, which may wait, or simulate in its turn."""
        model = self._fleet.model
        updates = any(isinstance(spec, AfterFailure) for spec in model.covariates.values())
        return updates or self._fleet.covariates.has_dynamic_callable or model.repair.rule is not None

    def _act(self, step: Step) -> None:
        fleet, live = self._fleet, step.live
        alarmed = step.reading >= self.pm_level[live]
        pm = alarmed | (self._due[live] <= step.number)
        at = fleet.apply(
            pm, alarmed & self._has_schedule[live], trigger=~alarmed
        )  # LEVEL is 0, SCHEDULE is 1
        if not len(at):
            return
        rows, alarmed = step.rows[at], alarmed[at] & ~step.failed[at]
        restarted = rows[~alarmed]
        self._due[restarted] = fleet.last_event_step[restarted] + self._period[restarted]
        if self._any_level_only:
            still_above = alarmed & ~self._has_schedule[rows] & (fleet.level[rows] >= self.pm_level[rows])
            if still_above.any():
                again = np.zeros_like(pm)
                again[at] = still_above
                fleet.apply(again, trigger=STILL_ABOVE)
        self._check_count(rows)

    def _check_count(self, rows: Array) -> None:
        fleet = self._fleet
        counts, limit = fleet.log.counts[rows], fleet.block.limits.events_per_machine
        row = rows[counts.argmax()]
        elapsed = int(fleet.last_event_step[row] + 1) / int(fleet.grid.steps[row])
        if outruns_limit(int(fleet.log.counts[row]), elapsed, limit):
            raise WearbenchError(
                f"model: a machine is heading for more than limits.events_per_machine ({limit:,}) events. "
                "Check model.wear and model.shocks against model.pm and model.failure.level, or raise the limit."
            )
