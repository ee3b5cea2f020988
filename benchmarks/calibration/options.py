"""The options of `fit` that every kind of file has."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from generator.internal.configs import FileOptions, FolderName, Positive, Text
from generator.internal.files import DEFAULT_MEGABYTES


class FitOptions(FileOptions):
    kind: Literal["events", "readings", "lives"] | None = None
    covariates: Sequence[str] | None = None
    events: dict[Text, str] = Field(default_factory=dict)
    name: FolderName | None = None
    input_megabytes: Positive = DEFAULT_MEGABYTES
