"""Drawing from the config's distributions."""

from typing import Any

import numpy as np

from generator.config.schema.distributions import (
    RANGES,
    ByMachine,
    Choice,
    Column,
    Distribution,
    PerMachine,
    bounds,
)
from generator.engines.shared.block import Block
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


def _triangular(rng: np.random.Generator, d: Any, n: int) -> Array:
    return rng.triangular(d.low, d.mode, d.high, n) if d.low < d.high else np.full(n, d.low)


def _choice(rng: np.random.Generator, d: Choice, n: int) -> Array:
    weights = np.cumsum(d.probs or np.ones(len(d.values)))
    return _pick(d.values, np.searchsorted(weights, rng.random(n) * weights[-1], side="right"), rng)


_SAMPLERS: dict[str, Any] = {
    "bernoulli": lambda rng, d, n: rng.random(n) < d.p,
    "choice": _choice,
    "uniform": lambda rng, d, n: rng.uniform(d.low, d.high, n),
    "normal": lambda rng, d, n: rng.normal(d.mean, d.sd, n),
    "lognormal": lambda rng, d, n: rng.lognormal(d.mu, d.sigma, n),
    "gamma": lambda rng, d, n: rng.gamma(d.shape, d.scale, n),
    "exponential": lambda rng, d, n: rng.exponential(d.scale, n),
    "geometric": lambda rng, d, n: rng.geometric(d.p, n),
    "triangular": _triangular,
    "measured": lambda rng, d, n: rng.choice(d._values, n),
}


def sample(quantity: float | Distribution | None, rng: np.random.Generator, n: int) -> Array:
    """`n` values as floats, with NaN for null."""
    if isinstance(quantity, Distribution):
        return np.asarray(_SAMPLERS[quantity.dist](rng, quantity, n), dtype=float)
    return np.full(n, np.nan if quantity is None else quantity)


def _pick(options: list[float | Distribution | None], chosen: Array, rng: np.random.Generator) -> Array:
    values = np.array([option if isinstance(option, float) else np.nan for option in options])[chosen]
    for index, option in enumerate(options):
        if isinstance(option, Distribution):
            where = np.flatnonzero(chosen == index)
            values[where] = sample(option, rng, len(where))
    return values


def per_machine(value: PerMachine, block: Block, key: str, rule: str = "finite") -> Array:
    """One value of the config key `model.<key>` for each machine of the block, with NaN for null."""
    rng = block.stream(key)
    if isinstance(value, list):
        values = _pick(value, block.places % len(value), rng)
    elif isinstance(value, Column):
        values = value._values[block.places % len(value._values)]
    elif isinstance(value, ByMachine):
        values = sample(value.default, rng, block.size)
        for number, own in sorted(value.machines.items()):
            if 0 <= (row := number - 1 - block.start) < block.size:
                values[row] = sample(own, rng, 1)[0]
    else:
        values = sample(value, rng, block.size)
    return _checked(values, key, rule)


def finite_sample(quantity: float | Distribution, key: str, rng: np.random.Generator, n: int) -> Array:
    """`n` values of the config key `model.<key>`, which is drawn anew for each life."""
    return _checked(sample(quantity, rng, n), key, "finite")


def _checked(values: Array, key: str, rule: str) -> Array:
    low, high = RANGES[rule]
    if (bad := (values < low) | (values > high) | np.isinf(values)).any():
        raise WearbenchError(f"model.{key}: must be {rule}, but one machine drew {values[bad][0]:g}")
    return values


def typical_bound(value: Any, probability: float) -> float:
    """The lower or upper bound of a quantity, whichever `probability` is nearer. If there is none, that quantile."""
    bound = bounds(value)[probability > 0.5]
    if isinstance(value, Distribution) and not np.isfinite(bound):
        return float(np.quantile(sample(value, np.random.default_rng(0), 1000), probability))
    return float(bound)
