"""How to read a user's file, and how its readings become a wear process. Config keys and flags are both these."""

import os
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from generator.config.schema.base import BadKey, Count, Factor, NonNegative, Number, Positive, Section, Text

PathText = Annotated[Text, BeforeValidator(lambda v: os.fspath(v) if isinstance(v, os.PathLike) else v)]
Delimiter = Literal["comma", "semicolon", "tab", "pipe", "space"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first", "year_first"]
TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "years"]


class FileOptions(Section):
    """Each is worked out from the file where it can be. `columns` maps a role, such as `time`, to a header."""

    OMITTED_AT_DEFAULT: ClassVar[tuple[str, ...]] = ("header",)

    columns: dict[str, Text] = Field(default_factory=dict)
    sheet: Text | None = None
    header: bool | None = None  # whether a row names the columns
    encoding: str | None = None
    delimiter: Delimiter | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_unit: TimeUnit = "days"  # of dates and durations
    time_scale: Factor = 1.0  # times are divided by it

    def __init_subclass__(cls, **options: Any) -> None:
        """A section that lists newer keys of its own keeps these out of its hash too."""
        super().__init_subclass__(**options)
        cls.OMITTED_AT_DEFAULT = (*FileOptions.OMITTED_AT_DEFAULT, *cls.OMITTED_AT_DEFAULT)


class InputFile(FileOptions):
    file: PathText


def given_options(section: type[Section], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's `arguments` that are options in `section`, but for the ones left at None."""
    return {name: arguments[name] for name in section.model_fields if arguments.get(name) is not None}


class Zones(Section):
    """Bands of the level, each with its own increments. Give one of the three; `edges` lie between zones."""

    count: Annotated[Count, Field(le=1000)] | None = None
    width: Positive | None = None
    edges: list[Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _number_is_count(cls, data: Any) -> Any:
        return {"count": data} if isinstance(data, int) else data

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if sum(value is not None for value in (self.count, self.width, self.edges)) != 1:
            raise ValueError("give exactly one of count, width and edges")
        if any(low >= high for low, high in pairwise(self.edges or [])):
            raise BadKey("edges", "must rise from each to the next")
        return self


class LifeOptions(Section):
    """How readings are cut into lives. `noise_fall` is the largest fall that is noise and not maintenance."""

    failure_level: Number | None = None
    capped: Literal["censored", "as_read"] = "censored"
    noise_fall: NonNegative | None = None
    direction: Literal["rising", "falling"] | None = None  # of the signal, as the machine wears
    events: dict[Text, str] = Field(default_factory=dict)
