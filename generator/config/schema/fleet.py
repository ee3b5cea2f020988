"""What the time-based and the condition-based model have in common."""

from collections.abc import Iterator, Mapping
from math import inf
from numbers import Real
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from generator.config.schema.base import (
    BadKey,
    Count,
    Effects,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    covariate_of,
)
from generator.config.schema.categories import bind, bound_formula
from generator.config.schema.covariates import AnyCovariate, ByLife, Covariate, Fixed, History
from generator.config.schema.distributions import Setting, bounds, setting
from generator.config.schema.files import InputFile
from generator.config.schema.formula import Formula
from generator.config.schema.records import Records
from generator.support.errors import WearbenchError, suggest

_SHARED_COLUMNS = (
    "machine_id",
    "seq",
    "time",
    "event",
    "cost",
    "age",
    "horizon",
    "pm_interval",
    "total_cost",
)


class GammaCost(Section):
    """location + effects·z + Gamma(shape, scale). A scale of 0 leaves the random part out."""

    shape: Positive
    scale: NonNegative
    location: Number = 0.0
    effects: Effects = Field(default_factory=dict)


def number_as_cost(value: Any) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return {"shape": 1.0, "scale": 0.0, "location": value} if is_number else value


Cost = Annotated[GammaCost, BeforeValidator(number_as_cost)]
FREE = GammaCost.model_construct(shape=1.0, scale=0.0, location=0.0, effects={})


def cost_with_defaults(shape: float, scale: float) -> BeforeValidator:
    def fill(value: Any) -> Any:
        return {"shape": shape, "scale": scale, **value} if isinstance(value, Mapping) else value

    return BeforeValidator(fill)


class FleetInput(InputFile):
    """A file with one row per machine. `rows` are the first and the last to use, counted from 1.

    A last of null is the file's end.
    """

    rows: Annotated[list[Count | None], Field(min_length=2, max_length=2)] | None = None

    OMITTED_AT_DEFAULT = ("rows",)

    @model_validator(mode="after")
    def _rows_rise(self) -> Self:
        first, last = self.rows or (1, None)
        if first is None or first > (last or first):
            raise BadKey("rows", f"must be [first, last], got {self.rows}")
        return self


def _site_sizes(value: Any) -> Any:
    size = Annotated[Count, Field(le=10**12)]
    shape: Any = Annotated[list[size], Field(min_length=1)] if isinstance(value, list | tuple) else size
    return TypeAdapter(shape).validate_python(value)


class Sites(Section):
    """Groups of a split's consecutive machines. A list of sizes repeats, and the last site may be smaller."""

    size: Annotated[int | list[int], PlainValidator(_site_sizes)]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(self.size) if isinstance(self.size, list) else (self.size,)


def _if_flawed(records: Records | None) -> Records | None:
    return records if records and records.names else None


