"""The predictive check of `thresholds` on readings: the resampling model, under the file's own policy.

The file's own machines are simulated under the PM that it shows, at a level or an age.
"""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.own_data.checks.compare import compare, fleets_to_simulate
from benchmarks.own_data.checks.measured_lives import Censoring, causes, pm_level
from benchmarks.own_data.thresholds.sweep import LifeModel
from generator.measured import checks
from generator.measured.lives import Lives
from generator.support.arrays import Array

_LONGEST = 20_000  # steps in a usual life


def check_readings(
    lives: Lives, model: LifeModel, step: float, seed: int, findings: list[str]
) -> pd.DataFrame | None:
    if model.usual_steps > _LONGEST:
        findings.append(
            "Lives have too many steps to check the model against the file. --step takes longer ones."
        )
        return None
    rng, censoring = np.random.default_rng([seed, 2]), Censoring.of(lives)
    count = int(np.clip(20 * len(lives.first), 2000, max(1e7 / model.usual_steps, 2000)))
    # A machine's first life may begin part worn.
    starts = lives.readings.level[lives.first[~lives.restarted & (lives.lengths > 0)]]
    first, *later = (
        _simulated_lives(lives, model, rng.choice(levels, count), step, rng)
        for levels in (
            starts if lives.restarted.any() and len(starts) else model.restart_levels,
            *(model.by_kind or [model.restart_levels]),
        )
    )
    shortest = min(length.mean() for length, _ in later)
    enough = np.minimum(1.5 * censoring.horizon / shortest + 20, censoring.most_lives).astype(int)
    machine = np.repeat(np.arange(len(enough)), enough)
    is_first, summaries = np.append(True, np.diff(machine) > 0), []
    for _ in range(fleets_to_simulate(len(machine))):
        drawn = rng.integers(count, size=len(machine))
        # Each life as it would be after a PM, and after a failure.
        lengths, fails = (
            [np.where(is_first, first[part][drawn], own[part][drawn]) for own in (later[0], later[-1])]
            for part in (0, 1)
        )
        failed = _in_turn(*fails)
        summaries.append(
            censoring.summary(machine, np.where(np.roll(failed, 1), lengths[1], lengths[0]), failed)
        )
    return compare(censoring.real, summaries, causes(lives, _likely_cause(lives, model)))


def _in_turn(after_pm: Array, after_failure: Array) -> Array:
    """Which lives of a sequence fail, given whether each would after a PM and after a failure.

    Where the two agree, as they must for the first, the past does not matter. From there on, each life ends as the
    one before it did, or the other way round if it fails only after a PM.
    """
    settled = np.maximum.accumulate(np.where(after_pm == after_failure, np.arange(len(after_pm)), 0))
    turns = np.cumsum(after_pm & ~after_failure)
    return np.asarray(after_pm[settled] ^ ((turns - turns[settled]) % 2 == 1))


def _likely_cause(lives: Lives, model: LifeModel) -> str:
    left_out = {
        "imperfect-maintenance": checks.imperfect_maintenance(lives) and len(model.restart_levels) == 1,
        "restart-by-kind": checks.restarts_differ(lives)
        and len(model.restart_levels) > 1
        and not model.by_kind,
        "uncertain-failure-level": checks.uncertain_failure_level(lives) and len(model.failure_levels) == 1,
        "non-stationary": checks.non_stationary(lives) and not len(model.wear.edges),
    }
    if switches := [f"--{name}" for name, missing in left_out.items() if missing]:
        return f"The file shows signs of something that is not simulated. Try {' and '.join(switches)}."
    if len(model.wear.edges):
        return "The wear may change with the level in a way that the zones miss. Try more, with --zones."
    if len(model.failure_levels) > 1:
        return (
            "Readings at failure overshoot the failure levels, or PM hides the higher ones. If there is one level, "
            "give --failure-level."
        )
    return ""


def _simulated_lives(
    lives: Lives, model: LifeModel, level: Array, step: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The length of a life from each `level`, and whether it ends in failure."""
    alarm, count = pm_level(lives), len(level)
    due = _pm_ages(lives, count, rng) if alarm is None else np.full(count, np.inf)
    limit, running = rng.choice(model.failure_levels, count), np.arange(count)
    level = level + 1e-10 * (np.abs(level) + np.abs(limit))
    length, failed = np.zeros(count), np.zeros(count, dtype=bool)
    for number in range(1, int(200 * model.usual_steps) + 1000):
        level = level + model.wear.draw(level, rng.random(len(level)))
        length[running], failed[running] = number * step, level >= limit[running]
        ends = failed[running] | ((number + 0.5) * step > due[running])
        if alarm is not None:
            ends |= level + lives.noise**0.5 * rng.standard_normal(len(level)) >= alarm
        level, running = level[~ends], running[~ends]
        if not len(running):
            break
    return length, failed


def _pm_ages(lives: Lives, count: int, rng: np.random.Generator) -> Array:
    """Ages at which PM is due, by Kaplan-Meier: a life that ended otherwise had its PM still to come."""
    if not lives.ended_by_pm.any():
        return np.full(count, np.inf)
    ages = lives.lengths * np.where(lives.ended_by_pm, 1, 1 - 1e-9)
    cdf = stats.ecdf(stats.CensoredData.right_censored(ages, ~lives.ended_by_pm)).cdf
    return np.asarray(np.append(cdf.quantiles, np.inf)[np.searchsorted(cdf.probabilities, rng.random(count))])
