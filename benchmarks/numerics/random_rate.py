"""A random-effects degradation model with noisy readings: a mixture of Kalman filters, and maximum likelihood.

Time is in steps. A step adds wear with the mean

    m = exp(log_rate + effects·z + ageing · age + drift · time + log_rate_sd · u)

and the variance `roughness` · m². The random effect u is standard normal, on a grid, and a new life keeps it with the
probability `keeps_rate`. Given u, the level follows by a Kalman filter, which takes the wear as Gaussian.

The readings that let a life go on are those under the PM level, so their noise is low on average. That does
not bias a likelihood that takes every reading, the one that set off PM included, since PM depends on nothing
else. Failure does depend on the level. So each interval between two events has one more factor: the chance,
given its readings, that the level crossed the failure level in its last step, or that it is still below.

The damage of the next h steps, from wear and shocks together, is taken as gamma with its right mean and
variance. The life is at most h if that covers the gap to the failure level. This is averaged over evenly spread
draws of the rate and the gap.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, exprel, gammaincc, ndtr, ndtri, softmax

from benchmarks.numerics.newton import NoFit
from generator.support.arrays import Array

FIRST, RENEWED, REPAIRED = range(3)  # how an interval begins

_FIT_RATES = 19
_WIDEST_EFFECT = 3.3
_MOST_ROUNDS = 30
_SETTLED = 0.2  # in squared standard errors, summed over the parameters
_SURPRISE = 1e-9  # the least chance of an interval's end, so that no one interval decides the fit


@dataclass(frozen=True)
class Intervals:
    """The readings between two events, as means over blocks of steps, in the order of machine and time.

    Attributes:
        steps: Shape (blocks, intervals). A block may be empty. The last block is the last step.
        means: Of the readings in each block, less the recorded shocks of the interval so far.
        rank: How many intervals its machine had before.
        begins: `FIRST`, `RENEWED` or `REPAIRED`.
        before: The reading before a repair.
        age: With `time`, at its start.
        shocks: The sum of its recorded shocks, and `last_shock` that of its last step.
        z: Shape (intervals, covariates).
    """

    steps: Array
    means: Array
    machine: Array
    rank: Array
    begins: Array
    before: Array
    age: Array
    time: Array
    shocks: Array
    shock_count: Array
    last_shock: Array
    failed: Array
    z: Array


@dataclass(frozen=True)
class RandomRateModel:
    """The module's docstring has the wear. A repair leaves the fraction `repair_leaves` of the reading before it."""

    log_rate: float
    effects: Array
    ageing: float
    drift: float
    roughness: float
    log_rate_sd: float
    keeps_rate: float
    noise_variance: float
    initial_level: float
    restart_level: float
    start_sd: float
    repair_leaves: float
    repair_sd: float
    failure_level: float
    failure_sd: float

    def log_wear(self, s: Intervals, elapsed: Array) -> Array:
        """The log of the mean wear in a step at the random effect u = 0, when `elapsed` steps into each interval."""
        trend = self.ageing * (s.age + elapsed) + self.drift * (s.time + elapsed)
        return self.log_rate + s.z @ self.effects + trend


@dataclass(frozen=True)
class Filtered:
    """What is known at the end of each interval. The last three have the shape (intervals, rates).

    Attributes:
        log_likelihood: Of each interval, given the earlier ones of its machine.
        relative_rates: The factors on the wear.
        weights: The probability of each rate.
        level: With `variance`, its distribution given the rate and the readings, whether or not it failed.
    """

    log_likelihood: Array
    relative_rates: Array
    weights: Array
    level: Array
    variance: Array


def filtered(model: RandomRateModel, s: Intervals, points: int) -> Filtered:
    """With so many `points` on the grid of rates."""
    u = np.linspace(-_WIDEST_EFFECT, _WIDEST_EFFECT, points) if model.log_rate_sd else np.zeros(1)
    relative_rates, prior = np.exp(model.log_rate_sd * u), np.exp(-(u**2) / 2)
    prior /= prior.sum()
    log_density, level, variance = _given_rate(model, s, relative_rates)
    top = log_density.max(axis=1)
    weights, totals = np.exp(log_density - top[:, None]), np.empty(len(top))
    keeps = np.where(s.begins == REPAIRED, 1 - _SURPRISE, model.keeps_rate)[:, None]
    for rank in range(s.rank.max() + 1):
        rows = np.flatnonzero(s.rank == rank)
        joint = weights[rows] * (prior + keeps[rows] * (weights[rows - 1] - prior) if rank else prior)
        totals[rows] = joint.sum(axis=1)
        weights[rows] = joint / totals[rows, None]
    return Filtered(top + np.log(totals), relative_rates, weights, level, variance)


