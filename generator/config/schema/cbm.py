"""The condition-based maintenance model."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from generator.config.schema.base import (
    Amount,
    BadKey,
    Effects,
    Fraction,
    NonNegative,
    Number,
    Positive,
    Section,
    choose,
    one_of,
)
from generator.config.schema.distributions import (
    Distribution,
    Exponential,
    Gamma,
    Geometric,
    Lognormal,
    Measured,
    PerLife,
    PerMachine,
    Setting,
    alternatives,
    bounds,
    quantity,
    setting,
)
from generator.config.schema.files import InputFile, LifeOptions, Zones
from generator.config.schema.fleet import Cost, FleetModel, GammaCost, cost_with_defaults
from generator.support.errors import suggest


class Affected(Section):
    """A part whose parameters each become value · exp(effects·z)."""

    effects: dict[str, Effects] = Field(default_factory=dict)

    PARAMETERS: ClassVar[tuple[str, ...]]

    @property
    def affectable(self) -> tuple[str, ...]:
        """The keys that `effects` may have."""
        return self.PARAMETERS

    @model_validator(mode="after")
    def _effects_name_parameters(self) -> Self:
        for name in self.effects.keys() - set(self.affectable):
            raise BadKey(f"effects.{name}", f"no such parameter here. {suggest(name, self.affectable)}")
        return self


class Wear(Affected):
    """A wear process. The benchmarks go by what it declares here, and know no parameter by name.

    Attributes:
        PARAMETERS: Those on which covariates may act.
        SPREAD_ONLY: Those of them that leave the mean wear as it is. All others count as moving it.
    """

    process: str

    SPREAD_ONLY: ClassVar[tuple[str, ...]] = ()

    @property
    def mean_rate(self) -> float | None:
        """Mean wear per unit of time at z = 0, where the parameters give it."""
        return None


class GammaWear(Wear):
    process: Literal["gamma"] = "gamma"
    shape: Positive
    scale: Positive

    PARAMETERS = ("shape", "scale")

    @property
    def mean_rate(self) -> float:
        return self.shape * self.scale


class InverseGaussianWear(Wear):
    process: Literal["inverse_gaussian"] = "inverse_gaussian"
    drift: Positive
    dispersion: Positive

    PARAMETERS = ("drift", "dispersion")
    SPREAD_ONLY = ("dispersion",)

    @property
    def mean_rate(self) -> float:
        return self.drift


class WienerWear(Wear):
    process: Literal["wiener"] = "wiener"
    drift: Number
    diffusion: NonNegative

    PARAMETERS = ("drift", "diffusion")
    SPREAD_ONLY = ("diffusion",)

    @property
    def mean_rate(self) -> float:
        return self.drift


class EmpiricalWear(Wear, InputFile, LifeOptions):
    """Increments resampled from the readings in `file`, times exp(effects·z) for the effects on `scale`.

    With `clean`, the file is read as `fit` and `thresholds` read it: without faulty readings, and through noise.
    """

    process: Literal["empirical"] = "empirical"
    zones: Zones | None = None
    clean: bool = False
    _resampler: Any = PrivateAttr(None)
    _step: float = PrivateAttr(1.0)

    PARAMETERS = ("scale",)
    OMITTED_AT_DEFAULT = ("clean", "direction")

    @property
    def by_zone(self) -> bool:
        return bool(len(self._resampler.edges))

    @property
    def mean_rate(self) -> float | None:
        return None if self.by_zone else float(self._resampler.mean / self._step)


WEAR_PROCESSES: dict[str, type[Wear]] = {
    "gamma": GammaWear,
    "inverse_gaussian": InverseGaussianWear,
    "wiener": WienerWear,
    "empirical": EmpiricalWear,
}


def _wear(value: Any) -> Any:
    return choose("process", *WEAR_PROCESSES.values())(value)


class Shocks(Affected):
    """Effects on `size` multiply each jump. Others act on the size distribution's parameters; on `p`, by its odds."""

    rate: NonNegative
    size: Annotated[Distribution, one_of("dist", Exponential, Gamma, Lognormal, Geometric)]
    hidden: bool = False

    PARAMETERS = ("rate", "size")

    @property
    def affectable(self) -> tuple[str, ...]:
        return (*self.PARAMETERS, *(name for name in type(self.size).model_fields if name != "dist"))

    @property
    def distribution_effects(self) -> dict[str, dict[str, float]]:
        """The effects on the parameters of the size distribution, for those that have any."""
        return {
            name: own for name, own in sorted(self.effects.items()) if own and name not in self.PARAMETERS
        }

    def warnings(self) -> Iterator[str]:
        for name in self.distribution_effects:
            if (value := getattr(self.size, name)) == (1 if name == "p" else 0):
                yield (
                    f"shocks.effects.{name} does nothing while shocks.size.{name} is {value:g}. "
                    "To scale the jumps, use shocks.effects.size"
                )


