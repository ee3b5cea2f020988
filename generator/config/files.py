"""How to read a file that a user brings. The config's keys and the command line's flags are both these."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from generator.config.base import Factor, Section, Text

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
