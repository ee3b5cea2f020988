"""What a layout is given: one block of machines at a time, so that memory stays flat."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from generator.dataset.dataset import Dataset
from generator.design import FleetDesign
from generator.errors import WearbenchError

Frames = Iterator[tuple[str, pd.DataFrame]]  # rows to add to files, each named without its extension


@dataclass(frozen=True)
class Piece:
    dataset: Dataset
    split: str
    block: int
    _read: Callable[[str, Sequence[str] | None], pd.DataFrame]

    @cached_property
    def design(self) -> FleetDesign:
        return self.dataset._fleet_design(self.split)

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self._read(name, columns)


def pieces_of(dataset: Dataset) -> list[Piece]:
    return [
        Piece(dataset, split, block, read)
        for split in dataset.splits
        for block, read in enumerate(dataset._readers(split))
    ]


def need_full_paths(dataset: Dataset, layout: str) -> None:
    """Covariates that were thinned would be exported as if they had held."""
    stepwise = dataset._fleet_design().stepwise_covariates
    if stepwise and ("covariates" not in dataset.tables or dataset._manifest["output"]["every"] > 1):
        raise WearbenchError(
            f"the layout {layout} needs the whole path of '{stepwise[0]}', but the covariates table is thinned "
            "or switched off. Generate with output.every=1 output.covariates=true."
        )


def need_engine(dataset: Dataset, layout: str, *engines: str) -> None:
    if (engine := dataset._design_of().engine) not in engines:
        raise WearbenchError(
            f"the layout {layout} is for {' and '.join(engines)} datasets, and this is a {engine} dataset. "
            "The layout csv fits every dataset."
        )
