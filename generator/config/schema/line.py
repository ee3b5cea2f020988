"""The production line model, with what its predictive maintenance gets wrong."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    TypeAdapter,
    model_validator,
)

from generator.config.schema.base import (
    Amount,
    BadKey,
    Count,
    Factor,
    Fraction,
    Name,
    NonNegative,
    Positive,
    Section,
    Whole,
    plain,
    validate,
)
from generator.config.schema.distributions import Distribution, alternatives, bounds, parse_quantity
from generator.config.schema.keys import NAME, merge
from generator.support.errors import WearbenchError

TRUE_POSITIVE_RANGE = (0.95, 1.05)
FALSE_POSITIVE_RANGE = (0.7, 0.8)
RANGES = ("true_positive_range", "false_positive_range")


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be two numbers, as in [low,high], got {value!r}")
    return value


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1] or not ends[1]:
        raise ValueError(
            f"must be [low,high] with low <= high and high above 0, got [{ends[0]:g},{ends[1]:g}]"
        )
    return ends


_Factors = Annotated[tuple[Factor, Factor], BeforeValidator(_pair), AfterValidator(_ascending)]
_Fractions = Annotated[tuple[Fraction, Fraction], BeforeValidator(_pair), AfterValidator(_ascending)]


class _Errors(Section):
    """The fractions of lives that end in a false alarm, and in a missed failure."""

    OMITTED_AT_DEFAULT = RANGES

    false_positive: Fraction = 0.0
    false_negative: Fraction = 0.0

    @model_validator(mode="after")
    def _fractions_fit(self) -> Self:
        if (total := self.false_positive + self.false_negative) > 1 + 1e-9:
            raise ValueError(f"false_positive + false_negative must be at most 1, got {total:g}")
        return self


class Pdm(_Errors):
    """Each life draws c uniformly from the range of its outcome.

    A true positive alarms when c * condition reaches the alarm point, and a false positive after the fraction c of
    the wear to that point.
    """

    true_positive_range: _Factors = TRUE_POSITIVE_RANGE
    false_positive_range: _Fractions = FALSE_POSITIVE_RANGE


class UnitPdm(_Errors):
    """A unit's own PdM. A range that it leaves out is the line's."""

    true_positive_range: _Factors | None = None
    false_positive_range: _Fractions | None = None

    def on_line(self, line: Pdm) -> Pdm:
        return line.model_copy(update={key: value for key, value in self if value is not None})


def parse_unit_pdm(value: Any) -> bool | UnitPdm:
    if isinstance(value, Mapping | UnitPdm):
        return UnitPdm.model_validate(value)
    return TypeAdapter(bool).validate_python(value)


_MOST_MACHINES = 1000  # with the stations, what the event calendar can number
_MOST_SECONDS = 2**52 / 1e6  # what it can hold in microseconds, at that size
_MOST_CAPACITY = 100_000


def _duration(value: Any) -> float | Distribution | None:
    parsed = parse_quantity(value)
    if None in alternatives(parsed) or bounds(parsed)[0] < 0:
        raise ValueError("must be hours of at least 0, as a number or a distribution")
    return parsed


Hours = Annotated[float | Distribution, PlainValidator(_duration)]


class Unit(Section):
    """A functional unit. `pdm` is true for the line's PdM, or gives the unit's own."""

    life_years: Factor | None = None
    rate: Factor | None = None
    shock_factor: Factor = 100.0
    idle_factor: Amount = 0.001
    shock_entry_rate: Amount = 0.00738
    shock_exit_rate: Factor = 0.95
    failure_point: Annotated[Fraction, Field(lt=1)] = 0.01
    alarm_point: Annotated[Fraction, Field(lt=1)] = 0.02
    staff: Whole = 1
    preparation_h: Hours = 0.0
    repair_h: Hours
    pdm: Annotated[bool | UnitPdm, PlainValidator(parse_unit_pdm)] = False
    risk_number: NonNegative | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.life_years is None) == (self.rate is None):
            raise BadKey(
                "life_years", "give either life_years or rate (condition lost per second), and not both"
            )
        if self.alarm_point < self.failure_point:
            raise BadKey(
                "alarm_point",
                f"must be at least failure_point ({self.failure_point:g}), got {self.alarm_point:g}",
            )
        return self

    @property
    def mean_factor(self) -> float:
        """Wear in production over wear in normal production, in the long run."""
        in_shock = self.shock_entry_rate / (self.shock_entry_rate + self.shock_exit_rate)
        return 1 - in_shock + self.shock_factor * in_shock

    def life_seconds(self, hours_per_year: float) -> float:
        """The mean life in continuous production."""
        if self.rate:
            return (1 - self.failure_point) / (self.rate * self.mean_factor)
        return (self.life_years or 0.0) * hours_per_year * 3600


class MinorBreakdowns(Section):
    mttf_h: Annotated[Positive, Field(ge=1e-4)]
    mttr_h: NonNegative


class Machine(Section):
    cycle_s: Annotated[Positive, Field(ge=1e-3)]
    minor: MinorBreakdowns | None = None
    units: Annotated[dict[Name, Unit], BeforeValidator(lambda value: value or {})] = Field(
        default_factory=dict
    )


class Conveyor(Section):
    capacity: Annotated[Count, Field(le=_MOST_CAPACITY)]
    travel_s: NonNegative = 0.0


def _machines(value: Any) -> int | list[dict[str, Any]]:
    if isinstance(value, list):
        return TypeAdapter(Annotated[list[dict[str, Any]], Field(min_length=1)]).validate_python(
            [v or {} for v in value]
        )
    return int(TypeAdapter(Annotated[Count, Field(le=_MOST_MACHINES)]).validate_python(value))


class Station(Section):
    """`machines` is a count, or a list of what each changes in the station's `cycle_s`, `minor` and `units`."""

    machines: Annotated[int | list[dict[str, Any]], PlainValidator(_machines)] = 1
    cycle_s: Annotated[Positive, Field(ge=1e-3)] | None = None
    minor: MinorBreakdowns | None = None
    units: Annotated[dict[Name, Unit], BeforeValidator(lambda value: value or {})] = Field(
        default_factory=dict
    )
    conveyor: Conveyor | None = None
    _each: list[Machine] = PrivateAttr(default_factory=list)

    @model_validator(mode="after")
    def _resolve_machines(self) -> Self:
        shared = {
            key: plain(value) for key in Machine.model_fields if (value := getattr(self, key)) is not None
        }
        if isinstance(self.machines, int):
            self._each = [Machine.model_validate(shared)] * self.machines
            return self
        try:
            self._each = [
                validate(
                    Machine,
                    merge(shared, own, ("model", "stations", NAME)) if own else shared,
                    f"machines.{i}",
                )
                for i, own in enumerate(self.machines)
            ]
        except WearbenchError as error:
            raise BadKey(*str(error).splitlines()[0].split(": ", 1)) from None
        return self

    @property
    def each(self) -> list[Machine]:
        return self._each

    @property
    def takt_s(self) -> float:
        """The time per part if nothing stops it."""
        return 1 / sum(1 / machine.cycle_s for machine in self.each)


