"""The steps between readings of one life."""

from dataclasses import dataclass

import numpy as np

from generator.arrays import Array


@dataclass(frozen=True)
class Increments:
    """The rise `amount` over `span` from the level `start`, in the life `life`. A `censored` one was at least that."""

    start: Array
    amount: Array
    span: Array
    censored: Array
    life: Array

    def __getitem__(self, rows: Array) -> "Increments":
        return Increments(*(column[rows] for column in vars(self).values()))

    @property
    def follows(self) -> Array:
        """Which steps have one before them in their life."""
        return np.append(False, np.diff(self.life) == 0)
