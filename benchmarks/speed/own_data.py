"""The speed of `fit` and `thresholds`, on noiseless readings of `cbm_gamma`."""

import random
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.own_data.thresholds.sweep import LifeModel
from benchmarks.speed.timing import Measurement, run, scratch, seconds
from generator import simulate
from generator.measured.noise import Increments
from generator.measured.resampling import Resampler

_FAILURE_LEVEL, _PM_COST, _FAILURE_COST = 54.0, 100.0, 1600.0
_READINGS_A_MACHINE = 500


def _readings(count: float) -> pd.DataFrame:
    """With the preset's PM, and no event column."""
    machines = max(round(count / _READINGS_A_MACHINE), 2)
    changes = {"splits.train.machines": machines, "splits.test.machines": 1, "model.noise": "none"}
    return simulate("cbm_gamma", changes).table("readings")


def _on_file(
    words: list[str], table: pd.DataFrame, *, draws: str = "", seconds: str = ""
) -> Iterator[Measurement]:
    """`draws` and `seconds` are the targets, if any."""
    with scratch() as folder:
        file, out = folder / "readings.csv", folder / "out"
        table.to_csv(file, index=False)
        cost = run(["benchmarks", *words, str(file), "--out", str(out)], out, repeats=3)
    yield Measurement(
        f"{words[0]} on {len(table):,} readings", cost.draws / len(table), "draws a reading", draws
    )
    yield Measurement("  the whole command", cost.seconds, "seconds", seconds)


def fit(factor: float) -> Iterator[Measurement]:
    """`fit` on a large file of readings."""
    return _on_file(["fit"], _readings(300_000 * factor), draws="at most 600")


def resampling(factor: float) -> Iterator[Measurement]:
    """`thresholds` on a large file of readings, with its 200 bootstrap replicates."""
    words = ["thresholds", "--pm-cost=100", "--failure-cost=1600"]
    return _on_file(words, _readings(50_000 * factor), seconds="at most 7.6")


def _plain_loop(increments: list[float], thresholds: list[float], paths: int) -> list[float]:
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


def thresholds(factor: float) -> Iterator[Measurement]:
    """The threshold sweep beside a plain loop that simulates each threshold on its own."""
    amounts, paths = np.random.default_rng(0).exponential(3.0, 1600), max(int(10_000 * factor), 10)
    thresholds, zeros = np.linspace(0, _FAILURE_LEVEL, 101)[1:], np.zeros(len(amounts))

    def swept() -> object:
        wear = Resampler.of(Increments(zeros, amounts, zeros + 1, zeros > 0, zeros), np.empty(0))
        model = LifeModel(wear, np.zeros(1), np.array([_FAILURE_LEVEL]))
        return model.sweep(thresholds, paths, np.random.default_rng(0)).table(_PM_COST, _FAILURE_COST, 1.0)

    ratio = seconds(lambda: _plain_loop(amounts.tolist(), thresholds.tolist(), paths)) / seconds(swept, 5)
    yield Measurement(
        f"Threshold sweep, {paths:,} paths against 100 thresholds",
        ratio,
        "times a plain loop",
        "at least 100",
    )
