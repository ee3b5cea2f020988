"""`thresholds` on a large file of readings, with its 200 resamples of the lives."""

from collections.abc import Iterator

from benchmarks.speed.readings import on_file, readings
from benchmarks.speed.timing import Figure


def measure(scale: float) -> Iterator[Figure]:
    words = ["thresholds", "--pm-cost=100", "--failure-cost=1600"]
    return on_file(words, readings(50_000 * scale), seconds="at most 7.6")
