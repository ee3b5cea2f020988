"""The draws of shared covariates. They go by site and step, so neither blocks nor horizons change them."""

from collections.abc import Callable

import numpy as np

from generator.engines.shared.block import Block, stream
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

Draw = Callable[[np.random.Generator, int], Array]
# Draws are made this many at a time, since a mixture's first values depend on how many are asked for.
_BATCH = 256


def once_by_site(block: Block, purpose: str, draw: Draw) -> Array:
    """Each machine's site's value, as (machines, 1)."""
    batch, place = np.divmod(block.sites, _BATCH)
    streams = (stream(block.seed, block.split, n, f"{purpose}/sites") for n in range(batch[0], batch[-1] + 1))
    return np.array([draw(rng, _BATCH) for rng in streams])[batch - batch[0], place][:, None]


def by_site_and_step(block: Block, purpose: str, draw: Draw, steps: int) -> Array:
    """Each machine's site's values, as (machines, steps)."""
    sites = block.sites
    values = np.empty((sites[-1] - sites[0] + 1, steps))
    for site, path in enumerate(values, int(sites[0])):
        rng = stream(block.seed, block.split, site, f"{purpose}/site")
        for start in range(0, steps, _BATCH):
            path[start : start + _BATCH] = draw(rng, _BATCH)[: steps - start]
    return values[sites - sites[0]]


def check_shared(name: str, values: Array, block: Block) -> None:
    """Values that are given by machine must agree within each site."""
    if (differs := (np.diff(block.sites) == 0) & (np.diff(values) != 0)).any():
        number = block.start + int(np.argmax(differs)) + 1
        raise WearbenchError(
            f"model.covariates.{name}.value: is shared, but the machines {number:,} and {number + 1:,} of the split "
            f"{block.split} are at one site and differ in it. Sort the file by site, and check model.sites.size."
        )
