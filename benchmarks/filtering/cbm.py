"""The latent states of a fleet, given its history."""

from collections.abc import Iterator

import numpy as np

from benchmarks.data.history import History
from benchmarks.filtering.base import Intractable
from generator.internal.datasets import Split
from generator.internal.futures import States


def posterior(split: Split, history: History, draws: int, rng: np.random.Generator) -> Iterator[States]:
    """`draws` states for the first question, then for the second, and so on, in batches of whole questions.

    It reads `split.model` and the history, and no table of the truth.
    """
    raise Intractable("this engine has no filter")
