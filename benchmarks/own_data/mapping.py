"""How a user's file is read, as data. A kind's reader proposes a mapping, and then applies it without a guess."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr

from generator.config.schema.base import Count, Factor, NonNegative, Number, Section, Text
from generator.config.schema.files import DateOrder, DecimalMark, Delimiter, FileOptions, TimeUnit

Kind = Literal["events", "readings", "lives"]
COVARIATE, IGNORE, UNKNOWN, BLANK = "covariate", "ignore", "?", ""


def _listed(values: Any) -> list[Any]:
    items = values if isinstance(values, list | tuple | set) else [values]
    return [str(item) if isinstance(item, bool) else item for item in items]


Where = dict[Text, Annotated[list[Text], BeforeValidator(_listed), Field(min_length=1)]]


class MappedOptions(FileOptions):
    """`mapping` is a dict or the path of a YAML file."""

    mapping: Any = None
    where: Where = Field(default_factory=dict)


class Formats(Section):
    sheet: Text | None = None
    header: bool | None = None
    header_row: Count | None = None
    encoding: str | None = None
    delimiter: Delimiter | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_unit: TimeUnit = "days"
    time_scale: Factor = 1.0


# Each kind's own choices. An option of the same name overrides one. A description is its comment in mapping.yaml.
class LifeChoices(Section):
    observed_until: Text | None = Field(
        default=None, description="when units with no removal date were last seen"
    )
    blank_lower: Literal["left", "exact"] = Field(
        default="left", description="a failure with a blank lower bound is: left (censored) or exact"
    )
    failed_when: Literal["at_age", "by_age", "since_last_row"] = Field(
        default="at_age", description="when counted failures came: at_age, by_age or since_last_row"
    )
    at_risk: Count | None = Field(
        default=None, description="the units at the start, if only failures are counted"
    )
    last_row: bool = Field(default=False, description="whether only each unit's row of highest age counts")


class FileBeside(Section):
    """A log's file of PMs or of machines. Its times count in the log's unit."""

    columns: dict[Text, str]
    labels: dict[Text, str] = Field(default_factory=dict)
    where: Where = Field(default_factory=dict)
    formats: Formats = Formats()


class LogChoices(Section):
    log_start: Any = Field(default=None, description="when the logging of failures began")
    log_end: Any = Field(default=None, description="until when the machines were observed")
    age_from: Literal["start", "zero"] | None = Field(default=None, description="start or zero")
    censored_mark: Literal[0, 1] = Field(
        default=1, description="which of 0 and 1 means censored, in that column"
    )
    age_resets: bool = Field(
        default=False, description="whether start-stop rows are on an age that maintenance resets"
    )
    logged_late: bool = Field(
        default=False, description="whether only PMs were logged before the first failure"
    )
    pm_has_repairs: bool = Field(
        default=False, description="whether a row of --pm at a failure's time is its repair"
    )
    pm_file: FileBeside | None = Field(default=None, description="how the file of --pm is read")
    machines_file: FileBeside | None = Field(default=None, description="how the file of --machines is read")

    @property
    def beside(self) -> dict[str, FileBeside | None]:
        return {"pm": self.pm_file, "machines": self.machines_file}


class ReadingChoices(Section):
    direction: Literal["rising", "falling"] | None = Field(
        default=None, description="rising or falling, with wear"
    )
    failure_level: Number | None = Field(default=None, description="the condition at which a machine fails")
    noise_fall: NonNegative | None = Field(default=None, description="the largest fall that is noise")
    falls: Literal["failure", "pm", "noise"] = Field(
        default="failure",
        description="a large fall with no label: failure, pm or noise",
    )
    last_reading: Literal["failure", "running"] = Field(
        default="running", description="failure or running, unless a label or failure_level says"
    )


class Mapping(Section):
    """Of `lives`, `events` and `readings`, only the one that `kind` names counts.

    Attributes:
        columns: Each header's role, `covariate` or `ignore`. Several are joined by commas.
        labels: What each label of the event column means. `BLANK` is an empty cell, and `UNKNOWN` no meaning yet.
        where: Only the rows that have one of these values in each of these columns are read.
    """

    kind: Kind
    columns: dict[Text, str] = Field(default_factory=dict)
    labels: dict[Text, str] = Field(default_factory=dict)
    where: Where = Field(default_factory=dict)
    formats: Formats = Formats()
    lives: LifeChoices = LifeChoices()
    events: LogChoices = LogChoices()
    readings: ReadingChoices = ReadingChoices()

    _problems: list[str] = PrivateAttr(default_factory=list)
    _notes: list[str] = PrivateAttr(default_factory=list)
    _counts: dict[str, int] = PrivateAttr(default_factory=dict)

    @property
    def problems(self) -> list[str]:
        """What keeps a proposal from being applied, each with the option that settles it."""
        return self._problems

    @property
    def notes(self) -> list[str]:
        """What a proposal assumed or left out, for the report."""
        return self._notes

    @property
    def counts(self) -> dict[str, int]:
        """What follows from it, such as units, failures, survivors and PMs. Applying it fills them in."""
        return self._counts

    @property
    def choices(self) -> Section:
        return {"lives": self.lives, "events": self.events, "readings": self.readings}[self.kind]

    @property
    def covariates(self) -> list[str]:
        return self.columns_of(COVARIATE)

    def roles_of(self, header: str) -> list[str]:
        return [role.strip() for role in self.columns[header].split(",")]

    def columns_of(self, role: str) -> list[str]:
        return [header for header in self.columns if role in self.roles_of(header)]

    def column(self, role: str) -> str | None:
        return next(iter(self.columns_of(role)), None)


def by_header(roles: dict[str, str | None], covariates: Iterable[str] = ()) -> dict[str, str]:
    """A mapping's `columns` from the header of each role. The headers that are left out will be ignored."""
    columns: dict[str, str] = {}
    for role, header in [*roles.items(), *((COVARIATE, header) for header in covariates)]:
        if header:
            columns[header] = f"{columns[header]}, {role}" if header in columns else role
    return columns
