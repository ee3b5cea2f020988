"""The design: a model's structure without its values, as the manifest stores it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NoReturn, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Item = TypeVar("Item")


class _ReadOnly(dict[str, Any]):
    """Unlike `types.MappingProxyType`, it can be pickled and sent to a worker."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a design cannot be changed")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return _ReadOnly, (dict(self),)


ByName = Annotated[Mapping[str, Item], AfterValidator(_ReadOnly)]
Names = tuple[str, ...]


class _Frozen(BaseModel):
    # Unknown keys are kept, so that a later version may add some.
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    def plain(self) -> dict[str, Any]:
        """A new copy as dicts and lists, for code outside the project."""
        return self.model_dump(mode="json", exclude_unset=True)


class CovariateDesign(_Frozen):
    """`event`, `subtype` and `statistic` belong to the kind `history`. The first of `categories` is the reference."""

    kind: str
    stepwise: bool
    description: str = ""
    event: str | None = None
    subtype: str | None = None
    statistic: str | None = None
    categories: Names = ()
    shared: bool = False


class PmDesign(_Frozen):
    memory: str = "last"
    clock: str = "calendar"


@dataclass(frozen=True)
class RiskDesign:
    """One of a TBM model's competing risks.

    Attributes:
        path: Its config path, with which the names of its parameters begin.
        event: What its failures are called in `events`.
        form: That of its baseline.
        replaces: Whether a failure replaces the machine. Such a risk runs on the time since replacement,
            and any other on a virtual age of its own.
        minimal_repair: Whether repairing a failure leaves that virtual age as it was.
        mode: What `events.subtype` calls its failures, if it is a failure mode.
        breaks: Those of a `piecewise` baseline.
    """

    path: str
    event: str
    form: str
    replaces: bool
    minimal_repair: bool
    mode: str | None = None
    breaks: tuple[float, ...] = ()

    @property
    def part(self) -> str:
        """The config path of its effects, which is a key of `FleetDesign.terms`."""
        return f"{self.path}.effects"


class RecordsDesign(_Frozen):
    """The flaws of a record, without their sizes.

    Attributes:
        events: The flaws of each kind of event that has any, such as `lost`.
        subtypes: The true subtypes that may get another label.
        columns: The flaws of each column that has any, such as `missing`.
    """

    start: bool = False
    until: str | None = None
    audited: bool = False
    events: ByName[Names] = Field(default_factory=_ReadOnly)
    subtypes: Names = ()
    columns: ByName[Names] = Field(default_factory=_ReadOnly)

    @property
    def names(self) -> list[str]:
        """Each flaw's path below `model.records`, such as `events.pm.lost`. `audited` is no flaw."""
        return [
            *(key for key in ("start", "until") if getattr(self, key)),
            *(f"events.{kind}.{flaw}" for kind, flaws in self.events.items() for flaw in flaws),
            *(f"subtypes.{name}" for name in self.subtypes),
            *(f"columns.{name}.{flaw}" for name, flaws in self.columns.items() for flaw in flaws),
        ]


class FleetDesign(_Frozen):
    """The design of either fleet engine. What only the other engine has is empty.

    Attributes:
        covariates: The observed ones.
        terms: For each map of effects, under its config path, the observed terms in it. See `terms_of`.
        sites: Whether `machines.site_id` groups the machines. The site is then the independent unit.
        records: The flaws of the record; None if it has none.
        tables: With `every`, the tables that are stored and how thinly. Only the design of a `Split` has them.
        risks: TBM: the form of each risk's baseline, as stored. Code reads `competing_risks`.
        breaks: TBM: those of each `piecewise` baseline, under its risk's path.
        restoring: TBM: the paths of the failure modes whose repair is not minimal.
        sums: TBM: the subtypes that cost the sum of two others.
        minimal_repair: TBM: whether repairing a minor failure leaves the virtual age as it was.
        shocks: CBM: the distribution of their size, unless there are none or they are hidden.
    """

    engine: Literal["tbm", "cbm"]
    dt: float | None = None
    events: Names = ()
    covariates: ByName[CovariateDesign] = Field(default_factory=_ReadOnly)
    terms: ByName[Names] = Field(default_factory=_ReadOnly)
    sites: bool = False
    records: RecordsDesign | None = None
    policy: str = "run_to_failure"

    pm: PmDesign = Field(default_factory=PmDesign)
    risks: ByName[str] = Field(default_factory=_ReadOnly)
    breaks: ByName[tuple[float, ...]] = Field(default_factory=_ReadOnly)
    restoring: Names = ()
    subtypes: Names = ()
    sums: ByName[Names] = Field(default_factory=_ReadOnly)
    minimal_repair: bool = True

    wear: str | None = None
    shocks: str | None = None
    noise: str = "none"

    tables: Names = ()
    every: int = 1

    @property
    def step(self) -> float:
        """`dt`, for code that runs only where there is one."""
        assert self.dt is not None
        return self.dt

    @property
    def competing_risks(self) -> tuple[RiskDesign, ...]:
        """In the order of `TbmModel.risks`. Empty under CBM."""
        found = []
        for path, form in self.risks.items():
            event, _, mode = path.partition(".modes.")
            replaces = event == "catastrophic"
            minimal = path not in self.restoring if mode else replaces or self.minimal_repair
            found.append(
                RiskDesign(path, event, form, replaces, minimal, mode or None, self.breaks.get(path, ()))
            )
        return tuple(found)

    @property
    def has_modes(self) -> bool:
        return any(risk.mode for risk in self.competing_risks)

    def risk(self, path: str) -> RiskDesign:
        return {risk.path: risk for risk in self.competing_risks}[path]

    @property
    def failures(self) -> list[str]:
        """The events that are not maintenance."""
        return [event for event in self.events if not event.endswith("pm")]

    @property
    def stepwise_covariates(self) -> list[str]:
        return [name for name, covariate in self.covariates.items() if covariate.stepwise]

    def terms_of(self, covariates: Iterable[str]) -> list[str]:
        """A numeric covariate is one term. A categorical one has a term `NAME.CATEGORY` for each but the reference."""
        return [
            term
            for name in covariates
            for term in [f"{name}.{category}" for category in self.covariates[name].categories[1:]] or [name]
        ]

    def covariate_names(self, *, fixed: bool) -> list[str]:
        return [name for name, c in self.covariates.items() if (c.kind == "fixed") == fixed]


class StationDesign(_Frozen):
    machines: int
    units: Names


class LineDesign(_Frozen):
    engine: Literal["line"]
    hours_per_year: float
    warmup_years: float
    years: float
    limited_crew: bool
    stations: ByName[StationDesign]


Design = FleetDesign | LineDesign


def design_of(stored: Mapping[str, Any]) -> Design:
    return (LineDesign if stored["engine"] == "line" else FleetDesign).model_validate(stored)
