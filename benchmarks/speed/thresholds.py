"""The threshold sweep beside a plain loop that simulates each threshold on its own."""

import random
from collections.abc import Iterator

import numpy as np

from benchmarks.own_data.thresholds.sweep import LifeModel
from benchmarks.speed.timing import Figure, seconds
from generator.measured.noise import Increments
from generator.measured.resampling import Resampler

_FAILURE_LEVEL, _PM_COST, _FAILURE_COST = 54.0, 100.0, 1600.0


def plain_loop(increments: list[float], thresholds: list[float], paths: int) -> list[float]:
    rng, rates = random.Random(0), []
    for threshold in thresholds:
        cost = time = 0.0
        for _ in range(paths):
            level = 0.0
            while level < threshold:
                level += rng.choice(increments)
                time += 1
            cost += _FAILURE_COST if level >= _FAILURE_LEVEL else _PM_COST
        rates.append(cost / time)
    return rates


def measure(scale: float) -> Iterator[Figure]:
    amounts, paths = np.random.default_rng(0).exponential(3.0, 1600), max(int(10_000 * scale), 10)
    thresholds, zeros = np.linspace(0, _FAILURE_LEVEL, 101)[1:], np.zeros(len(amounts))

    def swept() -> object:
        wear = Resampler.of(Increments(zeros, amounts, zeros + 1, zeros > 0, zeros), np.empty(0))
        model = LifeModel(wear, np.zeros(1), np.array([_FAILURE_LEVEL]))
        return model.sweep(thresholds, paths, np.random.default_rng(0)).table(_PM_COST, _FAILURE_COST, 1.0)

    ratio = seconds(lambda: plain_loop(amounts.tolist(), thresholds.tolist(), paths)) / seconds(swept, 5)
    yield Figure(
        f"Threshold sweep, {paths:,} paths against 100 thresholds",
        ratio,
        "times a plain loop",
        "at least 100",
    )
