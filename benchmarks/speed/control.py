"""The speed of running a fleet under a policy, in CPU time on one core."""

import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import generator
from benchmarks import Estimator, evaluate
from benchmarks.speed.timing import Measurement, draw_seconds, seconds

_PRESET, _THRESHOLD = "cbm_hidden_pace", 9.25


class _Threshold(Estimator):
    tasks = ("pm_timing",)

    def fit(self, data: Any) -> None:
        pass

    def decide(self, step: Any) -> Any:
        return step["observed"] >= _THRESHOLD


def _draws(work: Callable[[], object], repeats: int) -> float:
    before, spent = draw_seconds(time.process_time), seconds(work, repeats, time.process_time)
    return 2 * spent / (before + draw_seconds(time.process_time))


def environment(factor: float) -> Iterator[Measurement]:
    """Whole episodes of the vector environment under a threshold rule, with the drawing of their machines."""
    if find_spec("gymnasium") is None:
        return
    machines = max(int(8192 * factor), 1)
    env = generator.environment(_PRESET, machines=machines)
    reading, horizon = map(env.observation_names.index, ("observed", "horizon"))

    def episode() -> None:
        observations, ended = env.reset(seed=0)[0], [False]
        while not ended[0]:
            observations, _, ended, *_ = env.step(observations[:, reading] >= _THRESHOLD)

    steps = machines * float(env.reset(seed=0)[0][0, horizon])
    what = f"The vector environment, {machines:,} machines"
    yield Measurement(what, _draws(episode, 5) / steps, "draws a machine-step", "at most 4")


def timing(factor: float) -> Iterator[Measurement]:
    """The task `pm_timing` with a threshold rule, its floor and the config's own rule."""
    machines = max(int(1000 * factor), 2)
    data = generator.simulate(_PRESET, {"splits.test.machines": machines})

    def score() -> None:
        cost = evaluate(data, _Threshold, tasks="pm_timing").predictions.iloc[0]
        if cost[["value", "floor"]].isna().any():
            raise generator.WearbenchError(f"pm_timing lacks its score or its floor: {cost['note']}")

    draws = _draws(score, 1)
    what = f"pm_timing with a threshold and its floor, {machines:,} machines"
    yield Measurement(what, draws / 1e6, "million draws", "at most 100")
