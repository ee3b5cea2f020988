"""What drives a machine's increments and costs, as functions of its constants, its life, the step and the level."""

import itertools
from collections.abc import Iterable

import numpy as np

from benchmarks.oracle.priors import STANDARD_NORMAL, Intractable, grid
from generator.config.schema.cbm import CbmModel, EmpiricalWear
from generator.config.schema.covariates import ByLife, Dynamic, Fixed, Series, SeriesFile
from generator.config.schema.distributions import Distribution, bounds
from generator.config.schema.formula import Formula
from generator.engines.cbm.fleet import Fleet
from generator.engines.shared.costs import mean_cost
from generator.engines.shared.covariates import clipped
from generator.engines.shared.effects import covariates_in, linear
from generator.support.arrays import Array

COSTS = ("failure.cost", "pm.cost")
_MOST_LIVES = 2048


def check_size(*shapes: tuple[int, ...], most: float = 3e7) -> None:
    """Refuse arrays of these shapes if together they broadcast to more than `most` numbers."""
    if np.prod(np.broadcast_shapes(*shapes), dtype=float) > most:
        raise Intractable("the grid over covariates, steps and levels would be too large")


def _behind(model: CbmModel, terms: Iterable[str]) -> set[str]:
    """The covariates of these effects, and all that their formulas read."""
    found = covariates_in(terms)
    for name, spec in reversed(model.covariates.items()):
        if name in found and isinstance(source := getattr(spec, "value", None), str):
            found |= Formula(source).names
    return found


class Drivers:
    """Raises `Intractable` unless the level, the time and the constants of a machine and its life are the whole state.

    Attributes:
        names: The covariates that matter, in the config's order.
        chances: Those of the kinds of life, each a node of a grid over all that is drawn for a life.
    """

    def __init__(self, model: CbmModel, points: int) -> None:
        self._model = model
        low, self.failure_level = bounds(model.failure.level)
        if low != self.failure_level:
            raise Intractable("the failure level is random")
        self._effects = {
            key: {term: effect for term, effect in own.items() if effect}
            for key, own in model.effect_maps().items()
            if not key.startswith("repair")
        }
        found = _behind(model, itertools.chain(*self._effects.values()))
        self.names = [name for name in model.covariates if name in found]
        if "age" in found:
            raise Intractable("wear, shocks or costs depend on the age as well as the level")
        if "level" in _behind(model, self._effects["pm.cost.effects"]):
            raise Intractable("the cost of PM depends on the level before the last step")
        draws = {}
        for name in self.names:
            spec = model.covariates[name]
            source = getattr(spec, "value", None)
            if isinstance(spec, ByLife):
                if not isinstance(source, str):
                    draws[name] = grid(source, points)
                if spec.noise_sd:
                    draws[f"{name}/noise"] = grid(STANDARD_NORMAL, points)
            elif not isinstance(spec, Fixed):
                if not isinstance(spec, Dynamic | Series | SeriesFile) or callable(source):
                    raise Intractable(f"the covariate '{name}' may depend on the machine's history")
                if spec.noise_sd or isinstance(source, Distribution):
                    raise Intractable(f"the covariate '{name}' is drawn anew in each step")
        self.chances: Array = np.ones(1)
        self._draws: dict[str, Array] = {}
        for name, axis in draws.items():
            joint = np.outer(self.chances, axis.weights)
            old, new = np.nonzero(joint > 1e-5 * joint.max())
            if len(old) > _MOST_LIVES:
                raise Intractable("too many covariates are drawn for each life to put them on a grid")
            self._draws = {key: values[old] for key, values in self._draws.items()} | {name: axis.values[new]}
            self.chances = joint[old, new] / joint[old, new].sum()

    def covariates(self, fleet: Fleet, rows: Array, levels: Array) -> dict[str, Array]:
        """Each broadcasts to (machines, lives, steps, levels), as do the results of `at`."""
        z = {"t": fleet.grid.edges[:-1].reshape(1, 1, -1, 1), "level": levels.reshape(1, 1, 1, -1)}
        z |= {name: values.reshape(1, -1, 1, 1) for name, values in self._draws.items()}
        for name in self.names:
            spec = self._model.covariates[name]
            if name not in fleet.covariates.stateful:
                table = fleet.covariates.table[name]
                table = table[rows] if len(table) > 1 else table
                z[name] = (table[:, :1] if (table == table[:, :1]).all() else table)[:, None, :, None]
                continue
            source = getattr(spec, "value", None)
            if isinstance(source, str):
                check_size(*(z[read].shape for read in Formula(source).names))
            values = Formula(source)(z) if isinstance(source, str) else z[name]
            if spec.noise_sd:
                values = values + spec.noise_sd * z[f"{name}/noise"]
            z[name] = clipped(spec, np.array(values, ndmin=4), None)
            if not np.isfinite(z[name]).all():
                raise Intractable(f"the covariate '{name}' is not finite at every level and time")
        return z

    def at(self, fleet: Fleet, rows: Array, levels: Array) -> dict[str, Array]:
        """The `COSTS`, effects·z for each parameter of the increments that has any, and the wear's `zone`."""
        model, z = self._model, self.covariates(fleet, rows, levels)
        for own in self._effects.values():
            check_size(*(z[name].shape for name in covariates_in(own)))
        found = {
            key: linear(own, z) for key, own in self._effects.items() if own and not key.startswith(COSTS)
        }
        for key, cost in model.gamma_costs().items():
            found[key] = mean_cost(cost.model_copy(update={"effects": self._effects[f"{key}.effects"]}), z)
        found["zone"] = 0.0
        if isinstance(model.wear, EmpiricalWear) and model.wear.by_zone:
            found["zone"] = np.searchsorted(model.wear._resampler.edges, z["level"], side="right")
        return {key: np.array(values, dtype=float, ndmin=4) for key, values in found.items()}
