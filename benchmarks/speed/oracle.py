"""True remaining lives and both references, for the questions of `cbm_hidden_pace`."""

import time
import tracemalloc
from collections.abc import Iterator

from benchmarks.data.observed import Observed
from benchmarks.oracle.truth import Truth
from benchmarks.speed.command import draw_seconds
from benchmarks.speed.timing import Figure
from benchmarks.tasks.remaining_life import RemainingLife
from generator import simulate
from generator.dataset.split import Split


def _test_split(machines: int) -> Split:
    return Split(
        simulate("cbm_hidden_pace", {"splits.train.machines": 1, "splits.test.machines": machines}), "test"
    )


def _examine(split: Split) -> None:
    """One block at a time, as in a trial."""
    for block, piece in enumerate(Observed(split.design, split.readers, truth=True).pieces()):
        RemainingLife().exam(piece, Truth(split), split.stream(block, "questions/remaining_life"))


def _peak_megabytes(split: Split) -> float:
    tracemalloc.start()
    try:
        _examine(split)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def measure(scale: float) -> Iterator[Figure]:
    count = max(int(1000 * scale), 2)
    split = _test_split(count)
    before, started = draw_seconds(time.process_time), time.process_time()
    _examine(split)
    spent = time.process_time() - started
    draws = 2 * spent / (before + draw_seconds(time.process_time))
    yield Figure(f"Truth, floor and oracle, {count:,} questions", draws / 1e6, "million draws", "at most 200")
    yield Figure("  on one core", spent, "seconds")
    yield Figure("  memory that they allocate", _peak_megabytes(split), "MB at the peak")
