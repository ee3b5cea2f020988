"""The kinds of covariate."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from generator.config.schema.base import BadKey, Name, NonNegative, Number, Section, Text, choose
from generator.config.schema.distributions import (
    ByMachine,
    Categories,
    Column,
    PerMachine,
    alternatives,
    parse_per_machine,
    parse_quantity,
    quantity,
)
from generator.config.schema.files import InputFile


def _source(parse: Callable[[Any], PerMachine]) -> PlainValidator:
    """A formula or a callable passes as it is; anything else goes through `parse`."""

    def check(value: Any) -> Any:
        if isinstance(value, str) or callable(value):
            return value
        if isinstance(value, Mapping) and "categories" in value:
            return Categories.of(value)
        parsed = parse(value)
        if None in alternatives(parsed):
            raise ValueError("a covariate cannot be null")
        return parsed

    return PlainValidator(check)


class Covariate(Section):
    kind: str
    noise_sd: NonNegative = 0.0
    min: Number | None = None
    max: Number | None = None
    hidden: bool = False
    description: str = ""
    shared: bool = False

    OMITTED_AT_DEFAULT: ClassVar[tuple[str, ...]] = ("shared",)

    @property
    def categories(self) -> tuple[str, ...]:
        """Empty for a number. The first is the reference."""
        value = getattr(self, "value", None)
        return tuple(value.categories or ()) if isinstance(value, Categories | Column) else ()

    @model_validator(mode="after")
    def _categories_fit(self) -> Self:
        if self.categories and self.kind not in ("fixed", "per_life"):
            raise BadKey(
                "value", f"only a fixed or per_life covariate can have categories, not a {self.kind} one"
            )
        for key, unset in (("noise_sd", 0.0), ("min", None), ("max", None)):
            if self.categories and getattr(self, key) != unset:
                raise BadKey(key, "has no meaning for a covariate with categories")
        return self

    @model_validator(mode="after")
    def _can_be_shared(self) -> Self:
        if self.shared and self.kind not in ("fixed", "dynamic"):
            raise BadKey("shared", f"only a fixed or dynamic covariate can be shared, not a {self.kind} one")
        value = getattr(self, "value", None)
        if self.shared and (callable(value) or isinstance(value, list | ByMachine)):
            raise BadKey(
                "value",
                "is shared, so it must be a number, a distribution, categories, a formula or a column",
            )
        return self

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise BadKey("max", f"must be at least min ({self.min:g}), got {self.max:g}")
        return self

    @property
    def stepwise(self) -> bool:
        """Whether it can change at the start of every `dt` step, and not only at events."""
        return True


class Fixed(Covariate):
    kind: Literal["fixed"] = "fixed"
    value: Annotated[Any, _source(parse_per_machine)]

    @property
    def stepwise(self) -> bool:
        return False


class Dynamic(Covariate):
    kind: Literal["dynamic"] = "dynamic"
    value: Annotated[Any, _source(parse_quantity)]


class ByLife(Covariate):
    """Drawn anew, with its noise, at the start and whenever the machine is replaced or renewed."""

    kind: Literal["per_life"] = "per_life"
    value: Annotated[Any, _source(parse_quantity)]

    @model_validator(mode="after")
    def _no_callable(self) -> Self:
        if callable(self.value):
            raise BadKey("value", "must be a number, a distribution or a formula, not a callable")
        return self

    @property
    def stepwise(self) -> bool:
        return False


class Series(Covariate):
    """One value for each `dt` step; the last one holds."""

    kind: Literal["series"] = "series"
    values: Annotated[list[Number], Field(min_length=1)]


class SeriesFile(Covariate, InputFile):
    """Values by time, and perhaps by machine, from a `column` that by default has the covariate's name."""

    kind: Literal["series"] = "series"
    column: Text | None = None
    _values: Any = PrivateAttr(None)


class History(Covariate):
    kind: Literal["history"] = "history"
    event: str
    subtype: Name | None = None
    statistic: Literal["any", "count", "time_since"] = "any"

    @property
    def stepwise(self) -> bool:
        return self.statistic == "time_since" or self.noise_sd > 0


class AfterFailure(Covariate):
    """Starts at `value`, and takes what the callable `update` returns after each failure."""

    kind: Literal["after_failure"] = "after_failure"
    value: Annotated[PerMachine, quantity()] = 0.0
    update: Callable[..., Any]

    @property
    def stepwise(self) -> bool:
        return self.noise_sd > 0


_by_kind = choose("kind", Fixed, ByLife, Dynamic, Series, History, AfterFailure)


def _covariate(value: Any) -> Any:
    from_file = isinstance(value, Mapping) and value.get("kind") == "series" and "file" in value
    return SeriesFile.model_validate(value) if from_file else _by_kind(value)


AnyCovariate = Annotated[Covariate, PlainValidator(_covariate)]
