"""A controlled fleet as a Gymnasium environment, of many machines or of one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gymnasium import Env, spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from generator.config.check import Config
from generator.config.schema.cbm import CbmModel
from generator.engines.cbm import block_size
from generator.engines.shared.block import Block
from generator.record.controlled import ControlledFleet, step_columns
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_LARGEST = np.finfo(np.float32).max
_BLOCKS_AT_ONCE = 4  # a wider fleet makes fewer NumPy calls, and no tables are built here


@dataclass
class _Cohort:
    """Machines whose episodes began together, their places in the vector, and the costs already given as rewards."""

    fleet: ControlledFleet
    slots: Array
    paid: Array
    steps_taken: int = 0


class Machines(VectorEnv):
    """Independent machines. One that terminates is drawn anew in the next step, which ignores its action."""

    def __init__(self, config: Config, split: str, machines: int, missing: float | None) -> None:
        if not isinstance(model := config.models[split], CbmModel):
            raise WearbenchError(f"model.engine: an environment needs cbm, got {model.engine}")
        flaws = model.records.columns if model.records else {}
        gaps = [name for name, own in flaws.items() if own.missing or (own.outages and own.outages.rate)]
        if gaps and missing is None:
            raise WearbenchError(
                f"model.records.columns.{gaps[0]}: values can be missing, and an observation cannot hold NaN. "
                "Give a number to stand for them, such as missing=-99."
            )
        self._model, self._population, self._missing = model, config.sizes[split], missing
        self._block = Block(0, "environment", 0, 0, 16, 1, config.run.output, config.run.limits)
        self._widest = _BLOCKS_AT_ONCE * block_size(model, self._block)
        self._cohorts: list[_Cohort] = []
        self._ended: Array | None = None

        self.observation_names = tuple(step_columns(model)[1:])
        self.num_envs, self.metadata = machines, {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = spaces.Box(-_LARGEST, _LARGEST, (len(self.observation_names),))
        self.single_action_space = spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, machines)
        self.action_space = batch_space(self.single_action_space, machines)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict]:
        if options:
            raise WearbenchError(f"options: this environment has none, got {', '.join(map(str, options))}")
        super().reset(seed=seed)
        self._cohorts, self._ended = [], np.ones(self.num_envs, dtype=bool)
        return self.step(np.zeros(self.num_envs, dtype=bool))[0], {}

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict]:
        if self._ended is None:
            raise ResetNeeded("Call reset() before step().")
        size, pm = self.num_envs, _as_pm(actions, self.num_envs)
        observations = np.empty((len(self.observation_names), size), dtype=np.float32)
        rewards, ended = np.zeros(size), np.zeros(size, dtype=bool)
        for cohort in self._cohorts:
            fleet = cohort.fleet
            fleet.apply(pm[self._slots(cohort)])
            self._advance(cohort, observations, ended)
            rewards[cohort.slots], cohort.paid = cohort.paid - fleet.cost, fleet.cost.copy()
            if cohort.steps_taken == fleet.steps.max():
                fleet.advance()  # a fleet that has run out is freed at once
        self._cohorts = [cohort for cohort in self._cohorts if cohort.steps_taken < cohort.fleet.steps.max()]
        vacant = np.flatnonzero(self._ended)
        for start in range(0, len(vacant), self._widest):
            self._cohorts.append(self._drawn(vacant[start : start + self._widest]))
            self._advance(self._cohorts[-1], observations, ended)
        self._ended = ended.copy()
        if self._missing is not None:
            observations[np.isnan(observations)] = self._missing
        return observations.T, rewards, ended, np.zeros(size, dtype=bool), {}

    def _drawn(self, slots: Array) -> _Cohort:
        """New machines. Settings that go by machine are read from a random place in the split."""
        seed, place = (int(self.np_random.integers(high)) for high in (2**63, self._population))
        fleet = ControlledFleet(self._model, replace(self._block, seed=seed, start=place, size=len(slots)))
        if fleet.steps.min() < 2:
            raise WearbenchError(
                "model.horizon: an episode needs at least two steps, but a machine has fewer"
            )
        return _Cohort(fleet, slots, np.zeros(len(slots)))

    def _slots(self, cohort: _Cohort) -> Array | slice:
        """Those of its latest rows."""
        return slice(None) if len(cohort.fleet.rows) == self.num_envs else cohort.slots[cohort.fleet.rows]

    def _advance(self, cohort: _Cohort, observations: Array, ended: Array) -> None:
        step = cohort.fleet.advance(with_last=True)
        assert step is not None
        cohort.steps_taken += 1
        slots = self._slots(cohort)
        for column, name in zip(observations, self.observation_names, strict=True):
            column[slots] = step[name]
        ended[slots] = cohort.fleet.steps[cohort.fleet.rows] == cohort.steps_taken


def _as_pm(actions: Any, size: int) -> Array:
    values = np.atleast_1d(actions)
    if values.shape != (size,):
        raise WearbenchError(f"action: needs {size:,}, one for each machine, got the shape {values.shape}")
    if values.dtype != bool and (wrong := (values != 0) & (values != 1)).any():
        raise WearbenchError(f"action: must be 0 (run on) or 1 (PM), got {values[wrong].tolist()[0]!r}")
    return values.astype(bool, copy=False)


class Machine(Env):
    """One machine an episode."""

    def __init__(self, config: Config, split: str, missing: float | None) -> None:
        self._vector = vector = Machines(config, split, 1, missing)
        self.observation_names, self._running = vector.observation_names, False
        self.observation_space, self.action_space = (
            vector.single_observation_space,
            vector.single_action_space,
        )

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict]:
        super().reset(seed=seed)
        self._vector.np_random, self._running = self.np_random, True
        return self._vector.reset(options=options)[0][0], {}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict]:
        if not self._running:
            raise ResetNeeded("No episode is running. Call reset() before step().")
        observations, rewards, ended, *_ = self._vector.step(action)
        self._running = not ended[0]
        return observations[0], float(rewards[0]), bool(ended[0]), False, {}
