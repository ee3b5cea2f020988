"""How far generation is from its limit: drawing its random numbers, and writing and hashing its bytes.

All is in CPU time, summed over the threads.
"""

import hashlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import generator
from benchmarks.speed.command import generate, scratch, split_sizes
from benchmarks.speed.fleets import CBM_MACHINES, TBM_MACHINES
from benchmarks.speed.timing import Figure
from generator.dataset.split import Facts


class _TimedStream:
    """Stands in for a NumPy generator, and adds the time of each call to `spent`."""

    def __init__(self, rng: np.random.Generator, spent: list[float]) -> None:
        self._rng, self._spent = rng, spent

    def __getattr__(self, name: str) -> Any:
        def timed(*arguments: Any, **options: Any) -> Any:
            started = time.thread_time()
            values = getattr(self._rng, name)(*arguments, **options)
            self._spent.append(time.thread_time() - started)
            return values

        return timed


def _drawing(preset: str, machines: int, out: Path) -> float:
    """The seconds inside NumPy's generators while the fleet is made: the very calls of the engine."""
    spent: list[float] = []
    real = np.random.Generator
    with patch.object(np.random, "Generator", lambda bits: _TimedStream(real(bits), spent)):
        generator.generate(preset, [*split_sizes(machines), "execution.workers=1"], out=out)
    return sum(spent)


def _writing_and_hashing(dataset: Path, copy: Path) -> tuple[float, float]:
    """The seconds to write each finished Parquet file from memory in one call, and to take its SHA-256."""
    copy.mkdir()
    writing = hashing = 0.0
    for number, part in enumerate(Facts(generator.load(dataset)).parts):
        content = (dataset / part.path).read_bytes()
        started = time.thread_time()
        (copy / str(number)).write_bytes(content)
        written = time.thread_time()
        hashlib.sha256(content)
        writing, hashing = writing + written - started, hashing + time.thread_time() - written
    return writing, hashing


def measure(scale: float) -> Iterator[Figure]:
    for preset, size in (("cbm_gamma", CBM_MACHINES), ("tbm_weibull", TBM_MACHINES)):
        machines = max(int(size * scale), 2)
        with scratch() as folder:
            whole = generate(preset, machines, folder / "command", repeats=3).cpu_seconds
            drawing = _drawing(preset, machines, folder / "timed")
            writing, hashing = _writing_and_hashing(folder / "timed", folder / "copy")
        yield Figure(f"{preset}, {machines:,} machines, the whole command", whole, "CPU s")
        yield Figure("  drawing its random numbers", drawing, "CPU s")
        yield Figure("  writing its bytes", writing, "CPU s")
        yield Figure("  hashing them", hashing, "CPU s")
        yield Figure("  the command against those three", whole / (drawing + writing + hashing), "times")
