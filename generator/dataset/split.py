"""One split of a fleet's dataset, as the benchmarks see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from generator.dataset.dataset import Dataset
from generator.design import FleetDesign
from generator.fleet.block import stream

# Takes a table's name, and its columns or None for all.
Read = Callable[[str, Sequence[str] | None], pd.DataFrame]


@dataclass(frozen=True)
class Split:
    dataset: Dataset
    name: str

    @cached_property
    def design(self) -> FleetDesign:
        stored = {"tables": self.dataset.tables, "every": self.dataset._manifest["output"]["every"]}
        return FleetDesign.model_validate(self.dataset._design_of(self.name).plain() | stored)

    @property
    def size(self) -> int:
        return int(self.dataset._manifest["splits"][self.name]["size"])

    @property
    def parameters(self) -> dict[str, float]:
        """The true values that hold in this split."""
        return self.dataset._parameters_of(self.name)

    @property
    def readers(self) -> list[Read]:
        """For each block of machines, a function that reads its part of a table."""
        return self.dataset._readers(self.name)

    def stream(self, block: int, purpose: str) -> np.random.Generator:
        """Random numbers that are always the same for this dataset, and that its simulation did not use."""
        with self.dataset._distrusted():
            return stream(self._seed, self.name, block, f"benchmarks/{purpose}")

    @cached_property
    def _seed(self) -> int:
        seed: int = self.dataset.config["seed"]
        return seed


def description_of(dataset: Dataset) -> str:
    return str(dataset._manifest["description"])
