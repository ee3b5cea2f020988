"""Shifted gamma costs, location + effects·z + Gamma(shape, scale), alone and in Frank-copula pairs."""

import numpy as np

from generator.config.schema.fleet import GammaCost
from generator.engines.shared.effects import Values, linear
from generator.support.arrays import Array

_ALMOST_ONE = 1 - 2.0**-53


def gamma_cost(cost: GammaCost, z: Values, rng: np.random.Generator, n: int) -> Array:
    return _shifted(cost, z, rng.standard_gamma(cost.shape, n))


def mean_cost(cost: GammaCost, z: Values) -> Array:
    return _shifted(cost, z, np.asarray(cost.shape))


def _shifted(cost: GammaCost, z: Values, standard: Array) -> Array:
    return cost.scale * standard + (cost.location + linear(cost.effects, z))


def paired_costs(
    first: GammaCost, second: GammaCost, theta: float, z: Values, rng: np.random.Generator, n: int
) -> tuple[Array, Array]:
    """Two costs whose gamma parts follow a Frank copula."""
    from scipy.special import gammainc, gammaincinv  # slow to import, and few models need it

    leading = rng.standard_gamma(first.shape, n)
    quantile = frank_partner(gammainc(first.shape, leading), rng.random(n), theta)
    following = gammaincinv(second.shape, np.clip(quantile, 0.0, _ALMOST_ONE))
    return _shifted(first, z, leading), _shifted(second, z, following)


def frank_partner(u: Array, v: Array, theta: float) -> Array:
    """The second quantile of a Frank pair, from the first, `u`, and an independent uniform `v`.

    This is −log(1 + v (e^−θ − 1) / (v + (1 − v) e^(−θu))) / θ. For large |θ| it is taken as a
    difference of logarithms, which neither overflows nor cancels.
    """
    if abs(theta) < 1e-12:
        return v
    if abs(theta) < 10:
        return -np.log1p(v * np.expm1(-theta) / (v + (1 - v) * np.exp(-theta * u))) / theta
    with np.errstate(divide="ignore"):
        log_v, rest = np.log(v), np.log1p(-v) - theta * u
    return (np.logaddexp(log_v, rest) - np.logaddexp(log_v - theta, rest)) / theta
