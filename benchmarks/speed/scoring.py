"""The peak memory of `dataset=` with the default estimators, on `tbm_weibull`."""

from collections.abc import Iterator

from benchmarks.speed.command import Cost, generate, run, scratch
from benchmarks.speed.timing import Figure


def _scoring(machines: int) -> Cost:
    with scratch() as folder:
        generate("tbm_weibull", machines, folder / "data")
        return run(["benchmarks", f"dataset={folder / 'data'}", f"output.dir={folder / 'out'}"])


def measure(scale: float) -> Iterator[Figure]:
    machines = max(int(100_000 * scale), 100)
    small, large = _scoring(machines), _scoring(3 * machines)
    what = f"Default estimators on tbm_weibull, {machines:,} machines"
    yield Figure(what, small.megabytes, "MB at the peak", "under 1,000")
    yield Figure(
        "  memory for three times as many", large.megabytes / small.megabytes, "times", "at most 1.3"
    )
    yield Figure("  time for three times as many", large.draws / small.draws, "times", "about 3")
