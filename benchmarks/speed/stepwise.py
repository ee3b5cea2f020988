"""`cbm_combined`, whose shocks follow the level, so that the engine goes step by step."""

from collections.abc import Iterator

from benchmarks.speed.command import scratch
from benchmarks.speed.fleets import CBM_MACHINES, CBM_STEPS, headline
from benchmarks.speed.timing import Figure


def measure(scale: float) -> Iterator[Figure]:
    machines = max(int(CBM_MACHINES * scale), 2)
    with scratch() as folder:
        yield from headline(
            "cbm_combined", machines, machines * CBM_STEPS, "step", "at most 5", folder / "data"
        )
