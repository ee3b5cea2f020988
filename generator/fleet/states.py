"""Machines at one moment: all that decides what becomes of them."""

from collections.abc import Mapping
from dataclasses import dataclass

from generator.arrays import Array


@dataclass(frozen=True)
class States:
    """Each array has an entry for each machine. A machine may appear many times, to be run on many times.

    Attributes:
        place: The machine's place in its split, from 0, which a series by machine goes by.
        born: When its present life began.
        covariates: The value of each in force, hidden ones too. Under CBM, those of the step that just ended.
        memory: For each `history` covariate, the count of its events in this life (for `any`, 0 or 1), or for
            `time_since` the time of the latest, or else `born`.
        level: The latent level (CBM), or the virtual age (TBM).
        failure_level: That of this life. NaN under TBM.
    """

    place: Array
    time: Array
    born: Array
    covariates: Mapping[str, Array]
    memory: Mapping[str, Array]
    level: Array
    failure_level: Array

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Array | slice) -> "States":
        return States(
            self.place[rows],
            self.time[rows],
            self.born[rows],
            {name: values[rows] for name, values in self.covariates.items()},
            {name: values[rows] for name, values in self.memory.items()},
            self.level[rows],
            self.failure_level[rows],
        )
