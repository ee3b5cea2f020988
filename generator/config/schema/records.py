"""`model.records`: how what happened was written down."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from generator.config.schema.base import Amount, BadKey, Factor, Fraction, Name, Section
from generator.config.schema.covariates import Covariate, History
from generator.config.schema.distributions import Distribution, Setting, quantity, setting
from generator.support.errors import suggest

UNKNOWN = "unknown"  # the label that stands for a null subtype
ROUNDING = 1e-9  # by which a probability, or a sum of them, may pass its bounds


def _probability(value: Any) -> Any:
    if isinstance(value, Mapping | list | tuple):
        raise ValueError("must be a number from 0 to 1, or a formula")
    parse: Any = setting("between 0 and 1").func
    return parse(value)


def _delay(value: Any) -> Any:
    parse: Any = quantity("at least 0").func
    if not isinstance(parsed := parse(value), float | Distribution):
        raise ValueError("must be a number or a distribution")
    return parsed


Probability = Annotated[float | str, PlainValidator(_probability)]


class _Flaws(Section):
    """A key that is null or empty is no flaw."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls.OMITTED_AT_DEFAULT = tuple(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        kept = {key: _pruned(value) if key in _MAPS else value for key, value in data.items()}
        return {key: v for key, v in kept.items() if key not in cls.model_fields or v not in (None, {})}

    @property
    def names(self) -> list[str]:
        return [key for key in type(self).model_fields if getattr(self, key) not in (None, {})]


_MAPS = ("events", "subtypes", "columns", "logged_as")


def _pruned(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    return {key: kept for key, item in value.items() if (kept := _pruned(item)) not in (None, {})}


class EventFlaws(_Flaws):
    lost: Probability | None = None
    delay: Annotated[float | Distribution, PlainValidator(_delay)] | None = None
    found_every: Factor | None = None
    logged_as: dict[Name, Probability] = Field(default={})
    repeated: Probability | None = None

    @model_validator(mode="after")
    def _late_in_one_way(self) -> Self:
        if self.delay is not None and self.found_every is not None:
            raise BadKey("found_every", "cannot be combined with a delay. Set one of them to null.")
        return self


class Spells(Section):
    """They begin as a Poisson process of this `rate`, and last an exponential time with the mean `length`."""

    rate: Amount
    length: Amount


class Spikes(Section):
    share: Probability
    sd: Amount


class ColumnFlaws(_Flaws):
    missing: Probability | None = None
    noise_sd: Amount | None = None
    outages: Spells | None = None
    stuck: Spells | None = None
    spikes: Spikes | None = None
    drift_sd: Amount | None = None


class Records(_Flaws):
    start: Annotated[Setting, setting("at least 0")] | None = None
    until: Literal["first_failure"] | None = None
    audited: Fraction | None = None
    events: dict[Name, EventFlaws] = Field(default={})
    subtypes: dict[Name, dict[Name, Probability]] = Field(default={})
    columns: dict[Name, ColumnFlaws] = Field(default={})

    def design(self) -> dict[str, Any]:
        """The flaws without their sizes."""
        return {
            "start": self.start is not None,
            "until": self.until,
            "audited": self.audited is not None,
            "events": {kind: flaws.names for kind, flaws in self.events.items()},
            "subtypes": list(self.subtypes),
            "columns": {name: flaws.names for name, flaws in self.columns.items()},
        }

    def new_columns(self) -> set[str]:
        """The names that these flaws keep from the covariates."""
        names = {"true_seq", "true_time", "true_event", "true_subtype"}
        if any(flaws.found_every for flaws in self.events.values()):
            names.add("time_lower")
        return names | ({"audited"} if self.audited is not None else set())

    def probabilities(self) -> Iterator[tuple[str, dict[str, Any], str, str | None]]:
        """Each one's config path, the mapping and key that hold it, and its column if it is not of an event."""
        for kind, flaws in self.events.items():
            for key in ("lost", "repeated"):
                yield f"events.{kind}.{key}", vars(flaws), key, None
        for path, shares in self._choices().items():
            for key in shares:
                yield f"{path}.{key}", shares, key, None
        for name, column in self.columns.items():
            yield f"columns.{name}.missing", vars(column), "missing", name
            if column.spikes:
                yield f"columns.{name}.spikes.share", vars(column.spikes), "share", name

    def _choices(self) -> dict[str, dict[str, float | str]]:
        kinds = {f"events.{kind}.logged_as": flaws.logged_as for kind, flaws in self.events.items()}
        return kinds | {f"subtypes.{name}": labels for name, labels in self.subtypes.items()}

    @model_validator(mode="after")
    def _choices_add_up(self) -> Self:
        for path, shares in self._choices().items():
            if (total := sum(p for p in shares.values() if isinstance(p, float))) > 1 + ROUNDING:
                raise BadKey(path, f"these probabilities must add up to at most 1, got {total:g}")
        return self

    def check_events(self, subtypes: Mapping[str, list[str]]) -> None:
        """`subtypes` has the kinds of event that the model has, each with its subtypes."""
        for kind, flaws in self.events.items():
            if kind not in subtypes:
                raise BadKey(
                    f"records.events.{kind}", f"the model has no such event. {suggest(kind, subtypes)}"
                )
            others = [other for other in subtypes if other != kind]
            for other in flaws.logged_as:
                if other not in others:
                    problem = f"must be another of the model's events. {suggest(other, others)}"
                    raise BadKey(f"records.events.{kind}.logged_as.{other}", problem)
        siblings = {name: names for names in subtypes.values() for name in names}
        for name, labels in self.subtypes.items():
            key = f"records.subtypes.{name}"
            if name not in siblings:
                raise BadKey(key, f"the model has no such subtype or mode. {suggest(name, siblings)}")
            if UNKNOWN in labels and UNKNOWN in siblings:
                raise BadKey(
                    f"{key}.{UNKNOWN}", "stands for a null, but is also a subtype. Rename the subtype."
                )
            others = [*(other for other in siblings[name] if other != name), UNKNOWN]
            for label in labels:
                if label not in others:
                    problem = f"must be another subtype of the same event, or {UNKNOWN}"
                    raise BadKey(f"{key}.{label}", f"{problem}. {suggest(label, others)}")

    def check_columns(self, covariates: Mapping[str, Covariate], readings: tuple[str, ...]) -> None:
        known = [*readings, *(name for name, covariate in covariates.items() if not covariate.hidden)]
        for name, flaws in self.columns.items():
            key, covariate = f"records.columns.{name}", covariates.get(name)
            if covariate and covariate.hidden:
                raise BadKey(key, "is hidden, and so in no record")
            if name not in known:
                raise BadKey(key, f"the model has no such covariate or reading. {suggest(name, known)}")
            if isinstance(covariate, History):
                raise BadKey(key, "is worked out from the logged events. Give those the flaw.")
            for flaw in flaws.names if covariate else ():
                if covariates[name].categories and flaw != "missing":
                    raise BadKey(f"{key}.{flaw}", "has no meaning for a covariate with categories")
                if flaw in ("outages", "stuck", "drift_sd") and not covariates[name].stepwise:
                    raise BadKey(f"{key}.{flaw}", "needs a column that changes by step")
