"""The latent states of a condition-based fleet, given its history."""

from benchmarks.oracle.cbm.posterior import PARTICLES, posterior

__all__ = ["PARTICLES", "posterior"]
