"""The posterior of a condition-based fleet's latent states, given its history.

The filter starts with the present life, or with the first if a fixed covariate is hidden. What tells of what:

- Readings, with additive or brownian noise, or none: the level.
- Observed covariates whose formula reads the level or a hidden covariate, through noise and clipping: what they
  read.
- Observed shocks: the level, and hidden covariates that act on their rate or size.
- Failures, and steps without one: the level and the failure level.
- Whether a repair on alarm was followed by a perfect PM: the level that it left.
- The cost of a repair: the fraction of the level that it removed.
- Any cost with hidden effects: those covariates.

A plain particle filter collapses on a hidden constant, and on a jump that no particle foresaw. This one has
1,024 particles, and:

- Moves hidden constants. A particle carries the sums that its path of wear tells of its wear rate, and a
  Metropolis-Hastings step redraws the constant after each resampling. This takes a normal, uniform, triangular
  or Bernoulli constant that acts on gamma wear's `scale`, or on a `drift`, and on nothing else, a setting
  included.
- Searches after a surprise. If a step leaves under an eighth of the particles, each tries many increments, half
  of them aimed at the reading.
- Sums out a random failure level, given the highest level of the life.
- Skips what is known. With nothing else hidden, exact readings give the state at once. So does a strictly
  monotone covariate without noise, such as `sqrt(level)`, up to the last step.
- Detects collapse. It counts the effective particles, and the effective ancestors of those that have not
  drifted apart. If either is too few, or a moved constant lies far out in its prior, that question is filtered
  again with four times as many, up to 1,048,576. Constants that cannot be moved rely on this, and take longer.
"""

from benchmarks.oracle.cbm.states import PARTICLES, posterior

__all__ = ["PARTICLES", "posterior"]
