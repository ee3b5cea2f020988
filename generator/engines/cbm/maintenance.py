"""The events of a condition-based fleet: what an imperfect repair leaves, and what each event costs.

A repair keeps a fraction U of what it can reach. A major one leaves U · level, as Kijima II does to a virtual age.
A minor one leaves last + U · (level − last), as Kijima I does, where `last` is what the previous maintenance left.
"""

from functools import partial

import numpy as np

from generator.config.schema.cbm import (
    BetaRepair,
    CbmModel,
    ProportionalRepair,
    Repair,
    RepairCost,
    RepairForm,
)
from generator.engines.shared.block import Block, Pool
from generator.engines.shared.callables import State, call
from generator.engines.shared.costs import gamma_cost, mean_cost
from generator.engines.shared.effects import Values, multiplier, select
from generator.support.arrays import Array

EVENTS = (*CbmModel.EVENTS, "end")
FAILURE, PERFECT_PM, IMPERFECT_PM, END = range(4)
TRIGGERS = ("level", "schedule", "still_above_level")
NO_TRIGGER, LEVEL, SCHEDULE, STILL_ABOVE = range(-1, 3)
DEPTHS = ("minor", "major")


def _fraction_left(form: RepairForm, rng: np.random.Generator, n: int) -> Array:
    if isinstance(form, ProportionalRepair):
        return np.full(n, 1 - form.rho)
    return rng.beta(form.a, form.b, n) if isinstance(form, BetaRepair) else rng.random(n)


class Repairer:
    def __init__(self, repair: Repair, block: Block) -> None:
        self._repair, self._rule_stream = repair, block.stream("repair.rule")
        self._depth = Pool(block, "repair.p_major", lambda rng, n: rng.random(n))
        self._minor = Pool(block, "repair.minor", partial(_fraction_left, repair.minor))
        self._major = Pool(block, "repair.major", partial(_fraction_left, repair.major))

    def __call__(self, rows: Array, time: Array, upper: Array, last: Array, z: Values) -> tuple[Array, Array]:
        """The level that each repair leaves, and its index in `DEPTHS` (−1 if it is neither)."""
        if self._repair.rule:
            state = State(time.copy(), self._rule_stream, z, last.copy(), upper.copy())
            return call(self._repair.rule, state, "repair.rule"), np.full(len(rows), -1)
        major = self._depth.take(rows) < self._repair.p_major
        after = np.where(
            major, self._major.take(rows) * upper, last + self._minor.take(rows) * (upper - last)
        )
        nothing_gained = (upper <= 0) | (upper <= last)
        return np.where(nothing_gained, 0.0, after), np.where(nothing_gained, -1, major)


def effectiveness(before: Array, after: Array) -> Array:
    """The fraction of the level that maintenance removed; 0 where there was none."""
    return np.divide(before - after, before, out=np.zeros_like(before), where=before > 0)


def _before_noise(cost: RepairCost, removed: Array, z: Values) -> Array:
    fixed = cost.fixed * multiplier(cost.effects, z, "repair.cost.effects")
    return np.asarray(fixed + cost.variable * np.maximum(removed, 0.0) ** cost.curvature)


def drawn_costs(model: CbmModel, event: Array, removed: Array, z: Values, block: Block) -> Array:
    """The cost of each event, of which `removed` is the effectiveness and `z` the covariates."""
    cost = np.zeros(len(event))
    for code, key, spec in (
        (FAILURE, "failure.cost", model.failure.cost),
        (PERFECT_PM, "pm.cost", model.pm.cost),
    ):
        at = np.flatnonzero(event == code)
        cost[at] = gamma_cost(spec, select(z, at), block.stream(key), len(at))
    at, repair = np.flatnonzero(event == IMPERFECT_PM), model.repair.cost
    noise = repair.noise_sd * block.stream("repair.cost").standard_normal(len(at))
    cost[at] = np.maximum(_before_noise(repair, removed[at], select(z, at)) + noise, 0.0)
    return cost


def expected_costs(model: CbmModel, event: Array, removed: Array, z: Values) -> Array:
    """The means of `drawn_costs`. A repair's is that of a normal censored at 0: m Φ(m / sd) + sd φ(m / sd)."""
    cost = np.where(event == FAILURE, mean_cost(model.failure.cost, z), mean_cost(model.pm.cost, z))
    if len(at := np.flatnonzero(event == IMPERFECT_PM)):
        cost[at] = m = _before_noise(model.repair.cost, removed[at], select(z, at))
        if sd := model.repair.cost.noise_sd:
            from scipy.special import ndtr  # slow to import

            cost[at] = m * ndtr(m / sd) + sd * np.exp(-((m / sd) ** 2) / 2) / np.sqrt(2 * np.pi)
    return cost
