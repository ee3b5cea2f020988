"""Machines' states at one moment, and their covariates from then on, while no maintenance is done."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from generator.config.schema.base import covariate_of
from generator.config.schema.covariates import Covariate, Dynamic, History, Series, SeriesFile
from generator.config.schema.formula import Formula
from generator.engines.shared.callables import State, call
from generator.engines.shared.covariates import check_finite, clipped, remember
from generator.engines.shared.sampling import sample
from generator.support.arrays import Array


@dataclass(frozen=True)
class States:
    """Each array has an entry for each machine. A machine may appear many times, to be run on many times.

    Attributes:
        place: The machine's place in its split, from 0, which a series by machine goes by.
        born: When its present life began.
        covariates: The value of each in force, hidden ones too, and a category as its code. Under CBM, those of the
            step that just ended.
        memory: For each `history` covariate, the count of its events in this life (for `any`, 0 or 1), or for
            `time_since` the time of the latest, or else `born`.
        level: The latent level (CBM), or the virtual age (TBM). With several minor modes it has a column for each.
        failure_level: That of this life. NaN under TBM.
    """

    place: Array
    time: Array
    born: Array
    covariates: Mapping[str, Array]
    memory: Mapping[str, Array]
    level: Array
    failure_level: Array

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Array | slice) -> "States":
        return States(
            self.place[rows],
            self.time[rows],
            self.born[rows],
            {name: values[rows] for name, values in self.covariates.items()},
            {name: values[rows] for name, values in self.memory.items()},
            self.level[rows],
            self.failure_level[rows],
        )


def as_level(virtual_ages: Array) -> Array:
    """`States.level`, from a column for each virtual age."""
    return virtual_ages[:, 0] if virtual_ages.shape[1] == 1 else virtual_ages


def needed(specs: Mapping[str, Covariate], names: Iterable[str]) -> list[str]:
    """The covariates `names`, and those from which they are worked out at each step, in the config's order."""
    found, order = set(map(covariate_of, names)), list(specs)
    for name in reversed(order):
        if name in found and isinstance(spec := specs[name], Dynamic):
            if isinstance(spec.value, str):
                found |= Formula(spec.value).names
            elif callable(spec.value):
                found.update(order[: order.index(name)])
    return [name for name in order if name in found]


class Onward:
    """Unlike `Covariates`, it holds the present step alone, and each machine has its own clock.

    Attributes:
        values: Those in force of the covariates `acting`, and of what they are worked out from.
        changing: The names among them that can change from step to step.
    """

    def __init__(
        self, specs: Mapping[str, Covariate], acting: Iterable[str], states: States, rng: np.random.Generator
    ) -> None:
        self._specs, self._rng = specs, rng
        self.values = {name: states.covariates[name] for name in needed(specs, acting)}
        self._memory = {name: states.memory[name].copy() for name in self.values if name in states.memory}
        self._place, self._born = states.place, states.born
        self.changing = [name for name in self.values if specs[name].stepwise or name in self._memory]
        sources = {name: getattr(specs[name], "value", None) for name in self.changing}
        self._formulas = {name: Formula(text) for name, text in sources.items() if isinstance(text, str)}

    def keep(self, rows: Array) -> None:
        """Go on with these machines alone."""
        self._place, self._born = self._place[rows], self._born[rows]
        for held in (self.values, self._memory):
            held.update({name: values[rows] for name, values in held.items()})

    def record(self, event: str, rows: Array, time: Array) -> None:
        for name, memory in self._memory.items():
            remember(self._specs[name], memory, event, rows, time)

    def begin_step(self, step: Array, time: Array, level: Array | None = None) -> None:
        """Set the values for the step with this number, which starts at `time`."""
        for name in self.changing:
            spec = self._specs[name]
            values = np.broadcast_to(self._before_noise(name, step, time, level), time.shape)
            noise = spec.noise_sd * self._rng.standard_normal(len(time)) if spec.noise_sd else None
            self.values[name] = clipped(spec, values, noise)
            check_finite(name, self.values[name], time)

    def _before_noise(self, name: str, step: Array, time: Array, level: Array | None) -> Any:
        spec = self._specs[name]
        if isinstance(spec, History):
            memory = self._memory[name]
            return np.maximum(time - memory, 0.0) if spec.statistic == "time_since" else memory.copy()
        if isinstance(spec, Series):
            return np.array(spec.values)[np.minimum(step, len(spec.values) - 1)]
        if isinstance(spec, SeriesFile):
            return spec._values.at(self._place, time[:, None])[:, 0]
        if name in self._formulas:
            return self._formulas[name]({"t": time, "age": time - self._born, "level": level, **self.values})
        assert isinstance(spec, Dynamic)
        if not callable(spec.value):
            return sample(spec.value, self._rng, len(time))
        earlier = {other: self.values[other] for other in list(self._specs)[: list(self._specs).index(name)]}
        state = State(time.copy(), self._rng, earlier, self.values[name].copy(), level)
        return call(spec.value, state, f"covariates.{name}.value")
