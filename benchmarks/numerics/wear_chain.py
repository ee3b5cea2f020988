"""A wear model as a Markov chain on a grid of rates and levels, and what PM policies cost on it.

Time is in steps. A step adds gamma wear and compound Poisson shocks. Each jump is split between the two nearest
levels, which keeps its mean. Wear that grows as m · exp(g · age) is taken as m + g · (level − start), which is the
same along the mean path. The failure level is normal: a machine that goes from x to y survives with S(y) / S(x).

A failure in the last step is paid for, and no PM follows that step.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.special import gammaincc, log_ndtr, ndtr, softmax

from benchmarks.numerics.random_rate import RandomRateModel
from generator.support.arrays import Array

_LEVELS, _RATES = 96, 17
_REACH = 3.0  # of the grids, in standard deviations
_OUTLIER = 1e-5  # the least likelihood of a reading, relative to the most


@dataclass(frozen=True)
class WearChain:
    """Arrays have the axes (rates, levels, ...).

    Attributes:
        log_rates: The log of a new machine's mean wear in a step.
        log_rate_sd: Its spread among machines with the same covariates.
        fleet: The probability of each rate in the whole fleet.
        keeps_rate: The probability that a new life has the rate of the last.
        initial: With `restart`, the probability of each level in a machine's first life and in a later one.
        moves: Shape (rates, from, to). The probability of surviving a step and ending it at a level.
    """

    levels: Array
    log_rates: Array
    log_rate_sd: float
    fleet: Array
    keeps_rate: float
    initial: Array
    restart: Array
    moves: Array
    noise_sd: float

    @property
    def fails(self) -> Array:
        return np.maximum(1 - self.moves.sum(axis=2), 0.0)

    def rates_given(self, centres: Array) -> Array:
        """Shape (rates, machines), for machines whose covariates give these mean log rates."""
        return _normal_weights(self.log_rates, centres, self.log_rate_sd)

    def likelihood(self, readings: Array) -> Array:
        """Shape (readings, levels). A missing reading says nothing."""
        return (
            np.nan_to_num(np.exp(-(((readings[:, None] - self.levels) / self.noise_sd) ** 2) / 2)) + _OUTLIER
        )

    def renewed(self, by_rate: Array) -> Array:
        """A value of the next life by its own rate, as expected from the rate of the last."""
        return self.keeps_rate * by_rate + (1 - self.keeps_rate) * (self.fleet @ by_rate)


def _normal_weights(grid: Array, means: Array, sd: float) -> Array:
    """A column for each mean. It is no narrower than the grid can show."""
    sd = max(sd, np.ptp(grid) / len(grid) / 2, 1e-9)
    return softmax(-(((grid[:, None] - means) / sd) ** 2) / 2, axis=0)


def wear_chain(
    model: RandomRateModel, centres: Array, noise_sd: float, shock_rate: float, shock_sizes: Array
) -> WearChain:
    """`centres` are the mean log rates of the fleet's machines, and `shock_rate` is in shocks a step."""
    starts = np.array([model.initial_level, model.restart_level])
    bottom = starts.min() - _REACH * model.start_sd
    top = max(model.failure_level + _REACH * model.failure_sd, starts.max())
    levels, cell = np.linspace(bottom, top, _LEVELS, retstep=True)
    reach = _REACH * model.log_rate_sd
    low, high = np.quantile(centres, [0.005, 0.995]) + np.array([-reach, reach])
    log_rates = np.linspace(low, high, _RATES if high > low else 1)

    # The second difference of E(jump − x)+ is the probability that linear interpolation gives to x.
    gaps = cell * np.arange(-1, _LEVELS + 1)
    ahead = np.arange(_LEVELS) - np.arange(_LEVELS)[:, None]

    def matrix(stop_loss: Array) -> Array:
        jumps = np.maximum(np.diff(stop_loss, 2) / cell, 0.0)
        return np.triu(jumps[..., np.arange(_LEVELS)[:, None], np.maximum(ahead, 0)])

    rate = np.exp(log_rates)[:, None, None]
    growth = (
        (model.ageing + model.drift)
        * rate
        / (rate + shock_rate * shock_sizes.sum() / max(len(shock_sizes), 1))
    )
    mean = np.maximum(rate + growth * np.maximum(levels - model.restart_level, 0.0)[:, None], rate / 10)
    variance = model.roughness * mean**2
    # Interpolation adds variance of its own.
    shape = mean**2 / np.maximum(variance - cell**2 / 6, variance / 4)
    scaled = np.maximum(gaps, 0.0) * shape / mean
    moves = matrix(mean * gammaincc(shape + 1, scaled) - gaps * gammaincc(shape, scaled))
    if shock_rate:
        shock = matrix(np.tile([np.maximum(shock_sizes - gap, 0.0).mean() for gap in gaps], (_LEVELS, 1)))
        moves = moves @ expm(shock_rate * (shock - np.eye(_LEVELS)))
    log_survival = log_ndtr((model.failure_level - levels) / max(model.failure_sd, cell / 4))
    moves *= np.exp(np.minimum(log_survival - log_survival[:, None], 0.0))
    moves[moves < 1e-12] = 0.0  # subnormal numbers are slow

    initial, restart = _normal_weights(levels, starts, model.start_sd).T
    return WearChain(
        levels=levels,
        log_rates=log_rates,
        log_rate_sd=model.log_rate_sd,
        fleet=_normal_weights(log_rates, centres, model.log_rate_sd).mean(axis=1),
        keeps_rate=model.keeps_rate,
        initial=initial,
        restart=restart,
        moves=moves,
        noise_sd=max(noise_sd, cell / 2),
    )