def _given_rate(model: RandomRateModel, s: Intervals, relative_rates: Array) -> tuple[Array, Array, Array]:
    """For each interval and rate: the log density of its readings and its end, and the level's mean and variance."""
    start = np.choose(s.begins, [model.initial_level, model.restart_level, model.repair_leaves * s.before])
    start_sd = np.where(s.begins == REPAIRED, model.repair_sd * s.before, model.start_sd)
    level, variance = start[:, None], start_sd[:, None] ** 2
    rates = np.exp(model.log_wear(s, np.cumsum(s.steps, axis=0) - s.steps / 2))
    misfit = np.zeros((len(start), len(relative_rates)))
    for count, mean, rate in zip(s.steps[:, :, None], s.means[:, :, None], rates[:, :, None], strict=True):
        # The mean of a block's n levels holds (n + 1) / 2 steps of its wear.
        n, seen, wear = np.maximum(count, 1), count > 0, rate * relative_rates
        spread, held = model.roughness * wear**2, (n + 1) / 2
        surprise = mean - level - held * wear
        total = variance + spread * (held * (2 * n + 1) / (3 * n)) + model.noise_variance / n
        shared, pull = seen * (variance + held * spread), surprise / total
        misfit += seen * (np.log(total) + surprise * pull)
        level, variance = level + count * wear + shared * pull, variance + count * spread - shared**2 / total
    level, variance = level + s.shocks[:, None], np.maximum(variance, 0.0)
    sd = np.sqrt(variance + model.failure_sd**2)
    above = (level - model.failure_level) / sd
    chance = ndtr(-above)
    last_rise = np.maximum(wear + spread * pull, wear / 5) + s.last_shock[:, None]
    chance[s.failed] = ndtr((last_rise / sd - above)[s.failed]) - chance[s.failed]
    return np.log(chance + _SURPRISE) - misfit / 2, level, variance


def fit_random_rate(s: Intervals, noise_variance: float, *, wear: bool, drift: bool) -> RandomRateModel:
    """The readings and covariates must be of about unit size. `wear` and `drift` say whether the model has them.

    Wide normal priors settle what the data leave open. `failure_sd` includes the error of `failure_level`.
    """
    lengths, last = s.steps.sum(axis=0), s.means[-1]
    life, span = np.median((s.age + lengths)[s.failed]), (s.time + lengths).max()
    new = s.begins != REPAIRED
    start = np.median(s.means[(s.steps > 0).argmax(axis=0), np.arange(len(last))][new])
    rate = max((last[new] - start).sum() / lengths[new].sum(), 0.01 / life)
    # The centre and the width of each prior, on the scale that `model_at` takes.
    priors = {
        "log_rate": (np.log(rate), 2.0 * wear),
        "ageing": (0.0, 0.5 * wear),
        "drift": (0.0, 0.5 * wear * drift),
        "roughness": (np.log(max(life / 50, 0.1)), 3.0 * wear),
        "log_rate_sd": (np.log(0.25), 1.0 * wear),
        "keeps_rate": (0.0, 3.0 * wear),
        "initial_level": (start, 1.0),
        "restart_level": (start, 1.0 * (s.begins == RENEWED).any()),
        "start_sd": (np.log(0.05), 1.5),
        "repair_leaves": (0.5, 1.0 * (~new).any()),
        "repair_sd": (np.log(0.25), 1.0 * (~new).any()),
        "failure_level": (np.median((last + s.shocks - s.last_shock / 2)[s.failed]), 1.0),
        "failure_sd": (np.log(0.05), 1.5),
    }
    centre, width = np.array([*priors.values(), *[(0.0, 1.0 * wear)] * s.z.shape[1]]).T

    def model_at(scores: Array) -> RandomRateModel:
        theta = centre.copy()
        theta[width > 0] += scores * width[width > 0]
        named = dict(zip(priors, theta.tolist(), strict=False))
        named |= {name: np.exp(value) for name, value in named.items() if name.endswith(("_sd", "roughness"))}
        named |= {"ageing": named["ageing"] / life, "drift": named["drift"] / span}
        named |= (
            {"keeps_rate": expit(named["keeps_rate"])} if wear else {"log_rate": -np.inf, "log_rate_sd": 0.0}
        )
        return RandomRateModel(effects=theta[len(priors) :], noise_variance=noise_variance, **named)

    # The search starts from a vague failure level. A sharp one in the wrong place would have no slope.
    vague = np.where(np.arange(len(width)) == list(priors).index("failure_sd"), 1.5, 0.0)[width > 0]
    with np.errstate(all="ignore"):
        best = _climb(lambda at: filtered(model_at(at), s, _FIT_RATES).log_likelihood, vague)
    return _with_level_error(model_at(best), s, priors["failure_level"][0])