class Noise(Section):
    form: Literal["none", "additive", "brownian"] = "none"
    sd: Amount = 0.0

    @model_validator(mode="before")
    @classmethod
    def _sd_implies_additive(cls, data: Any) -> Any:
        if data is None or data == "none":
            return {}
        return {"form": "additive", **data} if isinstance(data, Mapping) and "sd" in data else data

    def reading_sd(self, dt: float) -> float:
        return float(self.sd * {"none": 0.0, "additive": 1.0, "brownian": dt**0.5}[self.form])


def _default_cost(scale: float) -> Any:
    return Field(default_factory=lambda: GammaCost(shape=2.0, scale=scale))


class Failure(Section):
    OMITTED_AT_DEFAULT = ("restart_level",)

    level: PerLife
    restart_level: PerLife | None = None  # by default the model's, which a perfect PM leaves too
    cost: Annotated[Cost, cost_with_defaults(2.0, 200.0)] = _default_cost(200.0)


class ConditionBasedPm(Section):
    level: Annotated[Setting, setting(null=True)] = None
    interval: Annotated[Setting, setting("above 0", null=True)] = None
    cost: Annotated[Cost, cost_with_defaults(2.0, 50.0)] = _default_cost(50.0)


class UniformRepair(Section):
    form: Literal["uniform"] = "uniform"


class BetaRepair(Section):
    form: Literal["beta"] = "beta"
    a: Positive
    b: Positive


class ProportionalRepair(Section):
    """Removes the fraction `rho` of what the repair can reach."""

    form: Literal["proportional"] = "proportional"
    rho: Fraction


RepairForm = Annotated[
    UniformRepair | BetaRepair | ProportionalRepair,
    one_of("form", UniformRepair, BetaRepair, ProportionalRepair),
]
_REPAIR_DEFAULTS: dict[str, dict[str, dict[str, float]]] = {
    "minor": {"beta": {"a": 2.0, "b": 2.0}, "proportional": {"rho": 0.5}},
    "major": {"beta": {"a": 2.0, "b": 5.0}, "proportional": {"rho": 0.7}},
}


class RepairCost(Section):
    """max(0, fixed · exp(effects·z) + variable · effectiveness^curvature + N(0, noise_sd²))."""

    fixed: NonNegative = 1.0
    variable: NonNegative = 100.0
    curvature: Positive = 1.0
    noise_sd: NonNegative = 5.0
    effects: Effects = Field(default_factory=dict)


class Repair(Section):
    p_major: Fraction = 0.2
    major: RepairForm = Field(default_factory=UniformRepair)
    minor: RepairForm = Field(default_factory=UniformRepair)
    rule: Callable[..., Any] | None = None
    cost: RepairCost = Field(default_factory=RepairCost)

    @model_validator(mode="before")
    @classmethod
    def _defaults_by_depth(cls, data: Any) -> Any:
        for depth, defaults in _REPAIR_DEFAULTS.items():
            if isinstance(data, Mapping) and isinstance(given := data.get(depth), Mapping):
                data = {**data, depth: {**defaults.get(str(given.get("form")), {}), **given}}
        return data


_POLICIES = {
    (True, True): "time_and_level",
    (True, False): "level_only",
    (False, True): "time_only",
    (False, False): "run_to_failure",
}


