"""A study of `cox` on `tbm_weibull`, as a whole command on two cores."""

import os
import time
from collections.abc import Iterator

from benchmarks.speed.command import draw_seconds, run, scratch
from benchmarks.speed.timing import Figure

_MACHINES = 1_000


def measure(scale: float) -> Iterator[Figure]:
    replications = max(int(100 * scale), 2)
    words = [
        *("benchmarks", "+preset=tbm_weibull", f"splits.train.machines={_MACHINES}"),
        *(f"replications={replications}", "estimators=[cox]", "predict=false", "execution.workers=2"),
    ]
    with scratch() as folder:
        draw, before = draw_seconds(time.process_time), os.times()
        cost = run([*words, f"output.dir={folder / 'out'}"])
        after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    cpu_draws, machines = 2 * cpu / (draw + draw_seconds(time.process_time)), replications * _MACHINES
    what = f"A study of cox, {replications:,} times {_MACHINES:,} machines"
    yield Figure(what, cost.draws / machines, "draws a machine", "at most 1,000")
    yield Figure("  on two cores", cost.seconds, "seconds")
    yield Figure("  CPU time of all its processes", cpu_draws / machines, "draws a machine")