def _with_level_error(model: RandomRateModel, s: Intervals, centre: float) -> RandomRateModel:
    """The failure level's posterior, with all else held. After few failures it is wide, and far from normal."""
    reach = np.geomspace(0.004, 2.0, 10)
    levels = model.failure_level + np.concatenate([-reach[::-1], [0.0], reach])
    heights = [
        filtered(replace(model, failure_level=at), s, _FIT_RATES).log_likelihood.sum() for at in levels
    ]
    weights = softmax(heights - (levels - centre) ** 2 / 2 + np.log(np.gradient(levels)))
    mean = weights @ levels
    return replace(
        model, failure_level=mean, failure_sd=np.sqrt(model.failure_sd**2 + weights @ (levels - mean) ** 2)
    )


def _climb(terms: Callable[[Array], Array], at: Array) -> Array:
    """The mode under standard normal priors, by the method of Berndt, Hall, Hall and Hausman.

    `terms` gives the log-likelihood as uncorrelated terms, whose slopes then estimate the information.
    """
    here, size = terms(at), len(at)
    for _ in range(_MOST_ROUNDS):
        slopes = np.array([(terms(at + nudge) - here) / 1e-6 for nudge in 1e-6 * np.eye(size)])
        if not np.isfinite(slopes).all():
            raise NoFit("the likelihood of the readings is not finite")
        gradient, height = slopes.sum(axis=1) - at, here.sum() - at @ at / 2
        for step in _steps(slopes, gradient):
            trial = terms(at + step)
            if (gain := trial.sum() - (at + step) @ (at + step) / 2 - height) > gradient @ step / 4:
                break
        else:
            break
        at, here = at + step, trial
        if gain < _SETTLED / 2:
            break
    return at


def _steps(slopes: Array, gradient: Array) -> Iterator[Array]:
    """Ever shorter steps. Centred slopes go faster far from the top, but give no scale if all terms are alike."""
    for scores, tries in ((slopes - slopes.mean(axis=1, keepdims=True), 5), (slopes, 12)):
        step = np.linalg.solve(scores @ scores.T + np.eye(len(gradient)), gradient)
        yield from (step / 2**halvings for halvings in range(tries))


_RATES = 67
_DRAWS, _STRIDE = 55, 34  # Fibonacci numbers, which make an even lattice in the unit square
_HORIZONS = 36


def passage_quantiles(
    model: RandomRateModel, s: Intervals, rows: Array, shocks: tuple[Array, Array], levels: Array, most: int
) -> Array:
    """In whole steps from the end of the intervals `rows`, up to `most`.

    `shocks` has the mean and the variance of the damage that shocks do in a step, for each of `rows`.
    """
    known, draw = filtered(model, s, _RATES), np.arange(_DRAWS)
    below = np.cumsum(known.weights[rows], axis=1)[:, :-1, None]
    point = (below < (draw + 0.5) / _DRAWS).sum(axis=1)
    room = model.failure_level - known.level[rows[:, None], point]
    sd = np.sqrt(known.variance[rows[:, None], point] + model.failure_sd**2)
    # The machine has not failed, so the gap is positive.
    gap = np.maximum(room - sd * ndtri(ndtr(room / sd) * (draw * _STRIDE % _DRAWS + 0.5) / _DRAWS), 0.0)
    gap[~np.isfinite(gap)] = 0.0
    wear = np.exp(model.log_wear(s, s.steps.sum(axis=0)))[rows, None] * known.relative_rates[point]

    horizons = np.unique(np.rint(np.geomspace(1, most, _HORIZONS)))
    failed = np.empty((len(rows), len(horizons)))
    for column, h in enumerate(horizons):
        growth = min((model.ageing + model.drift) * h, 50.0)
        mean = h * (wear * exprel(growth) + shocks[0][:, None]) + 1e-100
        variance = h * (model.roughness * wear**2 * exprel(2 * growth) + shocks[1][:, None]) + 1e-100
        failed[:, column] = gammaincc(mean**2 / variance, gap * mean / variance).mean(axis=1)
    # Normal scores are nearly linear in the log of the horizon.
    scores = ndtri(np.clip(np.maximum.accumulate(failed, axis=1), 1e-4, 1 - 1e-4))
    steps = np.exp([np.interp(ndtri(levels), row, np.log(horizons)) for row in scores])
    return np.ceil(steps - 1e-9)