class FleetModel(Section):
    """Machines that are independent given their shared covariates, each followed up to its horizon."""

    OMITTED_AT_DEFAULT = ("sites", "records")

    engine: str
    horizon: Annotated[Setting, setting("above 0")]
    dt: Positive | None = None
    fleet: FleetInput | None = None
    sites: Sites | None = None
    covariates: dict[Name, AnyCovariate] = Field(default_factory=dict)
    records: Annotated[Records | None, AfterValidator(_if_flawed)] = None

    READINGS: ClassVar[tuple[str, ...]] = ()  # the columns besides covariates that can have flaws
    EVENTS: ClassVar[tuple[str, ...]]  # without `end`
    RENEWING_EVENTS: ClassVar[tuple[str, ...]]
    OWN_COLUMNS: ClassVar[tuple[str, ...]]
    STEP_VARIABLES: ClassVar[tuple[str, ...]]  # what a dynamic formula may read besides covariates
    SETTINGS: ClassVar[tuple[str, ...]]  # the keys that may be formulas of fixed covariates

    @classmethod
    def reserved_names(cls) -> set[str]:
        """The columns and formula variables whose names no covariate may take."""
        totals = [f"{prefix}_{event}" for event in cls.EVENTS for prefix in ("n", "cost")]
        return {*_SHARED_COLUMNS, *cls.OWN_COLUMNS, *totals, "split", "t", "pi", "start", "stop", "age_at_pm"}

    @property
    def categories(self) -> dict[str, tuple[str, ...]]:
        """Those of each categorical covariate, hidden ones too."""
        return {name: c.categories for name, c in self.covariates.items() if c.categories}

    def effect_maps(self) -> dict[str, dict[str, float]]:
        """Every map of effects, under its config path. `covariate_of` gives the covariate of a key."""
        raise NotImplementedError

    def gamma_costs(self) -> dict[str, GammaCost]:
        """The gamma costs in use, under their config paths."""
        raise NotImplementedError

    def setting_formulas(self) -> dict[str, str]:
        """The horizon and PM settings that are formulas, under their config paths."""
        return {key: text for key in self.SETTINGS if isinstance(text := attrgetter(key)(self), str)}

    def history_events(self) -> dict[str, list[str]]:
        """The events that a history covariate can follow, each with its subtypes."""
        return {event: [] for event in self.EVENTS}

    def possible_events(self) -> dict[str, list[str]]:
        """The kinds of event that the model has, each with its subtypes."""
        return {event: [] for event in self.EVENTS}

    def design(self) -> dict[str, Any]:
        """The model's structure without its values, and without its hidden covariates."""
        observed = {name: c for name, c in self.covariates.items() if not c.hidden}
        return {
            "engine": self.engine,
            "dt": self.dt,
            "events": list(self.EVENTS),
            "covariates": {name: _describe(covariate) for name, covariate in observed.items()},
            "terms": {
                part: [str(term) for term in effects if covariate_of(term) in observed]
                for part, effects in self.effect_maps().items()
            },
            **({"sites": True} if self.sites else {}),
            **({"records": self.records.design()} if self.records else {}),
        }

    def derived_parameters(self) -> dict[str, float]:
        """True values that follow from the config without being keys of it."""
        return {}

    def unused_keys(self) -> tuple[str, ...]:
        """Starts of config paths whose values do not act, and so are not true parameters."""
        return ()

    def warnings(self) -> Iterator[str]:
        """What is legal but probably unintended."""
        for name, covariate in self.covariates.items():
            counts = isinstance(covariate, History) and covariate.statistic != "time_since"
            if counts and getattr(covariate, "event", None) in self.RENEWING_EVENTS:
                yield f"covariates.{name} is always 0, because its own event clears the history"
        for path, cost in self.gamma_costs().items():
            if (mean := cost.location + cost.shape * cost.scale) < 0 and not cost.effects:
                yield f"{path} is {mean:g} on average, so these events earn money"

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        taken = self.reserved_names() | ({"site_id"} if self.sites else set())
        taken |= self.records.new_columns() if self.records else set()
        categories = self.categories
        earlier: dict[str, Covariate] = {}
        for name, covariate in self.covariates.items():
            key = f"covariates.{name}"
            if name.lower() in taken:
                raise BadKey(key, f"'{name}' is already the name of a column or variable. Choose another.")
            if owners := [other for other in categories if name.lower().startswith(f"{other.lower()}.")]:
                raise BadKey(key, f"reads like a category of '{owners[0]}'. Choose another name.")
            if covariate.shared and not self.sites:
                raise BadKey(f"{key}.shared", "needs sites to share it. Add, say, sites: {size: 20}.")
            if covariate.stepwise and self.dt is None:
                raise BadKey("dt", f"is missing. It says how often the covariate '{name}' changes.")
            if isinstance(covariate, History):
                self._check_history(key, covariate)
            if isinstance(text := getattr(covariate, "value", None), str):
                self._check_formula(f"{key}.value", text, covariate, earlier)
                vars(covariate)["value"] = bound_formula(f"{key}.value", text, categories)
            taken.add(name.lower())  # SQL engines do not tell `Load` from `load`
            earlier[name] = covariate
        fixed = [name for name, covariate in earlier.items() if isinstance(covariate, Fixed)]
        for key, text in self.setting_formulas().items():
            _check_names(key, Formula(text).names, fixed, "fixed covariates")
            section, _, field = key.rpartition(".")
            vars(getattr(self, section) if section else self)[field] = bound_formula(key, text, categories)
        if categories:
            bind(self, categories)
        for part, effects in self.effect_maps().items():
            if unknown := [term for term in effects if covariate_of(term) not in self.covariates]:
                if (name := unknown[0].partition(".")[0]) in self.covariates:
                    raise BadKey(f"{part}.{name}", f"must be a number, since '{name}' has no categories")
                raise BadKey(
                    f"{part}.{unknown[0]}",
                    f"no covariate has this name. {suggest(unknown[0], self.covariates)}",
                )
        if self.records:
            self._check_records(self.records, fixed)
        return self

    def _check_records(self, records: Records, fixed: list[str]) -> None:
        records.check_events(self.possible_events())
        records.check_columns(self.covariates, self.READINGS)

        def bind_at(key: str, holder: dict[str, Any], field: str, known: list[str], rule: str) -> None:
            if isinstance(text := holder[field], str):
                _check_names(f"records.{key}", Formula(text).names, known, rule)
                holder[field] = bound_formula(f"records.{key}", text, self.categories)

        bind_at("start", vars(records), "start", fixed, "fixed covariates")
        for key, holder, field, column in records.probabilities():
            if column in fixed:
                bind_at(key, holder, field, fixed, "fixed covariates, since it holds for a whole machine")
            else:
                own = ["t", "age"] if column else ["t", "age", "cost"]
                bind_at(key, holder, field, [*own, *self.covariates], f"{', '.join(own)} and covariates")
        if (earliest := bounds(records.start)[0]) >= (latest := bounds(self.horizon)[1]) and earliest < inf:
            raise BadKey("records.start", f"is never before the horizon ({latest:g}), so no machine is left")

    def _check_history(self, key: str, covariate: History) -> None:
        events = self.history_events()
        if covariate.event not in events:
            raise BadKey(f"{key}.event", f"no event '{covariate.event}'. {suggest(covariate.event, events)}")
        subtypes = events[covariate.event]
        if covariate.subtype is not None and covariate.subtype not in subtypes:
            problem = f"{covariate.event} has no subtype '{covariate.subtype}'"
            raise BadKey(f"{key}.subtype", f"{problem}. {suggest(covariate.subtype, subtypes)}")

    def _check_formula(self, key: str, text: str, owner: Covariate, earlier: dict[str, Covariate]) -> None:
        try:
            used = Formula(text).names
        except WearbenchError as error:
            raise BadKey(key, str(error)) from None
        if isinstance(owner, Fixed):
            known = [name for name, covariate in earlier.items() if isinstance(covariate, Fixed)]
            rule = "fixed covariates listed before it"
        elif isinstance(owner, ByLife):
            known = [name for name, covariate in earlier.items() if isinstance(covariate, Fixed | ByLife)]
            rule = "fixed and per_life covariates listed before it"
        else:
            known = [*self.STEP_VARIABLES, *earlier]
            rule = f"{', '.join(self.STEP_VARIABLES)} and covariates listed before it"
        if owner.shared:
            known = [name for name in known if name == "t" or (name in earlier and earlier[name].shared)]
            rule = "shared fixed" if isinstance(owner, Fixed) else "t and shared"
            rule += " covariates listed before it, since a whole site shares its value"
        _check_names(key, used, known, rule)


def _check_names(key: str, used: set[str], known: list[str], rule: str) -> None:
    if unknown := used - set(known):
        name = min(unknown)
        raise BadKey(key, f"cannot read '{name}': this formula may use {rule}. {suggest(name, known)}")


def _describe(covariate: Covariate) -> dict[str, Any]:
    described: dict[str, Any] = {
        "kind": covariate.kind,
        "stepwise": covariate.stepwise,
        "description": covariate.description,
    }
    if isinstance(covariate, History):
        described |= {
            "event": covariate.event,
            "subtype": covariate.subtype,
            "statistic": covariate.statistic,
        }
    if covariate.categories:
        described["categories"] = list(covariate.categories)
    if covariate.shared:
        described["shared"] = True
    return described
