"""What a manifest must hold. Its checksum shows damage, but anyone can seal a new one.

Keys that are not listed are allowed, so that a later version may add some. The models here only check: a
manifest is kept as it was read, since its checksum depends on the order of its keys.
"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    RootModel,
    ValidationError,
    model_validator,
)
from pydantic_core import core_schema

from generator.config.schema.design import (
    CovariateDesign,
    FleetDesign,
    LineDesign,
    PmDesign,
    RecordsDesign,
    StationDesign,
)

_CONTAINERS = {"model_type": "a mapping", "dict_type": "a mapping", "tuple_type": "a list"}


def must_be(what: str) -> GetPydanticSchema:
    """Put last in an `Annotated`, to word whichever of its constraints fails."""
    return GetPydanticSchema(
        lambda source, handler: core_schema.custom_error_schema(
            handler(source), "must_be", custom_error_message=what
        )
    )


def matching(pattern: str) -> Any:
    return Field(strict=True, pattern=re.compile(rf"\A(?:{pattern})\Z", re.ASCII))


Flag = Annotated[bool, Field(strict=True), must_be("true or false")]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False), must_be("a finite number")]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0), must_be("a positive number")]
Whole = Annotated[int, Field(strict=True, ge=0, lt=2**62), must_be("a whole number")]
Count = Annotated[int, Field(strict=True, ge=1, lt=2**62), must_be("a count from 1")]
Text = Annotated[str, matching(r"[^\ud800-\udfff]*"), must_be("text")]
Name = Annotated[str, matching(r"[^\0-\x1f\x7f-\x9f\ud800-\udfff]{1,2000}"), must_be("one line of text")]


def first_fault(error: ValidationError) -> str:
    """One sentence that names the key at fault."""
    fault = error.errors()[0]
    key = _key(fault["loc"])
    if fault["type"] == "missing":
        return f"{key} is missing"
    if fault["type"] == "too_short":
        return f"{key} must be filled"
    if fault["type"] == "value_error":  # a validator's own sentence, which starts with a key below its model
        return ".".join([*map(str, fault["loc"]), str(fault["ctx"]["error"])])
    return f"{key} must be {_expected(fault)}, not {fault['input']!r:.40}"


def _key(path: tuple[int | str, ...]) -> str:
    if path[-1:] == ("[key]",):
        return f"a key of {_key(path[:-2])}"
    if path and isinstance(path[-1], int):
        return f"an item of {_key(path[:-1])}"
    return ".".join(map(str, path)) or "it"


def _expected(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "literal_error":
        return str(fault["ctx"]["expected"])
    return _CONTAINERS.get(fault["type"], fault["msg"].removeprefix("Input should be "))


_STEP = r"(?!\.\.?(/|\Z))[^/\\:\0-\x1f\x7f-\x9f\ud800-\udfff]{1,200}"
_PART = r"(truth/)?\w{1,200}/\w{1,200}/part-(\d{5}|[1-9]\d{5,17})\.parquet"

_SplitName = Annotated[str, matching(r"(?!(truth|all)\Z)\w{1,200}"), must_be("a split's name")]
_TableName = Annotated[str, matching(r"(truth/)?\w{1,200}"), must_be("a table's name")]
_PartPath = Annotated[str, matching(_PART), must_be("a part's path")]
_DocumentPath = Annotated[str, matching(f"{_STEP}(/{_STEP}){{0,8}}"), must_be("a path inside the dataset")]
_Columns = Annotated[dict[Name, Literal["int64", "float64", "string"]], Field(min_length=1)]
_Names = tuple[Name, ...]
_RiskPath = Annotated[
    str,
    matching(r"(minor|catastrophic)(\.modes\.(?u:[\w -]){1,60})?"),
    must_be("minor or catastrophic, or a mode of one"),
]


class Malformed(ValueError):
    """Names the key at fault."""


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)


# A stored design is the design, with no key left to its default and no value converted.


class _Covariate(CovariateDesign):
    kind: Name
    stepwise: Flag
    description: Text
    event: Name | None = None
    subtype: Name | None = None
    statistic: Name | None = None
    categories: _Names = ()
    shared: Flag = False

    @model_validator(mode="after")
    def _history_is_described(self) -> Self:
        if self.kind == "history":
            given = {
                "event": self.event,
                "subtype": "subtype" in self.model_fields_set,
                "statistic": self.statistic,
            }
            if missing := [key for key in given if not given[key]]:
                raise ValueError(f"{missing[0]} is missing")
        return self


class _Records(RecordsDesign):
    start: Flag
    until: Name | None
    audited: Flag
    events: Mapping[Name, _Names]
    subtypes: _Names
    columns: Mapping[Name, _Names]


class _Fleet(FleetDesign):
    policy: Name
    covariates: Mapping[Name, _Covariate]
    terms: Mapping[Name, _Names]
    sites: Flag = False
    records: _Records | None = None

    @model_validator(mode="after")
    def _terms_are_covariates(self) -> Self:
        known = set(self.terms_of(self.covariates))
        for part, names in self.terms.items():
            if unknown := [name for name in names if name not in known]:
                raise ValueError(f"terms.{part} lists {unknown[0]!r:.40}, which must be a covariate")
        return self


class _Pm(PmDesign):
    memory: Name
    clock: Name


class _Tbm(_Fleet):
    engine: Literal["tbm"]
    dt: Positive | None
    events: Annotated[
        tuple[Literal["minor"], Literal["catastrophic"], Literal["pm"]], must_be("minor, catastrophic and pm")
    ]
    pm: _Pm
    risks: Mapping[_RiskPath, Name]
    breaks: Mapping[_RiskPath, tuple[Positive, ...]] = Field(default_factory=dict)
    restoring: tuple[_RiskPath, ...] = ()
    subtypes: _Names
    sums: Mapping[Name, _Names]

    @model_validator(mode="after")
    def _pieces_have_breaks(self) -> Self:
        for path, form in self.risks.items():
            if form == "piecewise" and path not in self.breaks:
                raise ValueError(f"breaks.{path} is missing")
        return self


class _Cbm(_Fleet):
    engine: Literal["cbm"]
    dt: Positive
    events: Annotated[
        tuple[Literal["failure"], Literal["perfect_pm"], Literal["imperfect_pm"]],
        must_be("failure, perfect_pm and imperfect_pm"),
    ]
    wear: Name | None
    shocks: Name | None
    noise: Name


class _Station(StationDesign):
    machines: Count
    units: _Names


class _Line(LineDesign):
    hours_per_year: Positive
    warmup_years: Number
    years: Positive
    limited_crew: Flag
    stations: Mapping[Name, _Station]


class _Totals(_Open):
    __pydantic_extra__: dict[Name, Number] = Field(init=False)


class _FleetTotals(_Totals):
    horizon: Positive
    total_cost: Number
    never_failed: Whole


class _TbmTotals(_FleetTotals):
    n_minor: Whole
    n_catastrophic: Whole
    n_pm: Whole


class _CbmTotals(_FleetTotals):
    n_failure: Whole
    n_perfect_pm: Whole
    n_imperfect_pm: Whole


class _LineTotals(_Totals):
    parts: Number
    scrap: Number
    spares: Number
    staff_hours: Number


_D = TypeVar("_D", bound=FleetDesign | LineDesign)
_T = TypeVar("_T", bound=_Totals)


class _Split(_Open, Generic[_D, _T]):
    size: Count
    first_id: Count
    block_size: Count
    totals: _T
    design: _D = Field(default=None)  # type: ignore[assignment]  # may be absent, but not null


class _Document(_Open):
    sha256: Annotated[str, matching("[0-9a-f]{64}"), must_be("a SHA-256 hash")]
    bytes: Whole


class _Part(_Document):
    rows: Whole


class _Output(_Open):
    every: Count


class _Publication(_Open):
    creators: _Names
    license: Name | None
    blind: Flag
    persons: _Names = ()
    url: Name | None = None
    date_published: Name | None = None


class _Manifest(_Open, Generic[_D, _T]):
    format_version: Count
    name: Name
    version: Name
    hash: Name
    description: Text
    time_unit: Name | None = None
    regenerable: Flag
    callables: _Names
    libraries: dict[Name, Name]
    design: _D
    output: _Output
    splits: Annotated[dict[_SplitName, _Split[_D, _T]], Field(min_length=1)]
    schemas: dict[_TableName, _Columns]
    files: dict[_PartPath, _Part]
    documents: dict[_DocumentPath, _Document]
    publication: _Publication = Field(default=None)  # type: ignore[assignment]  # likewise

    @model_validator(mode="after")
    def _has_what_readers_need(self) -> Self:
        if "wearbench" not in self.libraries:
            raise ValueError("libraries.wearbench is missing")
        if missing := [table for table in ("machines", "events") if table not in self.schemas]:
            raise ValueError(f"schemas.{missing[0]} is missing")
        for design in (self.design, *(split.design for split in self.splits.values())):
            if not isinstance(design, FleetDesign):
                continue
            for name, covariate in design.covariates.items():
                if self.schemas["events"].get(name) != (
                    kind := "string" if covariate.categories else "float64"
                ):
                    raise ValueError(f"schemas.events.{name} must be '{kind}', since it is a covariate")
            if design.sites and self.schemas["machines"].get("site_id") != "int64":
                raise ValueError("schemas.machines.site_id must be 'int64', since the design has sites")
        return self

    @model_validator(mode="after")
    def _files_fill_the_splits(self) -> Self:
        """The table `roll` has a row for each machine or run, so no split can claim more than its files hold.

        A flawed record may lack machines, but still has a part for each block.
        """
        roll, blocks = "runs" if self.design.engine == "line" else "machines", Counter[str]()
        for relative, entry in self.files.items():
            *truth, name, table, part = relative.split("/")
            table = "/".join([*truth, table])
            if name not in self.splits or table not in self.schemas:
                raise ValueError(f"{relative} belongs to no split and table")
            split, block = self.splits[name], int(part.removeprefix("part-").removesuffix(".parquet"))
            rows = min(split.block_size, split.size - split.block_size * block)
            design = split.design or self.design
            may_lack = isinstance(design, FleetDesign) and design.records is not None
            counted = table == roll and (entry.rows > rows or not may_lack)
            if rows <= 0 or (entry.rows != rows and (counted or table == "truth/complete_machines")):
                raise ValueError(f"{relative} does not fit the size and block_size of splits.{name}")
            blocks[name] += table == roll
        next_id = 1
        for name, split in self.splits.items():
            if blocks[name] != -(-split.size // split.block_size):
                raise ValueError(f"splits.{name}.size is {split.size:,}, but its files hold fewer {roll}")
            if split.first_id != next_id:
                raise ValueError(f"splits.{name}.first_id must be {next_id}, not {split.first_id}")
            next_id += split.size
        return self


class _Engine(_Open):
    engine: Literal["tbm", "cbm", "line"]


class _Header(_Open):
    """Enough to choose the schema of the rest."""

    design: _Engine


_BY_ENGINE = {"tbm": (_Tbm, _TbmTotals), "cbm": (_Cbm, _CbmTotals), "line": (_Line, _LineTotals)}


def _check(schema: type[BaseModel], content: Any) -> None:
    try:
        schema.model_validate(content)
    except ValidationError as error:
        raise Malformed(first_fault(error)) from None


def check_parameters(parameters: Any) -> None:
    _check(RootModel[dict[Name, Number]], parameters)


def check_manifest(manifest: Any) -> None:
    _check(_Header, manifest)
    design, totals = _BY_ENGINE[manifest["design"]["engine"]]
    _check(_Manifest[design, totals], manifest)  # type: ignore[valid-type]
