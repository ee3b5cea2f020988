"""The time-based maintenance model."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from generator.config.schema.base import (
    BadKey,
    Effects,
    Name,
    Number,
    Section,
    choose,
    plain,
)
from generator.config.schema.baselines import BASELINES, Baseline, Piecewise
from generator.config.schema.distributions import PerMachine, Setting, bounds, quantity, setting
from generator.config.schema.fleet import FREE, Cost, FleetModel, GammaCost, number_as_cost
from generator.support.errors import suggest


def _baseline(value: Any) -> Any:
    return choose("form", *BASELINES.values())(value)


class SumCost(Section):
    """The costs of two other subtypes at once, their gamma parts joined by a Frank copula."""

    sum_of: Annotated[list[Name], Field(min_length=2, max_length=2)]
    frank_theta: Number = 0.0


def _subtype_cost(value: Any) -> GammaCost | SumCost:
    if isinstance(value, SumCost) or (isinstance(value, Mapping) and {"sum_of", "frank_theta"} & set(value)):
        return SumCost.model_validate(value)
    return GammaCost.model_validate(number_as_cost(value))


class Subtype(Section):
    intercept: Number = 0.0
    effects: Effects = Field(default_factory=dict)
    cost: Annotated[GammaCost | SumCost, PlainValidator(_subtype_cost)] = FREE


class Risk(Section):
    baseline: Annotated[Baseline, PlainValidator(_baseline)]
    effects: Effects = Field(default_factory=dict)
    cost: Cost = FREE


class MinorRisk(Risk):
    subtypes: dict[Name, Subtype] = Field(default_factory=dict)
    restoration: Annotated[PerMachine, quantity("between 0 and 1")] = 0.0

    OMITTED_AT_DEFAULT = ("restoration",)

    @model_validator(mode="after")
    def _subtypes_fit(self) -> Self:
        if not self.subtypes:
            return self
        if plain(self.cost) != plain(FREE):
            raise BadKey("cost", "is not used when there are subtypes. Give each subtype its own cost.")
        name, last = list(self.subtypes.items())[-1]
        if last.intercept or any(last.effects.values()):
            raise BadKey(
                f"subtypes.{name}", "the last subtype is the reference: it has no intercept or effects"
            )
        simple = [name for name, subtype in self.subtypes.items() if isinstance(subtype.cost, GammaCost)]
        for name, parts in self.sums().items():
            for part in set(parts) - set(simple):
                problem = f"'{part}' is not a subtype with a gamma cost"
                raise BadKey(f"subtypes.{name}.cost.sum_of", f"{problem}. {suggest(part, simple)}")
        return self

    def sums(self) -> dict[str, list[str]]:
        return {name: s.cost.sum_of for name, s in self.subtypes.items() if isinstance(s.cost, SumCost)}


def _mode_name(name: str) -> str:
    """It becomes part of config paths, and of the names of columns and files."""
    if not re.fullmatch(r"\w([\w -]{0,58}\w)?", name):
        raise ValueError("a mode's name must be up to 60 letters, digits and _, with spaces or - only inside")
    return name


ModeName = Annotated[Name, AfterValidator(_mode_name)]


class MinorMode(Risk):
    restoration: Annotated[PerMachine, quantity("between 0 and 1")] = 0.0


class MinorModes(Section):
    modes: Annotated[dict[ModeName, MinorMode], Field(min_length=1)]


class CatastrophicModes(Section):
    modes: Annotated[dict[ModeName, Risk], Field(min_length=1)]


def _risk_or_modes(single: type[Risk], several: type[Section]) -> PlainValidator:
    """A key of the other way to write it may be null, so that an override can switch."""

    def parse(value: Any) -> Any:
        if value is None or isinstance(value, single | several):
            return value
        if not isinstance(value, Mapping):
            return single.model_validate(value)
        if value.get("modes") is None:
            for key in value:
                if key not in (known := [*single.model_fields, "modes"]):
                    raise BadKey(str(key), f"unknown key. {suggest(key, known)}")
            return single.model_validate({key: item for key, item in value.items() if key != "modes"})
        if beside := [key for key in single.model_fields if value.get(key) is not None]:
            raise BadKey(
                "modes",
                f"cannot stand beside {', '.join(beside)}, since each mode has its own keys. "
                f"Remove {'them' if beside[1:] else 'it'}, or set {'them' if beside[1:] else 'it'} to null.",
            )
        return several.model_validate({k: item for k, item in value.items() if k not in single.model_fields})

    return PlainValidator(parse)


@dataclass(frozen=True)
class CompetingRisk:
    """An entry of `TbmModel.risks`. Its intensity is baseline(age) · exp(effects·z).

    Attributes:
        path: Its config path, which keys its random streams and its parameters.
        event: What its failures are called in `events`.
        replaces: Whether a failure replaces the machine. Such a risk runs on the time since replacement,
            and any other on a virtual age of its own.
        restoration: The fraction of that virtual age, or of its latest gain, that a repair removes.
        cost: That of a failure, unless it has `subtypes`.
        mode: What `events.subtype` calls its failures, if it is a failure mode.
    """

    path: str
    event: str
    replaces: bool
    baseline: Baseline
    effects: dict[str, float]
    cost: GammaCost
    restoration: PerMachine
    subtypes: dict[str, Subtype]
    mode: str | None = None

    @property
    def part(self) -> str:
        """The config path of its effects."""
        return f"{self.path}.effects"

    @property
    def minimal_repair(self) -> bool:
        return bounds(self.restoration)[1] == 0

    @property
    def restoration_column(self) -> str | None:
        """The column of `truth/machines` that holds `restoration`, if that varies by machine."""
        if self.minimal_repair or isinstance(self.restoration, float):
            return None
        return f"{self.path}.restoration".replace(".", "_")

    def costs(self) -> dict[str, GammaCost | SumCost]:
        """Each subtype's cost in their order, or else its own, under their config paths."""
        by_subtype = {f"{self.path}.subtypes.{name}.cost": one.cost for name, one in self.subtypes.items()}
        return by_subtype or {f"{self.path}.cost": self.cost}

    def summands(self, cost: GammaCost | SumCost) -> list[GammaCost]:
        """The gamma costs that add up to one of `costs`."""
        if isinstance(cost, GammaCost):
            return [cost]
        return [part for name in cost.sum_of for part in self.summands(self.subtypes[name].cost)]


