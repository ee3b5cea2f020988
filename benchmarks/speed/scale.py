"""Time and peak memory at ten times the fleet. At full size this needs 12 GB of temporary space."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.speed.command import Cost, generate, run, scratch
from benchmarks.speed.fleets import CBM_MACHINES, TBM_MACHINES
from benchmarks.speed.timing import Figure


def _tenfold(what: str, machines: int, cost: Callable[[int], Cost]) -> Iterator[Figure]:
    small, large = cost(machines), cost(10 * machines)
    yield Figure(f"{what}, {10 * machines:,} machines", large.megabytes, "MB at the peak", "under 1,000")
    yield Figure(
        "  memory, against a tenth of them", large.megabytes / small.megabytes, "times", "at most 1.3"
    )
    yield Figure("  time, against a tenth of them", large.draws / small.draws, "times", "about 10")


def _reading(folder: Path, words: str, machines: int) -> Cost:
    data, out = folder / str(machines), folder / "out"
    if not data.exists():
        generate("cbm_gamma", machines, data)
    return run([word.format(data=data, out=out) for word in words.split()], out)


def measure(scale: float) -> Iterator[Figure]:
    for preset, machines in (("cbm_gamma", CBM_MACHINES), ("tbm_weibull", TBM_MACHINES)):
        with scratch() as folder:
            writing = partial(generate, preset, out=folder / "data")
            yield from _tenfold(preset, max(int(machines * scale), 2), writing)
    readers = {
        "verify": "generator verify {data}",
        "export --layout rul": "generator export {data} {out} --layout rul --format parquet",
        "increments and readings": "benchmarks dataset={data} estimators=[increments,readings] output.dir={out}",
    }
    with scratch() as folder:
        for what, words in readers.items():
            yield from _tenfold(what, max(int(8_000 * scale), 2), partial(_reading, folder, words))
