"""`fit` and `thresholds` on a file of noiseless readings of `cbm_gamma`, as whole commands."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.speed.command import run, scratch
from benchmarks.speed.timing import Figure
from generator import simulate

_READINGS_A_MACHINE = 500
_REPEATS = 3


def _readings(count: float, *, repairs: bool) -> pd.DataFrame:
    """Without `repairs`, machines run to failure and have a covariate, so that every wear process is fitted."""
    machines = max(round(count / _READINGS_A_MACHINE), 2)
    changes = {"splits.train.machines": machines, "splits.test.machines": 1, "model.noise": "none"}
    no_pm = {} if repairs else {"model.pm.level": None, "model.pm.interval": None}
    dataset = simulate("cbm_gamma", changes | no_pm)
    readings = dataset.table("readings")
    return (
        readings
        if repairs
        else readings.merge(dataset.table("machines")[["machine_id", "environment_class"]])
    )


def _figures(words: list[str], readings: pd.DataFrame, folder: Path, target: str) -> Iterator[Figure]:
    file, out = folder / "readings.csv", folder / "out"
    readings.to_csv(file, index=False)
    cost = run(["benchmarks", *words, str(file), "--out", str(out)], out, _REPEATS)
    what = f"{words[0]} on {len(readings):,} readings"
    yield Figure(what, cost.draws / len(readings), "draws a reading", target)
    yield Figure("  the whole command", cost.seconds, "seconds")


def measure(scale: float) -> Iterator[Figure]:
    costs = ["--pm-cost=100", "--failure-cost=1600"]
    with scratch() as folder:
        yield from _figures(["fit"], _readings(300_000 * scale, repairs=False), folder, "at most 600")
        yield from _figures(
            ["thresholds", *costs], _readings(50_000 * scale, repairs=True), folder, "at most 2,400"
        )
