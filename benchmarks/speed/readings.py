"""Timing a command on a file of noiseless readings of `cbm_gamma`."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.speed.command import run, scratch
from benchmarks.speed.timing import Figure
from generator import simulate

_READINGS_A_MACHINE = 500


def readings(count: float) -> pd.DataFrame:
    """With the preset's PM, and no event column."""
    machines = max(round(count / _READINGS_A_MACHINE), 2)
    changes = {"splits.train.machines": machines, "splits.test.machines": 1, "model.noise": "none"}
    return simulate("cbm_gamma", changes).table("readings")


def on_file(words: list[str], table: pd.DataFrame, *, draws: str = "", seconds: str = "") -> Iterator[Figure]:
    """`draws` and `seconds` are the targets, if any."""
    with scratch() as folder:
        file, out = folder / "readings.csv", folder / "out"
        table.to_csv(file, index=False)
        cost = run(["benchmarks", *words, str(file), "--out", str(out)], out, repeats=3)
    yield Figure(f"{words[0]} on {len(table):,} readings", cost.draws / len(table), "draws a reading", draws)
    yield Figure("  the whole command", cost.seconds, "seconds", seconds)