class CbmModel(FleetModel):
    engine: Literal["cbm"] = "cbm"
    dt: Positive
    wear: Annotated[Wear, PlainValidator(_wear)] | None = None
    shocks: Shocks | None = None
    initial_level: Annotated[PerMachine, quantity()] = 0.0
    restart_level: PerLife = 0.0
    noise: Noise = Field(default_factory=Noise)
    failure: Failure
    pm: ConditionBasedPm = Field(default_factory=ConditionBasedPm)
    repair: Repair = Field(default_factory=Repair)

    READINGS = ("observed",)
    EVENTS = ("failure", "perfect_pm", "imperfect_pm")
    RENEWING_EVENTS = ("failure", "perfect_pm")
    STEP_VARIABLES = ("t", "age", "level")
    SETTINGS = ("horizon", "pm.interval", "pm.level")
    OWN_COLUMNS = (
        *("pm_level", "trigger", "observed", "level", "wear_increment", "initial_level"),
        *("level_before", "level_after", "repair", "effectiveness", "failure_level"),
    )

    @property
    def restart_levels(self) -> dict[str, PerLife]:
        """By key: one, or two if a failure leaves a level of its own."""
        own = self.failure.restart_level
        return {"restart_level": self.restart_level} | ({} if own is None else {"failure.restart_level": own})

    def effect_maps(self) -> dict[str, dict[str, float]]:
        maps = {
            f"{name}.effects.{parameter}": part.effects.get(parameter, {})
            for name, part in (("wear", self.wear), ("shocks", self.shocks))
            if part
            for parameter in part.PARAMETERS
        }
        return (
            maps
            | self._shock_distribution_effects()
            | {
                "failure.cost.effects": self.failure.cost.effects,
                "pm.cost.effects": self.pm.cost.effects,
                "repair.cost.effects": self.repair.cost.effects,
            }
        )

    def _shock_distribution_effects(self) -> dict[str, dict[str, float]]:
        by_parameter = self.shocks.distribution_effects if self.shocks else {}
        return {f"shocks.effects.{name}": effects for name, effects in by_parameter.items()}

    def gamma_costs(self) -> dict[str, GammaCost]:
        return {"failure.cost": self.failure.cost, "pm.cost": self.pm.cost}

    def history_events(self) -> dict[str, list[str]]:
        return super().history_events() | ({"shock": []} if self.shocks else {})

    def does_pm(self, event: str) -> bool:
        return self.pm.level is not None or (event == "imperfect_pm" and self.pm.interval is not None)

    def design(self) -> dict[str, Any]:
        has_level, has_interval = (
            {leaf is not None for leaf in alternatives(value)} for value in (self.pm.level, self.pm.interval)
        )
        shared = len(has_level) == len(has_interval) == 1
        design = super().design()
        for part in self._shock_distribution_effects():
            if not design["terms"][part]:  # listing it would tell where a hidden covariate acts
                del design["terms"][part]
        return design | {
            "policy": _POLICIES[has_level.pop(), has_interval.pop()] if shared else "per_machine",
            "wear": self.wear.process if self.wear else None,
            "shocks": self.shocks.size.dist if self.shocks and not self.shocks.hidden else None,
            "noise": self.noise.form,
        }

    def derived_parameters(self) -> dict[str, float]:
        derived = {"noise.sd": 0.0} if self.noise.form == "none" else {}
        if self.wear and self.wear.mean_rate is not None:
            derived["wear.mean_rate"] = self.wear.mean_rate
        return derived

    def unused_keys(self) -> tuple[str, ...]:
        unused = ["repair.p_major", "repair.major.", "repair.minor."] if self.repair.rule else []
        return (*unused, *(f"{path}.shape" for path, cost in self.gamma_costs().items() if cost.scale == 0))

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.shocks:
            yield from self.shocks.warnings()
        highest_failure = bounds(self.failure.level)[1]
        formulas = self.setting_formulas()  # their range is unknown, and so gives no warning
        if "pm.level" not in formulas and bounds(self.pm.level)[1] >= highest_failure:
            yield "pm.level is at or above failure.level, so machines fail before the level calls for PM"
        lowest_alarm = highest_failure if "pm.level" in formulas else bounds(self.pm.level)[0]
        for key, level in {"initial_level": self.initial_level, **self.restart_levels}.items():
            if bounds(level)[0] >= min(highest_failure, lowest_alarm):
                yield f"{key} is at or above pm.level or failure.level, so such a life ends at once"
        if self.noise.form == "none" and self.noise.sd > 0:
            yield "noise.sd has no effect while noise.form is none"
        if self.pm.level is None and bounds(self.horizon)[1] < bounds(self.pm.interval)[0] < float("inf"):
            yield "pm.interval is longer than the horizon, so no PM takes place"
        if "pm.interval" not in formulas and bounds(self.pm.interval)[0] < self.dt:
            yield "pm.interval can be shorter than dt; PM then comes at every step"

    @model_validator(mode="after")
    def _something_happens(self) -> Self:
        if self.wear is None and self.shocks is None:
            raise BadKey("wear", "is missing. A condition-based model needs wear, shocks or both.")
        for key, level in {**self.restart_levels, "failure.level": self.failure.level}.items():
            if isinstance(level, Measured) and not isinstance(self.wear, EmpiricalWear):
                raise BadKey(key, "can be measured only if wear.process is empirical")
        if (longest := bounds(self.horizon)[1]) < self.dt:
            raise BadKey("dt", f"must not be longer than the horizon ({longest:g}), got {self.dt:g}")
        return self
