"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993), for several machines side by side.

    x_t ~ p(x_t | x_{t−1}),   w_t = w_{t−1} · p(y_t | x_t)

Here x is the level with the hidden covariates, and y all that a step shows. Particles are resampled when their
effective sample size falls. A family is the descendants of one particle.
"""

import numpy as np

from benchmarks.oracle.cbm.cloud import Cloud, by_family, effective_size, inherited, resample, weights_of
from benchmarks.oracle.cbm.covariates import FIXED, PER_STEP, set_covariates
from benchmarks.oracle.cbm.growth import Growth, grow, search
from benchmarks.oracle.cbm.maintenance import begin_life, maintain
from benchmarks.oracle.cbm.moves import ENOUGH_FOR_TAILS, SUMS, THIS_LIFE, may_lag, move
from benchmarks.oracle.cbm.roles import Roles
from benchmarks.oracle.cbm.steps import IMPERFECT_PM, NO_EVENT, Steps
from generator.support.arrays import Array

# A filter has collapsed if its particles, or their families, have a smaller effective sample size than these.
_MIN_ESS, _MIN_ESS_ON_THE_WAY, _MIN_ESS_AT_THE_END = 20, 10, 50
_MIXED = 0.5  # the fraction of the level's variance that may still lie between families
_EAGERLY_BELOW, _RESAMPLE_BELOW, _SEARCH_BELOW = 4 / 5, 1 / 2, 1 / 8  # of the particles


def run_filter(
    roles: Roles,
    all_steps: Steps,
    first: Array,
    last: Array,
    level: Array,
    particles: int,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Cloud, Array, float]:
    """For each run of steps from `first` to `last`, equally weighted draws at its end, and whether it collapsed.
    Also the shortfall: at least how many times as many particles they need, where that is known, or else 1.

    A run starts where a life does, unless its `level` is a number. If anything hidden is fixed, that is the first life.
    """
    order = np.argsort(first - last, kind="stable")  # the longest first, so that those still running lead
    first, lengths = first[order], (last - first)[order] + 1
    keys = ["level", "log_weight", "family", *_extras(roles, all_steps, first, lengths)]
    cloud = _blank(keys, roles.hidden, (len(first), particles))
    result = _blank([key for key in keys if key in ("level", "peak")], roles.hidden, (len(first), draws))
    running = _Filter(roles, cloud, rng)
    collapsed = running.collapsed
    for done in range(lengths[0]):
        steps = all_steps[first[lengths > done] + done]
        if done == 0:
            set_covariates(roles, FIXED, cloud, steps, rng)
        running.begin(steps)
        if done == 0:
            np.copyto(cloud.own["level"], level[order, None], where=~np.isnan(level[order, None]))
        running.advance(steps)
        if len(ended := np.flatnonzero(lengths == done + 1)):
            result[order[ended]] = running.finish(ended, steps[ended], draws)
        if running.collapsed.all():
            break
    return result, collapsed[np.argsort(order)], running.shortfall()


def _extras(roles: Roles, all_steps: Steps, first: Array, lengths: Array) -> list[str]:
    """What the particles must carry for these runs. Each array costs time at every resampling."""
    runs = zip(first, first + lengths, strict=True)
    wanted = {
        "left": any((all_steps.event[start:stop] == IMPERFECT_PM).any() for start, stop in runs),
        "peak": not isinstance(roles.model.failure.level, float),
        **dict.fromkeys(SUMS, bool(roles.movable)),
    }
    return [key for key in wanted if wanted[key]]


def _blank(keys: list[str], hidden: list[str], shape: tuple[int, int]) -> Cloud:
    return Cloud(*({name: np.zeros(shape) for name in names} for names in (keys, hidden)))


class _Filter:
    """`collapsed` has an entry for each machine still running. It is a view, so earlier views see it change."""

    def __init__(self, roles: Roles, cloud: Cloud, rng: np.random.Generator) -> None:
        self._roles, self._cloud, self._rng = roles, cloud, rng
        self._count = cloud.shape[1]
        # Moves come with resampling, and a frailty in a tail needs them often.
        self._resample_below = (
            _EAGERLY_BELOW if roles.movable and self._count >= ENOUGH_FOR_TAILS else _RESAMPLE_BELOW
        )
        self.collapsed = np.zeros(cloud.shape[0], dtype=bool)
        self._new_families(np.arange(cloud.shape[0]))

    def begin(self, steps: Steps) -> None:
        if len(rows := np.flatnonzero(steps.start.time == steps.start.born)):
            part = self._cloud[rows]
            begin_life(self._roles, part, steps[rows], self._rng)
            self._cloud[rows] = part
            if not self._roles.fixed:
                self._new_families(rows)

    def advance(self, steps: Steps) -> None:
        roles, cloud, rng = self._roles, self._cloud, self._rng
        set_covariates(roles, PER_STEP, cloud, steps, rng)
        weights, ess = self._grow(steps)
        self.collapsed |= ess < _MIN_ESS
        if len(rows := np.flatnonzero((ess < self._resample_below * self._count) & ~self.collapsed)):
            self._check_families(rows, weights[rows], _MIN_ESS_ON_THE_WAY)
            cloud[rows] = self._resampled(rows, weights[rows], steps[rows], self._count)
        for row in np.flatnonzero(steps.event != NO_EVENT)[:, None]:
            if not (roles.fixed or roles.per_life):
                self._check_families(row, weights_of(cloud.own["log_weight"][row]), _MIN_ESS_ON_THE_WAY)
                self._new_families(row)
            part = cloud[row]
            maintain(roles, part, steps[row], rng)
            cloud[row] = part

    def finish(self, rows: Array, steps: Steps, draws: int) -> Cloud:
        """Draw from the last machines, and go on without them."""
        weights = weights_of(self._cloud.own["log_weight"][rows])
        self._check_families(rows, weights, _MIN_ESS_AT_THE_END)
        weights[self.collapsed[rows]] = 1.0
        drawn = self._resampled(rows, weights, steps, draws)
        self.collapsed[rows] |= may_lag(self._roles, drawn, self._count)
        self._cloud, self.collapsed = self._cloud[: rows[0]], self.collapsed[: rows[0]]
        return drawn

    def shortfall(self) -> float:
        """Beside a fixed covariate that cannot be moved, lost families never return, and the number that are
        left is in proportion to the particles. So a collapse on the way shows how many the end would need.
        """
        if not len(self.collapsed) or self._roles.unmoved.isdisjoint(self._roles.fixed):
            return 1.0
        own = self._cloud.own
        families = effective_size(by_family(own["family"], weights_of(own["log_weight"])))
        return _MIN_ESS_AT_THE_END / max(float(families.max()), 1.0)

    def _grow(self, steps: Steps) -> tuple[Array, Array]:
        """Take the level to the end of the step. Returns the weights, and their effective sample size."""
        roles, cloud = self._roles, self._cloud
        grown = grow(roles, cloud, steps, self._rng)
        weights = weights_of(grown.log_weight)
        ess = effective_size(weights)
        surprised = (ess < _SEARCH_BELOW * self._count) & ~self.collapsed
        rows = np.flatnonzero(surprised & (roles.level_wanders and roles.noise > 0))[:, None]
        before = [cloud[row] for row in rows]
        _apply(cloud, grown)
        for row, part in zip(rows, before, strict=True):
            has_parents = effective_size(weights_of(part.own["log_weight"])) >= _MIN_ESS
            found = search(roles, part, steps[row], self._rng) if has_parents else None
            if found and effective_size(by_family(found[0], np.ones(part.shape))) >= _MIN_ESS:
                part = part.copies(found[0])
                _apply(part, found[1])
                move(roles, part, steps[row], self._rng)
                cloud[row], weights[row], ess[row] = part, 1.0, self._count
            else:
                self.collapsed[row] = True
        return weights, ess

    def _resampled(self, rows: Array, weights: Array, steps: Steps, count: int) -> Cloud:
        shift = (rows - np.arange(len(rows)))[:, None] * self._count
        part = self._cloud.copies(resample(weights, count, self._rng) + shift)
        move(self._roles, part, steps, self._rng)
        return part

    def _check_families(self, rows: Array, weights: Array, fewest: int) -> None:
        """Few families do less harm as their members drift apart. Once they have, each founds a new one."""
        family, level = (self._cloud.own[key][rows] for key in ("family", "level"))
        between = np.ones(len(rows)) if self._roles.unmoved else inherited(family, weights, level)
        self.collapsed[rows] |= effective_size(by_family(family, weights)) < np.fmax(
            fewest * between, _MIN_ESS_ON_THE_WAY
        )
        self._new_families(rows[between < _MIXED])

    def _new_families(self, rows: Array) -> None:
        self._cloud.own["family"][rows] = np.arange(self._count)


def _apply(cloud: Cloud, grown: Growth) -> None:
    cloud.own |= {"log_weight": grown.log_weight, "level": grown.level}
    if "peak" in cloud.own:
        np.maximum(cloud.own["peak"], grown.level, out=cloud.own["peak"])
    for key, term in zip(THIS_LIFE, grown.terms, strict=False):
        cloud.own[key] += term
