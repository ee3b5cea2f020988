"""Tests of what a bootstrap of increments assumes: stationary wear, no frailty, and independent restart levels."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import stats

from generator.measured.lives import Lives
from generator.measured.noise import LEVEL


def imperfect_maintenance(lives: Lives) -> bool:
    """Whether restart levels vary by more than noise explains."""
    return bool(
        lives.restarted.any()
        and lives.restart_levels.std() > 0.01 * np.ptp(lives.readings.level) + 1.5 * lives.error**0.5
    )


def restarts_differ(lives: Lives) -> bool:
    """Whether a PM and a failure leave different levels (Mann-Whitney test)."""
    by_kind = lives.restarts_by_kind
    if min(map(len, by_kind)) < 3 or np.ptp(np.concatenate(by_kind)) == 0:
        return False
    return bool(stats.mannwhitneyu(*by_kind).pvalue < LEVEL)


def uncertain_failure_level(lives: Lives) -> bool:
    """Whether some machine ran on at a reading clearly above one at which another failed.

    Failure readings alone do not show this, since each overshoots even a fixed level. Among many lives some
    pair of readings is far apart through noise alone, so the margin grows with their number.
    """
    if lives.failure_level is not None or not len(failures := lives.failure_levels):
        return False
    margin = stats.norm.isf(LEVEL / len(lives.first) ** 2) * (2 * lives.error) ** 0.5
    return bool(lives.readings.level[lives.survived].max() > failures.min() + margin)


def non_stationary(lives: Lives) -> bool:
    """Whether the wear rate differs between the low, middle and high third of the levels (log-rank tests)."""
    steps = lives.increments
    if lives.smooth:
        return _slopes_change(lives)
    # The level one reading earlier does not share this step's sensor noise.
    level = np.where(steps.follows, np.roll(steps.start, 1), np.nan) if lives.noise else steps.start
    if np.isfinite(level).sum() < 15:
        return False
    third = np.where(np.isnan(level), -1, np.searchsorted(np.nanquantile(level, [1 / 3, 2 / 3]), level))
    rate = np.round(steps.amount / steps.span / np.abs(steps.amount / steps.span).mean(), 9)
    at_cap = lives.capped & np.isclose(steps.start + steps.amount, lives.readings.level.max(), 1e-12, 0)
    rate[at_cap] -= 1e-8  # such a step was at least this large, and perhaps no larger
    groups = [
        stats.CensoredData.right_censored(rate[third == i], at_cap[third == i])
        for i in range(3)
        if np.sum(third == i) >= 5
    ]
    with np.errstate(all="ignore"):
        return any(stats.logrank(a, b).pvalue < LEVEL / 3 for a, b in combinations(groups, 2))


def _slopes_change(lives: Lives) -> bool:
    """Whether slopes, fitted to segments of each life, rise or fall along it.

    The segments share no reading. With stationary wear they could come in any order, which gives the variance.
    """
    wanted = int(np.clip(60 / len(lives.first), 4, 20))
    score = variance = scale = 0.0
    for first, last in zip(lives.first, lives.last, strict=True):
        if (count := min(wanted, (last - first) // 2)) < 2:
            continue
        rows = np.arange(last - (last - first) // count * count, last).reshape(count, -1)
        time, level = (
            v - v.mean(axis=1, keepdims=True) for v in (lives.readings.time[rows], lives.measured[rows])
        )
        slopes, place = (time * level).sum(axis=1) / (time**2).sum(axis=1), np.linspace(-0.5, 0.5, count)
        score, scale = score + slopes @ place, scale + slopes.mean() * (place @ place)
        variance += slopes.var(ddof=1) * (place @ place)
    return bool(abs(score) > max(stats.norm.isf(LEVEL / 2) * variance**0.5, 0.1 * abs(scale)))


def lives_differ(lives: Lives) -> bool:
    """Whether some lives wear faster than others throughout, which independent increments cannot give.

    Only each life's first few increments are compared, since a life that is stopped at a level has a
    mean increment that says little more than its length.
    """
    steps = lives.increments
    counts = np.bincount(steps.life)
    taken = max(int(np.quantile(counts[counts > 0], 0.1)) - 1, 0)
    starts = (np.cumsum(counts) - counts)[counts >= max(taken, 1)]
    if taken < 3 or len(starts) < 3:
        return False
    rates = (steps.amount / steps.span)[starts[:, None] + np.arange(taken)]
    if np.ptp(rates) <= 1e-9 * np.abs(rates).max():
        return False
    return bool(stats.kruskal(*rates).pvalue < LEVEL / 10)


UNEQUAL_LIVES = (
    "some lives wear faster than others throughout. Independent increments leave that out, and so understate "
    "early failures, unless covariates or zones explain it"
)


def warnings(lives: Lives, *, by_kind: bool = False, remedy: str = "") -> Iterator[str]:
    """Where the data go against drawing restart levels from one pool or, `by_kind`, from two.

    `remedy` is the setting that gives the two pools.
    """
    follows = np.flatnonzero(lives.restarted)
    after, before = lives.readings.level[lives.first[follows]], lives.readings.level[lives.last[follows - 1]]
    fresh = np.median(lives.readings.level[lives.first[~lives.restarted]])
    if 0 < len(follows) < 3 and abs(np.median(after) - fresh) > np.ptp(lives.readings.level) / 5:
        shown = lives.readings.converted
        yield (
            f"every simulated life restarts at about {shown(np.median(after)):.4g}, as after the {len(follows)} "
            f"maintenance(s) in the file, though machines begin at {shown(fresh):.4g}"
        )
    groups = [lives.after_pm[follows], lives.after_failure[follows]] if by_kind else [follows >= 0]
    for own in groups:
        if own.sum() < 6 or np.ptp(after[own]) == 0 or np.ptp(before[own]) == 0:
            continue
        if (found := stats.spearmanr(before[own], after[own])).pvalue < LEVEL:
            yield (
                f"restart levels depend on the level before maintenance (rank correlation {found.statistic:.2f}), "
                "but are drawn without regard to it"
            )
            break
    if not by_kind and restarts_differ(lives):
        means = [lives.readings.converted(levels.mean()) for levels in lives.restarts_by_kind]
        yield (
            f"restart levels differ between PM (mean {means[0]:.3g}) and failure (mean {means[1]:.3g}), but are "
            f"drawn from one pool{f'. To keep them apart: {remedy}' if remedy else ''}"
        )
