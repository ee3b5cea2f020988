"""The speed and memory of the oracle, a study and an evaluation."""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Iterator

from benchmarks.data.observed import Observed
from benchmarks.oracle.truth import Truth
from benchmarks.speed.timing import Cost, Measurement, draw_seconds, generate, run, scratch
from benchmarks.tasks.remaining_life import RemainingLife
from generator import simulate
from generator.dataset.split import Split

_STUDY_MACHINES = 1_000
_STOP = """
import os, runpy, time
def stop(*_):
    print(time.process_time(), flush=True)
    os._exit(0)
from generator.support.process import tune_process
tune_process()
"""
_LIBRARIES = "import pandas, pyarrow.parquet, pydantic, scipy.special; stop()"
_COMMAND = """
from benchmarks.estimators.readings import Readings
Readings.fit = stop
runpy.run_module("benchmarks", run_name="__main__")
"""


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


def oracle(factor: float) -> Iterator[Measurement]:
    """True remaining lives and both references, for the questions of `cbm_hidden_pace`."""
    count = max(int(1000 * factor), 2)
    split = _test_split(count)
    before, started = draw_seconds(time.process_time), time.process_time()
    _examine(split)
    spent = time.process_time() - started
    draws = 2 * spent / (before + draw_seconds(time.process_time))
    yield Measurement(
        f"Truth, floor and oracle, {count:,} questions", draws / 1e6, "million draws", "at most 200"
    )
    yield Measurement("  on one core", spent, "seconds")
    yield Measurement("  memory that they allocate", _peak_megabytes(split), "MB at the peak")


def study(factor: float) -> Iterator[Measurement]:
    """A study of `cox` on `tbm_weibull`, as a whole command on two cores."""
    replications = max(int(100 * factor), 2)
    words = [
        *("benchmarks", "+preset=tbm_weibull", f"splits.train.machines={_STUDY_MACHINES}"),
        *(f"replications={replications}", "estimators=[cox]", "predict=false", "execution.workers=2"),
    ]
    with scratch() as folder:
        draw, before = draw_seconds(time.process_time), os.times()
        cost = run([*words, f"output.dir={folder / 'out'}"])
        after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    cpu_draws, machines = 2 * cpu / (draw + draw_seconds(time.process_time)), replications * _STUDY_MACHINES
    what = f"A study of cox, {replications:,} times {_STUDY_MACHINES:,} machines"
    yield Measurement(what, cost.draws / machines, "draws a machine", "at most 1,000")
    yield Measurement("  on two cores", cost.seconds, "seconds")
    yield Measurement("  CPU time of all its processes", cpu_draws / machines, "draws a machine")


def _cpu_seconds(code: str, *words: str) -> float:
    command = [sys.executable, "-c", _STOP + code, *words]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def start(factor: float) -> Iterator[Measurement]:
    """The CPU time of `dataset=` before its first fit, beside that of importing the libraries it needs."""
    with scratch() as folder:
        generate("cbm_gamma", max(int(2_000 * factor), 2), folder / "data")
        words = f"dataset={folder / 'data'}", "estimators=[readings]", f"output.dir={folder / 'out'}"
        pairs = [(_cpu_seconds(_COMMAND, *words), _cpu_seconds(_LIBRARIES)) for _ in range(5)]
    ours, libraries = map(min, zip(*pairs, strict=True))
    yield Measurement("dataset=cbm_gamma with readings, before its first fit", ours, "CPU seconds")
    yield Measurement(
        "  against importing pandas, PyArrow, pydantic, scipy.special", ours / libraries, "times"
    )


def _scoring(machines: int) -> Cost:
    with scratch() as folder:
        generate("tbm_weibull", machines, folder / "data")
        return run(["benchmarks", f"dataset={folder / 'data'}", f"output.dir={folder / 'out'}"])


def scoring(factor: float) -> Iterator[Measurement]:
    """The peak memory of `dataset=` with the default estimators, on `tbm_weibull`."""
    machines = max(int(100_000 * factor), 100)
    small, large = _scoring(machines), _scoring(3 * machines)
    what = f"Default estimators on tbm_weibull, {machines:,} machines"
    yield Measurement(what, small.megabytes, "MB at the peak", "under 1,000")
    yield Measurement(
        "  memory for three times as many", large.megabytes / small.megabytes, "times", "at most 1.3"
    )
    yield Measurement("  time for three times as many", large.draws / small.draws, "times", "about 3")
