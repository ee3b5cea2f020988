"""The time-based maintenance model."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from generator.config.schema.base import (
    BadKey,
    Effects,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    choose,
    plain,
)
from generator.config.schema.distributions import PerMachine, Setting, bounds, quantity, setting
from generator.config.schema.fleet import FREE, Cost, FleetModel, GammaCost, number_as_cost
from generator.support.errors import suggest


class Baseline(Section):
    """An intensity as a function of age. Its fields other than `form` are its parameters."""

    form: str

    @classmethod
    def parameters(cls) -> list[str]:
        return [name for name in cls.model_fields if name != "form"]

    @property
    def falls(self) -> bool:
        """Whether the intensity falls with age."""
        return getattr(self, "shape", 1) < 1 or getattr(self, "slope", 0) < 0


class Weibull(Baseline):
    form: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive


class Linear(Baseline):
    form: Literal["linear"] = "linear"
    intercept: NonNegative
    slope: Number


class LogLinear(Baseline):
    form: Literal["log_linear"] = "log_linear"
    intercept: Number
    slope: Number


BASELINES: dict[str, type[Baseline]] = {"weibull": Weibull, "linear": Linear, "log_linear": LogLinear}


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
    minor: MinorRisk | None = None
    catastrophic: Risk | None = None

    EVENTS = ("minor", "catastrophic", "pm")
    RENEWING_EVENTS = ("catastrophic",)
    STEP_VARIABLES = ("t", "age")
    SETTINGS = ("horizon", "pm.interval", "pm.count")
    OWN_COLUMNS = (
        *("subtype", "cost_part_1", "cost_part_2"),
        *("restoration", "virtual_age_before", "virtual_age_after"),
    )

    @property
    def risks(self) -> dict[str, Risk]:
        both = {"minor": self.minor, "catastrophic": self.catastrophic}
        return {name: risk for name, risk in both.items() if risk}

    @property
    def subtypes(self) -> dict[str, Subtype]:
        return self.minor.subtypes if self.minor else {}

    @property
    def minimal_repair(self) -> bool:
        return self.minor is None or bounds(self.minor.restoration)[1] == 0

    @property
    def repair_varies(self) -> bool:
        """Whether `minor.restoration` is given by machine, and so is a column of `truth/machines`."""
        return not (self.minor is None or self.minimal_repair or isinstance(self.minor.restoration, float))

    def gamma_costs(self) -> dict[str, GammaCost]:
        owners: dict[str, Any] = {"pm": self.pm, **self.risks}
        if self.subtypes:
            del owners["minor"]
            owners |= {f"minor.subtypes.{name}": subtype for name, subtype in self.subtypes.items()}
        return {f"{path}.cost": o.cost for path, o in owners.items() if isinstance(o.cost, GammaCost)}

    def effect_maps(self) -> dict[str, dict[str, float]]:
        maps = {f"{name}.effects": risk.effects for name, risk in self.risks.items()}
        for name, subtype in list(self.subtypes.items())[:-1]:
            maps[f"minor.subtypes.{name}.effects"] = subtype.effects
        return maps | {f"{path}.effects": cost.effects for path, cost in self.gamma_costs().items()}

    def history_events(self) -> dict[str, list[str]]:
        return super().history_events() | {"minor": list(self.subtypes)}

    def design(self) -> dict[str, Any]:
        return super().design() | {
            "policy": "time_only" if self.pm.scheduled else "run_to_failure",
            "pm": {"memory": self.pm.memory, "clock": self.pm.clock},
            "risks": {name: risk.baseline.form for name, risk in self.risks.items()},
            "subtypes": list(self.subtypes),
            "sums": self.minor.sums() if self.minor else {},
            **({} if self.minimal_repair else {"minimal_repair": False}),
        }

    def unused_keys(self) -> tuple[str, ...]:
        unused = ["pm.restoration"] if self.pm.rule else []
        if self.subtypes:
            unused += ["minor.cost.", f"minor.subtypes.{list(self.subtypes)[-1]}.intercept"]
        return (*unused, *(f"{path}.shape" for path, cost in self.gamma_costs().items() if cost.scale == 0))

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        if not self.risks:
            yield "minor and catastrophic are both absent, so no machine can fail"
        if bounds(self.horizon)[1] < bounds(self.pm.interval)[0] < float("inf"):
            yield "pm.interval is longer than the horizon, so no PM takes place"

    @model_validator(mode="after")
    def _repair_column_is_free(self) -> Self:
        for name in self.covariates:
            if name.lower() == "minor_restoration" and not self.minimal_repair:
                raise BadKey(
                    f"covariates.{name}", f"'{name}' is already the name of a column. Choose another."
                )
        return self

    def check_intensities(self, horizon: float) -> None:
        """Raises `BadKey` if a falling linear intensity passes 0 before the age `horizon`."""
        for name, risk in self.risks.items():
            line = risk.baseline
            if isinstance(line, Linear) and line.slope < 0:
                zero_at = line.intercept / -line.slope
                if zero_at < horizon:
                    problem = f"makes the intensity negative after age {zero_at:g}, inside the horizon"
                    raise BadKey(
                        f"{name}.baseline.slope", f"{problem}. Use log_linear for a falling intensity."
                    )

    @model_validator(mode="after")
    def _intensity_stays_positive(self) -> Self:
        if not isinstance(self.horizon, str):  # what a formula gives is checked once it is drawn
            self.check_intensities(bounds(self.horizon)[1])
        return self
