"""Imperfect repair and its cost."""

from functools import partial

import numpy as np

from generator.config.schema.cbm import BetaRepair, ProportionalRepair, Repair, RepairCost, RepairForm
from generator.engines.shared.block import Block, Pool
from generator.engines.shared.callables import State, call
from generator.engines.shared.effects import Values, multiplier
from generator.support.arrays import Array

DEPTHS = ("minor", "major")


def _share_left(form: RepairForm, rng: np.random.Generator, n: int) -> Array:
    if isinstance(form, ProportionalRepair):
        return np.full(n, 1 - form.rho)
    return rng.beta(form.a, form.b, n) if isinstance(form, BetaRepair) else rng.random(n)


class Repairer:
    def __init__(self, repair: Repair, block: Block) -> None:
        self._repair, self._rule_stream = repair, block.stream("repair.rule")
        self._depth = Pool(block, "repair.p_major", lambda rng, n: rng.random(n))
        self._minor = Pool(block, "repair.minor", partial(_share_left, repair.minor))
        self._major = Pool(block, "repair.major", partial(_share_left, repair.major))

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
    """The share of the level that maintenance removed; 0 where there was none."""
    return np.divide(before - after, before, out=np.zeros_like(before), where=before > 0)


def repair_cost(cost: RepairCost, removed: Array, z: Values, rng: np.random.Generator) -> Array:
    fixed = cost.fixed * multiplier(cost.effects, z, "repair.cost.effects")
    variable = cost.variable * np.maximum(removed, 0.0) ** cost.curvature
    return np.maximum(fixed + variable + cost.noise_sd * rng.standard_normal(len(removed)), 0.0)
