"""The fitted preset's restart and failure levels, and its PM policy."""

from typing import Any

import numpy as np

from benchmarks.own_data.checks.measured_lives import pm_level
from benchmarks.own_data.fit.result import rounded
from generator.measured import checks
from generator.measured.lives import Lives
from generator.measured.resampling import usual_step
from generator.support.arrays import Array


def levels_and_policy(lives: Lives, horizon: float, notes: list[str]) -> dict[str, Any]:
    """The model's sections for the levels of a new and a failed machine, and for PM."""
    alarm, shown = pm_level(lives), lives.readings.converted
    by_age = alarm is None and lives.ended_by_pm.any()
    by_kind = checks.imperfect_maintenance(lives) and checks.restarts_differ(lives)
    after_pm, after_failure = lives.restarts_by_kind if by_kind else [lives.restart_levels] * 2
    # A PM by age takes the level to 0, so that must be the level that it leaves in the file.
    zero = float(np.median(after_pm)) if by_age else 0.0
    if lives.readings.top is not None or zero:
        way = "up" if lives.readings.top is None else "down"
        notes.append(
            f"The preset's levels rise with wear, and count {way} from a reading of {shown(zero):.6g}."
        )
    noise = lives.error**0.5
    sections = {
        "initial_level": _levels(lives.readings.level[lives.first[~lives.restarted]] - zero, noise),
        "restart_level": _levels(after_pm - zero, noise),
        "failure": {"level": _failure_level(lives, zero, notes)},
    }
    if by_kind:
        sections["failure"]["restart_level"] = _levels(after_failure - zero, noise)
        notes.append(
            f"A PM leaves a reading of {shown(after_pm.mean()):.4g} on average, and a failure one of "
            f"{shown(after_failure.mean()):.4g}. The preset keeps them apart."
        )
    if alarm is None:
        return sections | (_pm_at_age(lives, notes) if by_age else {})
    notes.append(
        f"PM comes at a reading of {shown(alarm):.6g}. The preset's pm.interval lies beyond the horizon, "
        "and only makes it perfect."
    )
    return sections | {"pm": {"level": rounded(alarm), "interval": rounded(2 * horizon)}}


def _levels(values: Array, noise: float) -> Any:
    """A constant, or a choice among up to 20 quantiles."""
    if values.std() <= 1.5 * noise or np.ptp(values) == 0:
        return rounded(np.median(values))
    count = min(len(values), 20)
    return {
        "dist": "choice",
        "values": [rounded(value) for value in np.quantile(values, (np.arange(count) + 0.5) / count)],
    }


def _failure_level(lives: Lives, zero: float, notes: list[str]) -> Any:
    if checks.uncertain_failure_level(lives):
        return _levels(lives.failure_levels - _overshoot(lives) - zero, lives.error**0.5)
    if len(lives.failure_levels):
        return rounded(lives.fixed_failure_level() - zero)
    beyond = lives.readings.level.max() + np.ptp(lives.readings.level) - zero
    notes.append(
        f"No failure was seen, so the preset's failure level ({beyond:.4g}) is a placeholder. Give --failure-level."
    )
    return rounded(beyond)


def _overshoot(lives: Lives) -> Array | float:
    """How far the readings at failure lie beyond the failure level: about half of the last step.

    The crossing step is length-biased (the inspection paradox). If the last steps are not, they were cut
    short at the failure.
    """
    level, ends = lives.readings.level, lives.last[lives.failed]
    last_steps, steps = (
        level[ends] - level[np.maximum(ends - 1, lives.first[lives.failed])],
        lives.increments.amount,
    )
    crossing = (np.mean(steps**2) - 2 * lives.noise) / steps.mean()
    return last_steps / 2 if last_steps.mean() > 0.75 * crossing else 0.0


def _pm_at_age(lives: Lives, notes: list[str]) -> dict[str, Any]:
    """The usual age at PM if there is one, or else the age that would end the same fraction of lives."""
    lengths, is_pm, lived = lives.lengths, lives.ended_by_pm, lives.last > lives.first
    planned, others = lengths[is_pm], lengths[lived & ~is_pm]
    regular = not len(others) or planned.std() <= 0.1 * planned.mean()
    age = np.median(planned) if regular else np.quantile(others, 1 - is_pm[lived].mean())
    interval = max(age, usual_step(lives.increments))
    notes.append(f"PMs follow no one level. The preset renews the machine after {interval:.4g} instead.")
    return {
        "pm": {"interval": rounded(interval)},
        "repair": {"p_major": 1.0, "major": {"form": "proportional", "rho": 1.0}},
    }
