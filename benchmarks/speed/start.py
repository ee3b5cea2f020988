"""The CPU time that `dataset=` takes before its first fit, beside importing the libraries that it cannot do without."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.speed.command import generate, scratch
from benchmarks.speed.timing import Figure

_STOP = """
import os, runpy, time
def stop(*_):
    print(time.process_time(), flush=True)
    os._exit(0)
from generator.internal.shell import tune_process
tune_process()
"""
_LIBRARIES = "import pandas, pyarrow.parquet, pydantic, scipy.special; stop()"
_COMMAND = """
from benchmarks.estimators.readings import Readings
Readings.fit = stop
runpy.run_module("benchmarks", run_name="__main__")
"""


def _cpu_seconds(code: str, *words: str) -> float:
    command = [sys.executable, "-c", _STOP + code, *words]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def measure(scale: float) -> Iterator[Figure]:
    with scratch() as folder:
        generate("cbm_gamma", max(int(2_000 * scale), 2), folder / "data")
        words = f"dataset={folder / 'data'}", "estimators=[readings]", f"output.dir={folder / 'out'}"
        pairs = [(_cpu_seconds(_COMMAND, *words), _cpu_seconds(_LIBRARIES)) for _ in range(5)]
    ours, libraries = map(min, zip(*pairs, strict=True))
    yield Figure("dataset=cbm_gamma with readings, before its first fit", ours, "CPU seconds")
    yield Figure("  against importing pandas, PyArrow, pydantic, scipy.special", ours / libraries, "times")
