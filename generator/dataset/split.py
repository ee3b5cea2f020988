"""A dataset as the benchmarks see it: its splits, with their designs and true values, and its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from generator.config.schema.cbm import CbmModel
from generator.config.schema.design import Design, FleetDesign
from generator.config.schema.keys import leaves
from generator.config.schema.sources import behind_settings, sources_of, stored_model
from generator.config.schema.tbm import TbmModel
from generator.dataset.dataset import Dataset
from generator.dataset.documents.contents import content_hash
from generator.dataset.manifest import table_of
from generator.dataset.stored_inputs import checked_config
from generator.engines.shared.block import stream
from generator.record.record import Read, Record
from generator.support.errors import WearbenchError


@dataclass(frozen=True)
class Split:
    dataset: Dataset
    name: str

    @cached_property
    def design(self) -> FleetDesign:
        return self.dataset._stored_design(self.name)

    @cached_property
    def complete(self) -> "Split":
        """The same machines without flaws, and with the same streams. Itself if it has none."""
        return Split(self.dataset.complete(), self.name) if self.dataset._is_flawed else self

    @property
    def size(self) -> int:
        """The machines that were simulated. A flawed record may lack some."""
        return int(self.dataset._manifest["splits"][self.name]["size"])

    @property
    def first_id(self) -> int:
        return int(self.dataset._manifest["splits"][self.name]["first_id"])

    @cached_property
    def longest_horizon(self) -> float:
        return float(self.record.table("machines", ["horizon"])["horizon"].max())

    @cached_property
    def model(self) -> CbmModel | TbmModel:
        """The true model of this split."""
        if self.dataset.path and (keys := self.dataset._manifest["callables"]):
            raise WearbenchError(
                f"{self.dataset.path} was made with Python callables ({', '.join(keys)}), which are not stored, "
                "so its machines cannot be run on. Give the dataset that generator.simulate returns."
            )
        model = checked_config(self.dataset, self._config).models[self.name]
        assert isinstance(model, CbmModel | TbmModel)
        return model

    @property
    def parameters(self) -> dict[str, float]:
        """The true values that hold in this split."""
        stated = self.dataset._parameters_of(self.name)
        formulas = tuple(f"{key}." for key in self.behind_settings)
        return {key: value for key, value in stated.items() if not f"{key}.".startswith(formulas)}

    @cached_property
    def behind_settings(self) -> dict[str, set[str]]:
        """For each of the horizon and PM settings that is a formula, the covariates on which it rests."""
        with self.dataset._distrusted():
            return behind_settings(self._stored_model)

    def sources_of(self, covariate: str) -> set[str]:
        """A covariate, and all from which it is worked out."""
        with self.dataset._distrusted():
            return sources_of(self._stored_model["covariates"], {covariate})

    @property
    def readers(self) -> list[Read]:
        """For each block of machines, a function that reads its part of a table."""
        return self.dataset._readers(self.name)

    @property
    def record(self) -> Record:
        return Record(self.design, self.readers)

    def stream(self, block: int, purpose: str) -> np.random.Generator:
        """Random numbers that are always the same for this dataset, and that its simulation did not use."""
        with self.dataset._distrusted():
            return stream(self._config["seed"], self.name, block, f"benchmarks/{purpose}")

    def setting(self, key: str) -> Any:
        """What the config says in this split under a key such as `repair.minor.form`, or None."""
        return self._settings.get(key)

    @cached_property
    def _settings(self) -> dict[str, Any]:
        with self.dataset._distrusted():
            return dict(leaves(self._stored_model))

    @cached_property
    def _stored_model(self) -> Any:
        return stored_model(self._config, self.name)

    @cached_property
    def _config(self) -> dict[str, Any]:
        return self.dataset.config


def description_of(dataset: Dataset) -> str:
    return str(dataset._manifest["description"])


def time_unit_of(dataset: Dataset) -> str:
    """Empty if its config named none."""
    return dataset._time_unit


def training_split(splits: Sequence[str]) -> str:
    return "train" if "train" in splits else splits[0]


def split_for_testing(dataset: Dataset) -> Split | None:
    others = [split for split in dataset.splits if split != training_split(dataset.splits)]
    return Split(dataset, "test" if "test" in others else others[0]) if others else None


@dataclass(frozen=True)
class PartFile:
    """One Parquet file. `path` is relative to the dataset's folder."""

    path: str
    table: str
    sha256: str
    bytes: int
    rows: int


@dataclass(frozen=True)
class Facts:
    """Only a dataset on disk has `parts` and a `content_hash`."""

    dataset: Dataset

    @property
    def design(self) -> Design:
        return self.dataset._design_of()

    @property
    def content_hash(self) -> str:
        return content_hash(self.dataset._manifest)

    @property
    def parts(self) -> list[PartFile]:
        return [
            PartFile(path, table_of(path), entry["sha256"], entry["bytes"], entry["rows"])
            for path, entry in self.dataset._manifest["files"].items()
        ]