def age_costs(chain: WearChain, ages: Array, pm: float, failure: float, steps: int) -> Array:
    """Shape (steps + 1, ages): a machine's expected cost by its horizon, from the renewal equation.

    Its first life starts as the later ones do.
    """
    fails, lives = chain.fails, np.zeros((len(chain.fleet), steps))
    alive = np.tile(chain.restart, (len(chain.fleet), 1))
    for step in range(steps):
        lives[:, step] = (alive * fails).sum(axis=1)
        alive = (alive[:, None] @ chain.moves)[:, 0]
    age = np.arange(1, steps + 1)[:, None]
    failing = lives[:, :, None] * (age <= ages)
    replaced = (1 - lives.cumsum(axis=1))[:, :, None] * (age == ages)
    ending = failing + replaced
    paid = failure * failing.cumsum(axis=1) + pm * (replaced.cumsum(axis=1) - replaced)
    costs, later = np.zeros((steps + 1, len(ages))), np.zeros((len(lives), steps + 1, len(ages)))
    for left in range(1, steps + 1):
        cost = paid[:, left - 1] + np.einsum("rac,rac->rc", ending[:, :left], later[:, left - 1 :: -1])
        costs[left], later[:, left] = chain.fleet @ cost, chain.renewed(cost)
    return costs


def threshold_costs(
    chain: WearChain, thresholds: Array, share_read: float, pm: float, failure: float, steps: int
) -> Array:
    """Shape (steps + 1, thresholds): a machine's expected cost by its horizon, by policy evaluation."""
    acts = share_read * ndtr((chain.levels[:, None] - thresholds) / chain.noise_sd)
    fails, costs = chain.fails[:, :, None], np.zeros((steps + 1, len(thresholds)))
    value, new = np.zeros((len(fails), *acts.shape)), np.zeros((len(fails), 1, len(thresholds)))
    for left in range(1, steps + 1):
        waiting = fails * (failure + new) + chain.moves @ value
        new = chain.renewed(chain.restart @ waiting)[:, None]
        value = waiting + acts * (pm + new - waiting)
        costs[left] = chain.fleet @ (chain.initial @ waiting)
    return costs


def pm_gains(chain: WearChain, pm: float, failure: float, steps: int) -> Array:
    """Shape (steps + 1, rates, levels): what PM now saves over waiting, by the steps left.

    It is from backward induction, for one who will know the rate and the level from the next step on.
    """
    fails = chain.fails
    gains, value, new = np.zeros((steps + 1, *fails.shape), np.float32), np.zeros(fails.shape), np.zeros(1)
    for left in range(1, steps + 1):
        waiting = fails * (failure + new) + (chain.moves @ value[:, :, None])[:, :, 0]
        new = chain.renewed(waiting @ chain.restart)[:, None]
        gains[left], value = waiting - (pm + new), np.minimum(waiting, pm + new)
    return gains
