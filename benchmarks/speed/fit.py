"""`fit` on a large file of readings."""

from collections.abc import Iterator

from benchmarks.speed.readings import on_file, readings
from benchmarks.speed.timing import Figure


def measure(scale: float) -> Iterator[Figure]:
    return on_file(["fit"], readings(300_000 * scale), draws="at most 600")
