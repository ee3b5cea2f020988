"""The latent states of a condition-based fleet, given its history."""

from benchmarks.filtering.cbm.drawing import PARTICLES, posterior

__all__ = ["PARTICLES", "posterior"]
