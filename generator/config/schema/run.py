"""A whole run: what to simulate, where to put it and how to spread the work."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from generator.config.schema.base import (
    BadKey,
    Count,
    Name,
    NonNegative,
    Positive,
    Section,
    Whole,
)
from generator.config.schema.cbm import CbmModel
from generator.config.schema.files import PathText
from generator.config.schema.line import LineModel
from generator.config.schema.tbm import TbmModel

Model = TbmModel | CbmModel | LineModel


def _folder_name(name: str) -> str:
    if re.search(r'[/\\:*?"<>|]', name) or name.startswith(".") or name != name.strip():
        raise ValueError(
            f"'{name}' names a folder: it cannot start with a dot or hold any of / \\ : * ? \" < > |"
        )
    return name


def _split_name(name: str) -> str:
    if not re.fullmatch(r"\w+", name, re.ASCII) or name.lower() in ("truth", "pictures", "all"):
        raise ValueError("a split's name is letters, digits and underscores, and not truth, pictures or all")
    return name


FolderName = Annotated[Name, AfterValidator(_folder_name)]


class Split(Section):
    """A fleet has `machines`, and a line has `runs`."""

    machines: Count | None = None
    runs: Count | None = None
    model: dict[str, Any] = Field(default_factory=dict)


class Output(Section):
    dir: PathText | None = None
    overwrite: bool = False
    readings: bool = True
    covariates: bool = True
    levels: bool = True
    every: Count = 1
    state_hours: NonNegative = 0.0

    def stored(self) -> dict[str, Any]:
        """The settings that decide what the dataset holds."""
        return {
            key: getattr(self, key) for key in ("readings", "covariates", "levels", "every", "state_hours")
        }


class Execution(Section):
    workers: Count | None = None
    backend: Literal["auto", "threads", "processes", "dask"] = "auto"
    address: Name | None = None

    @model_validator(mode="after")
    def _address_is_for_dask(self) -> "Execution":
        if self.address and self.backend not in ("auto", "dask"):
            raise BadKey("address", f"names a Dask scheduler, but the backend is {self.backend}. Use dask.")
        return self


class Limits(Section):
    steps: Count = 5_000_000
    events_per_machine: Count = 50_000
    cells_per_block: Count = 30_000_000
    shocks_per_step: Positive = 1_000.0
    shocks_per_block: Count = 10_000_000
    formula_length: Count = 2_000
    formula_depth: Count = 50
    operations_per_run: Positive = 2e10
    state_changes: Count = 10_000_000
    input_megabytes: Positive = 100.0
    disk_share: Positive = 0.95
    memory_share: Positive = 0.5
    study_machines: Count = 100_000_000
    study_runs: Count = 10_000


class Run(Section):
    OMITTED_AT_DEFAULT = ("time_unit",)

    name: FolderName = "dataset"
    version: FolderName = "1.0.0"
    description: str = ""
    time_unit: Name | None = None  # only a label
    seed: Whole = 42
    splits: Annotated[dict[Annotated[Name, AfterValidator(_split_name)], Split], Field(min_length=1)]
    model: Any
    output: Output = Field(default_factory=Output)
    execution: Execution = Field(default_factory=Execution)
    limits: Limits = Field(default_factory=Limits)


TOP_LEVEL_KEYS = tuple(Run.model_fields)
