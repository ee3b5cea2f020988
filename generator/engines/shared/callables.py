"""Calling users' functions from inside an engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from generator.config.schema.categories import ReadsText
from generator.engines.shared.effects import LazyValues
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, suggest


@dataclass(frozen=True)
class State:
    """What a callable in a config is given. Each array has one entry per machine in the call.

    `state["load"]` is the covariate `load`; one with categories is text. Return one number, or one for each machine.
    Keep no state between calls: machines come in blocks, and a short trial run may come first.

    Attributes:
        t: The time.
        rng: The callable's own random stream. Draw only from this, so that the seed decides the data.
        covariates: The covariates by name.
        previous: For a covariate, its value so far (NaN before the first step). For a repair rule, the
            level or virtual age that the previous maintenance left.
        level: The latent level (CBM), or for `pm.rule` the virtual age (TBM).
        event: For an update after failure, the kind of failure.
        subtype: For an update after a minor failure, its subtype.

    Examples:
        >>> import generator
        >>> def halve(state: generator.State):
        ...     return state.level / 2
        >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5, "model.repair.rule": halve})
    """

    t: Array
    rng: np.random.Generator
    covariates: Mapping[str, Array]
    previous: Array | None = None
    level: Array | None = None
    event: str | None = None
    subtype: str | None = None

    @property
    def size(self) -> int:
        """The number of machines in the call."""
        return len(self.t)

    def __getitem__(self, name: str) -> Array:
        if name not in self.covariates:
            raise WearbenchError(
                f"a callable asked for the covariate '{name}'. {suggest(name, self.covariates)}"
            )
        return np.array(self.covariates[name])


def call(function: Callable[[State], Any], state: State, key: str) -> Array:
    """The finite values that the callable at `model.<key>` returns. Its own exceptions pass through."""
    if isinstance(function, ReadsText):
        z, categories = state.covariates, function.categories

        def shown(name: str) -> Array:
            return np.array(categories[name])[z[name].astype(int)] if name in categories else z[name]

        state = replace(state, covariates=LazyValues(z, shown))
    result = function(state)
    try:
        values = np.broadcast_to(np.asarray(result, dtype=float), state.size).copy()
    except (TypeError, ValueError):
        raise WearbenchError(
            f"model.{key}: the callable must return a number or {state.size} numbers, got {repr(result)[:60]}"
        ) from None
    if not (finite := np.isfinite(values)).all():
        first = np.argmin(finite)
        raise WearbenchError(f"model.{key}: the callable returned {values[first]} at time {state.t[first]:g}")
    return values