class LineModel(Section):
    """`start: staggered` puts each unit at a random point of its first life, so that short runs are typical."""

    engine: Literal["line"] = "line"
    hours_per_year: Annotated[Positive, Field(le=8784)] = 5280.0
    warmup_years: NonNegative = 1.0
    years: Positive = 10.0
    start: Literal["new", "staggered"] = "new"
    pdm: Pdm = Field(default_factory=Pdm)
    crew: Count | None = None
    stations: Annotated[dict[Name, Station], Field(min_length=1)]

    def units(self) -> Iterator[tuple[str, int, str, Unit]]:
        """Every unit, with its station, its machine's number (from 1) and its name."""
        for name, station in self.stations.items():
            for number, machine in enumerate(station.each, 1):
                yield from ((name, number, key, unit) for key, unit in machine.units.items())

    def pdm_of(self, unit: Unit) -> Pdm | None:
        """The PdM that acts on a unit."""
        if isinstance(unit.pdm, UnitPdm):
            return unit.pdm.on_line(self.pdm)
        return self.pdm if unit.pdm else None

    def _untimely_alarms(self) -> Iterator[tuple[str, bool, str]]:
        """Where a true alarm could fall outside a life: the range's key, whether it is the default, and why."""
        for station, _, name, unit in self.units():
            if not (pdm := self.pdm_of(unit)):
                continue
            (low, high), where = pdm.true_positive_range, f"stations.{station}.units.{name}"
            own = isinstance(unit.pdm, UnitPdm) and unit.pdm.true_positive_range
            key = f"{where}.pdm.true_positive_range" if own else "pdm.true_positive_range"
            is_default = pdm.true_positive_range == TRUE_POSITIVE_RANGE
            if high * unit.failure_point > unit.alarm_point * (1 + 1e-12):
                most = unit.alarm_point / unit.failure_point
                yield (
                    key,
                    is_default,
                    f"above {most:g} (alarm_point / failure_point), {where} fails before its alarm",
                )
            if low <= unit.alarm_point:
                yield (
                    key,
                    is_default,
                    f"at {unit.alarm_point:g} (alarm_point) or below, {where} alarms when new",
                )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        *inner, last = self.stations
        if unlinked := [name for name in inner if self.stations[name].conveyor is None]:
            raise BadKey(
                f"stations.{unlinked[0]}.conveyor",
                "is missing. Every station but the last needs one to the next.",
            )
        if self.stations[last].conveyor:
            raise BadKey(
                f"stations.{last}.conveyor", "the last station is never blocked, and has no conveyor"
            )
        if (count := sum(len(station.each) for station in self.stations.values())) > _MOST_MACHINES:
            raise BadKey("stations", f"a line may have at most {_MOST_MACHINES:,} machines, got {count:,}")
        year = self.hours_per_year * 3600
        if self.years * year < 1e-3 or (self.warmup_years + self.years) * year > _MOST_SECONDS:
            raise BadKey(
                "years",
                f"with the warm-up, a run must last between a millisecond and {_MOST_SECONDS / year:,.0f} years",
            )
        for station, _, name, unit in self.units():
            if self.crew is not None and unit.staff > self.crew:
                raise BadKey(
                    "crew", f"is {self.crew}, but stations.{station}.units.{name} needs {unit.staff} staff"
                )
        # Released configs with the default range must still run, so that only gets a warning.
        for key, is_default, reason in self._untimely_alarms():
            if not is_default:
                raise BadKey(key, f"{reason}. Narrow the range. Missed failures are set by false_negative.")
        return self

    def design(self) -> dict[str, Any]:
        stations = {
            name: {
                "machines": len(station.each),
                "units": list(dict.fromkeys(u for m in station.each for u in m.units)),
            }
            for name, station in self.stations.items()
        }
        times = {key: getattr(self, key) for key in ("hours_per_year", "warmup_years", "years")}
        return {"engine": self.engine, **times, "limited_crew": self.crew is not None, "stations": stations}

    def derived_parameters(self) -> dict[str, float]:
        return {}

    def unused_keys(self) -> tuple[str, ...]:
        return ()

    def warnings(self) -> Iterator[str]:
        for key, _, reason in dict.fromkeys(self._untimely_alarms()):
            yield f"{key}: {reason}. Such alarms are moved to that end of the life, and count as true positives"
        slowest = max(station.takt_s for station in self.stations.values())
        for name, station in self.stations.items():
            if (
                station.conveyor
                and (section := station.conveyor.travel_s / station.conveyor.capacity) > slowest
            ):
                yield f"stations.{name}.conveyor passes a part only every {section:g} s: it is the bottleneck"
