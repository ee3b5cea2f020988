"""Timing a function, or a whole command in draws.

A draw is what NumPy takes on one thread for one `standard_gamma(0.05)` and two `standard_normal` values: the
randomness in one step of `cbm_gamma`, and so close to the floor for one core.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np

from generator.support.errors import WearbenchError

_DRAWS = 10**6


@dataclass(frozen=True)
class Measurement:
    what: str
    value: float
    unit: str
    target: str = ""


def seconds(
    work: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The best of several runs, since interference only ever adds time."""
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


@dataclass(frozen=True)
class Cost:
    seconds: float
    draws: float
    megabytes: float  # peak memory; NaN where the system does not report it
    cpu_seconds: float  # of all its threads; NaN likewise


def draw_seconds(clock: Callable[[], float] = time.perf_counter) -> float:
    rng, gammas, normals = np.random.default_rng(0), np.ones(_DRAWS), np.ones(2 * _DRAWS)
    times = [
        seconds(lambda: (rng.standard_gamma(0.05, out=gammas), rng.standard_normal(out=normals)), clock=clock)
        for _ in range(3)
    ]
    return median(times) / _DRAWS


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="wearbench-speed-") as folder:
        yield Path(folder)


def run(words: Sequence[str], out: Path | None = None, repeats: int = 1) -> Cost:
    """The median cost of `python -m WORDS`, each run set against draws timed just before and after it.

    `out` is removed before each run.
    """
    costs = []
    for _ in range(repeats):
        if out:
            shutil.rmtree(out, ignore_errors=True)
        before = draw_seconds()
        elapsed, megabytes, cpu = _timed([sys.executable, "-m", *words])
        costs.append((elapsed, 2 * elapsed / (before + draw_seconds()), megabytes, cpu))
    return Cost(*map(median, zip(*costs, strict=True)))


def _timed(command: list[str]) -> tuple[float, float, float]:
    meter = [sys.executable, "-I", str(Path(__file__).with_name("meter.py"))]
    done = subprocess.run([*meter, *command], capture_output=True, text=True)
    if done.returncode:
        raise WearbenchError(f"python {' '.join(command[1:])} failed: {done.stderr[-300:]}")
    elapsed, megabytes, cpu = map(float, done.stdout.split())
    return elapsed, megabytes, cpu


def split_sizes(machines: int) -> list[str]:
    """The overrides for a fleet that is split four to one, as the presets are."""
    test = max(machines // 5, 1)
    return [f"splits.train.machines={max(machines - test, 1)}", f"splits.test.machines={test}"]


def generate(
    preset: str, machines: int, out: Path, *overrides: str, workers: int = 2, repeats: int = 1
) -> Cost:
    """A fleet with every table."""
    settings = [*split_sizes(machines), f"output.dir={out}", f"execution.workers={workers}"]
    return run(["generator", f"+preset={preset}", *settings, *overrides], out, repeats)
