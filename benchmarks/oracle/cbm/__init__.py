"""The posterior of a condition-based fleet's latent states, given its history."""

from benchmarks.oracle.cbm.states import PARTICLES, posterior

__all__ = ["PARTICLES", "posterior"]