class TimeBasedPm(Section):
    interval: Annotated[Setting, setting("above 0", null=True)] = None
    count: Annotated[Setting, setting("at least 0", null=True)] = None
    restoration: Annotated[PerMachine, quantity("between 0 and 1")] = 1.0
    memory: Literal["last", "all"] = "last"
    clock: Literal["calendar", "since_replacement", "since_failure"] = "calendar"
    rule: Callable[..., Any] | None = None
    cost: Cost = FREE

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if self.count is not None and self.interval is not None:
            raise BadKey("count", "cannot be combined with an interval. Set model.pm.interval=null.")
        if self.count is not None and self.clock != "calendar":
            raise BadKey("count", "needs clock: calendar, since a restarted schedule has no fixed count")
        if isinstance(self.count, float) and not self.count.is_integer():
            raise BadKey("count", f"must be a whole number, got {self.count:g}")
        return self

    @property
    def scheduled(self) -> bool:
        return self.interval is not None or bool(self.count)


class TbmModel(FleetModel):
    engine: Literal["tbm"] = "tbm"
    pm: TimeBasedPm = Field(default_factory=TimeBasedPm)
    minor: Annotated[MinorRisk | MinorModes | None, _risk_or_modes(MinorRisk, MinorModes)] = None
    catastrophic: Annotated[Risk | CatastrophicModes | None, _risk_or_modes(Risk, CatastrophicModes)] = None

    EVENTS = ("minor", "catastrophic", "pm")
    RENEWING_EVENTS = ("catastrophic",)
    STEP_VARIABLES = ("t", "age")
    SETTINGS = ("horizon", "pm.interval", "pm.count")
    OWN_COLUMNS = (
        *("subtype", "cost_part_1", "cost_part_2"),
        *("restoration", "virtual_age_before", "virtual_age_after"),
    )

    @property
    def risks(self) -> list[CompetingRisk]:
        """Whatever simulates or scores the model goes over this list."""
        return [
            CompetingRisk(
                path=f"{event}.modes.{mode}" if mode else event,
                event=event,
                replaces=event in self.RENEWING_EVENTS,
                baseline=section.baseline,
                effects=section.effects,
                cost=section.cost,
                restoration=section.restoration if isinstance(section, MinorRisk | MinorMode) else 0.0,
                subtypes=section.subtypes if isinstance(section, MinorRisk) else {},
                mode=mode,
            )
            for event, written in (("minor", self.minor), ("catastrophic", self.catastrophic))
            if written
            for mode, section in ([(None, written)] if isinstance(written, Risk) else written.modes.items())
        ]

    def modes(self, event: str) -> list[str]:
        return [risk.mode for risk in self.risks if risk.mode and risk.event == event]

    @property
    def subtype_labels(self) -> list[str]:
        """The values of `events.subtype`."""
        return [*self.subtypes, *self.modes("minor"), *self.modes("catastrophic")]

    @property
    def age_columns(self) -> dict[str, tuple[str, str]]:
        """The columns of `truth/events` with each virtual age before and after an event, under its risk's path."""
        suffixes = {risk.path: f"_{risk.mode}" for risk in self.risks if risk.mode}
        return {
            path: (
                f"virtual_age_before{suffixes.get(path, '')}",
                f"virtual_age_after{suffixes.get(path, '')}",
            )
            for path in self.virtual_ages
        }

    @property
    def virtual_ages(self) -> dict[str, PerMachine]:
        """The restoration by repair of each virtual age, under its risk's path.

        A model without such a risk has one too, on which only PM acts.
        """
        return {risk.path: risk.restoration for risk in self.risks if not risk.replaces} or {"minor": 0.0}

    @property
    def subtypes(self) -> dict[str, Subtype]:
        return self.minor.subtypes if isinstance(self.minor, MinorRisk) else {}

    @property
    def minimal_repair(self) -> bool:
        return all(risk.minimal_repair for risk in self.risks)

    def gamma_costs(self) -> dict[str, GammaCost]:
        risks = sorted(self.risks, key=lambda risk: bool(risk.subtypes))  # the order of the stored design
        costs = {
            "pm.cost": self.pm.cost,
            **{path: cost for risk in risks for path, cost in risk.costs().items()},
        }
        return {path: cost for path, cost in costs.items() if isinstance(cost, GammaCost)}

    def effect_maps(self) -> dict[str, dict[str, float]]:
        maps = {risk.part: risk.effects for risk in self.risks}
        for name, subtype in list(self.subtypes.items())[:-1]:
            maps[f"minor.subtypes.{name}.effects"] = subtype.effects
        return maps | {f"{path}.effects": cost.effects for path, cost in self.gamma_costs().items()}

    def history_events(self) -> dict[str, list[str]]:
        return super().history_events() | {"minor": [*self.subtypes, *self.modes("minor")]}

    def possible_events(self) -> dict[str, list[str]]:
        events = {risk.event: [*risk.subtypes, *self.modes(risk.event)] for risk in self.risks}
        return events | {"pm": []}

    def does_pm(self, event: str) -> bool:
        return self.pm.scheduled

    def design(self) -> dict[str, Any]:
        breaks = {r.path: list(r.baseline.breaks) for r in self.risks if isinstance(r.baseline, Piecewise)}
        restoring = [risk.path for risk in self.risks if risk.mode and not risk.minimal_repair]
        return super().design() | {
            "policy": "time_only" if self.pm.scheduled else "run_to_failure",
            "pm": {"memory": self.pm.memory, "clock": self.pm.clock},
            "risks": {risk.path: risk.baseline.form for risk in self.risks},
            "subtypes": [*self.subtypes, *self.modes("minor")],
            "sums": self.minor.sums() if isinstance(self.minor, MinorRisk) else {},
            **({} if self.minimal_repair else {"minimal_repair": False}),
            **({"breaks": breaks} if breaks else {}),
            **({"restoring": restoring} if restoring else {}),
        }

    def unused_keys(self) -> tuple[str, ...]:
        unused = ["pm.restoration"] if self.pm.rule else []
        unused += [f"{r.path}.baseline.breaks." for r in self.risks if isinstance(r.baseline, Piecewise)]
        if self.subtypes:
            unused += ["minor.cost.", f"minor.subtypes.{list(self.subtypes)[-1]}.intercept"]
        return (*unused, *(f"{path}.shape" for path, cost in self.gamma_costs().items() if cost.scale == 0))

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if not self.risks:
            yield "minor and catastrophic are both absent, so no machine can fail"
        if bounds(self.horizon)[1] < bounds(self.pm.interval)[0] < float("inf"):
            yield "pm.interval is longer than the horizon, so no PM takes place"

    @model_validator(mode="after")
    def _modes_are_distinct(self) -> Self:
        """Case does not count, since the names go into those of columns and files."""
        taken = {name.lower(): f"minor.subtypes.{name}" for name in self.subtypes}
        for risk in self.risks:
            if risk.mode and (first := taken.setdefault(risk.mode.lower(), risk.path)) != risk.path:
                raise BadKey(risk.path, f"has the name of {first}. Choose another.")
        return self

    @model_validator(mode="after")
    def _risks_columns_are_free(self) -> Self:
        columns = [column for pair in self.age_columns.values() for column in pair]
        columns += [f"{r.path}.restoration".replace(".", "_") for r in self.risks if not r.minimal_repair]
        for name in self.covariates:
            if name.lower() in map(str.lower, columns):
                raise BadKey(
                    f"covariates.{name}", f"'{name}' is already the name of a column. Choose another."
                )
        return self

    def check_intensities(self, horizon: float) -> None:
        """Raises `BadKey` if a baseline is no intensity at some age below `horizon`."""
        for risk in self.risks:
            try:
                risk.baseline.check(horizon)
            except BadKey as error:
                raise BadKey(f"{risk.path}.baseline.{error.key}", str(error)) from None

    @model_validator(mode="after")
    def _intensity_stays_positive(self) -> Self:
        if not isinstance(self.horizon, str):  # what a formula gives is checked once it is drawn
            self.check_intensities(bounds(self.horizon)[1])
        return self
