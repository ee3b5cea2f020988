"""Quantities that may differ between machines: numbers, distributions and machine-by-machine values."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from generator.config.schema.base import (
    BadKey,
    Count,
    Fraction,
    Name,
    NonNegative,
    Number,
    Parsed,
    Positive,
    Section,
    choose,
)
from generator.config.schema.formula import Formula
from generator.support.errors import WearbenchError

_TINY = math.ulp(0.0)
_NO_CATEGORIES = "cannot have categories. Only the whole value of a fixed or per_life covariate can."


class Distribution(Section):
    dist: str

    def bounds(self) -> tuple[float, float]:
        """The lowest and highest value to expect."""
        return _TINY, math.inf


class Bernoulli(Distribution):
    dist: Literal["bernoulli"] = "bernoulli"
    p: Fraction

    def bounds(self) -> tuple[float, float]:
        return float(self.p == 1), float(self.p > 0)


class Uniform(Distribution):
    dist: Literal["uniform"] = "uniform"
    low: Number
    high: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= self.high - self.low < math.inf:
            raise BadKey("high", f"must be at least low ({self.low:g}), got {self.high:g}")
        return self

    def bounds(self) -> tuple[float, float]:
        return math.nextafter(self.low, self.high), self.high


class Triangular(Distribution):
    dist: Literal["triangular"] = "triangular"
    low: Number
    mode: Number
    high: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise BadKey("mode", f"must lie between low ({self.low:g}) and high ({self.high:g})")
        return self

    def bounds(self) -> tuple[float, float]:
        return math.nextafter(self.low, self.high), self.high


class Normal(Distribution):
    dist: Literal["normal"] = "normal"
    mean: Number
    sd: NonNegative

    def bounds(self) -> tuple[float, float]:
        # A rarer draw out of range is refused when it is drawn.
        return self.mean - 4 * self.sd, self.mean + 4 * self.sd


class Lognormal(Distribution):
    dist: Literal["lognormal"] = "lognormal"
    mu: Number
    sigma: NonNegative


class Gamma(Distribution):
    dist: Literal["gamma"] = "gamma"
    shape: Positive
    scale: Positive


class Exponential(Distribution):
    dist: Literal["exponential"] = "exponential"
    scale: Positive


class Geometric(Distribution):
    """On 1, 2, ..."""

    dist: Literal["geometric"] = "geometric"
    p: Annotated[Fraction, Field(gt=0)]

    def bounds(self) -> tuple[float, float]:
        return 1.0, math.inf


class Measured(Distribution):
    """The restart or failure levels found in the file of an empirical wear process, resampled."""

    dist: Literal["measured"] = "measured"
    _values: Any = PrivateAttr(None)

    def bounds(self) -> tuple[float, float]:
        return (-math.inf, math.inf) if self._values is None else (self._values.min(), self._values.max())


def parse_quantity(value: Any) -> "float | Distribution | None":
    if value is None:
        return None
    if isinstance(value, Column):
        raise ValueError("cannot come from a column, since it is not set machine by machine")
    if isinstance(value, Mapping) and "categories" in value:
        raise ValueError(_NO_CATEGORIES)
    if isinstance(value, Mapping | Distribution):
        return _parse_distribution(value)
    try:
        number = float(value) if isinstance(value, Real | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number or {{dist: ...}}, got {repr(value)[:60]}")
    return number


MaybeQuantity = Annotated[float | Distribution | None, PlainValidator(parse_quantity)]


class Choice(Distribution):
    """One of `values`, each a number, a distribution or null. Equally likely without `probs`."""

    dist: Literal["choice"] = "choice"
    values: Annotated[list[MaybeQuantity], Field(min_length=1)]
    probs: list[Fraction] | None = None

    @model_validator(mode="after")
    def _probabilities(self) -> Self:
        if self.probs is None:
            return self
        if len(self.probs) != len(self.values):
            raise BadKey("probs", f"has {len(self.probs)} entries for {len(self.values)} values")
        if abs(sum(self.probs) - 1) > 1e-6:
            raise BadKey("probs", f"must sum to 1, but sum to {sum(self.probs):.8g}")
        return self


class _Shares(Section):
    categories: Annotated[dict[Name, Fraction], Field(min_length=2)]


class Categories(Choice, Parsed):
    """A choice among the codes of `categories`."""

    categories: tuple[str, ...]

    @classmethod
    def of(cls, value: Any) -> "Categories":
        shares = _Shares.model_validate(value).categories
        if abs((total := sum(shares.values())) - 1) > 1e-6:
            raise BadKey("categories", f"must sum to 1, but those of {', '.join(shares)} sum to {total:.8g}")
        codes: list[Any] = list(range(len(shares)))
        return cls(values=codes, probs=list(shares.values()), categories=tuple(shares))

    def written(self) -> dict[str, Any]:
        return {"categories": dict(zip(self.categories, self.probs or (), strict=True))}


_parse_distribution = choose(
    "dist", Bernoulli, Choice, Uniform, Normal, Lognormal, Gamma, Exponential, Geometric, Triangular
)


class ByMachine(Section):
    """A default, with exceptions by machine number. Numbers count from 1 within each split."""

    default: MaybeQuantity
    machines: dict[Count, MaybeQuantity] = Field(default_factory=dict)


class Column(Section):
    """A column of the fleet file. An empty cell is null. A column of text gives the codes of its `categories`."""

    OMITTED_AT_DEFAULT = ("categories",)

    column: str
    categories: Annotated[list[Name], Field(min_length=2)] | None = None
    _fleet: Any = PrivateAttr(None)
    _values: Any = PrivateAttr(None)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.categories and len(set(self.categories)) < len(self.categories):
            raise BadKey("categories", "lists a category twice")
        return self

    def load(self, rule: str, *, null: bool) -> None:
        self._values = self._fleet(self, *RANGES[rule], rule, null=null)
        self._fleet = None


PerMachine = float | Distribution | list[float | Distribution | None] | ByMachine | Column | None
Setting = PerMachine | str  # or a formula of fixed covariates


def parse_per_machine(value: Any, rule: str = "finite", *, null: bool = False) -> PerMachine:
    if isinstance(value, Column):
        value.load(rule, null=null)
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        if not value:
            raise ValueError("a list of values by machine cannot be empty")
        return [parse_quantity(item) for item in value]
    if isinstance(value, ByMachine) or (isinstance(value, Mapping) and {"default", "machines"} & set(value)):
        return ByMachine.model_validate(value)
    return parse_quantity(value)


def alternatives(value: Setting) -> list[Any]:
    """The numbers, simple distributions, formulas and nulls that a quantity is made of."""
    if isinstance(value, Column):
        given = value._values[value._values == value._values]
        ends = [float(given.min()), float(given.max())] if len(given) else []
        return [*ends, None] if len(given) < len(value._values) else ends
    if isinstance(value, Choice):
        value = value.values
    elif isinstance(value, ByMachine):
        value = [value.default, *value.machines.values()]
    if isinstance(value, list):
        return [leaf for item in value for leaf in alternatives(item)]
    return [value]


def bounds(value: Setting) -> tuple[float, float]:
    """The range of a quantity's non-null values; (inf, -inf) if it has none. A formula may give anything."""
    if isinstance(value, str):
        return -math.inf, math.inf
    spans = [
        leaf.bounds() if isinstance(leaf, Distribution) else (leaf, leaf)
        for leaf in alternatives(value)
        if isinstance(leaf, Distribution | float)
    ]
    return min((s[0] for s in spans), default=math.inf), max((s[1] for s in spans), default=-math.inf)


RANGES = {
    "finite": (-math.inf, math.inf),
    "above 0": (_TINY, math.inf),
    "at least 0": (0.0, math.inf),
    "between 0 and 1": (0.0, 1.0),
}


def quantity(rule: str = "finite", *, null: bool = False) -> PlainValidator:
    """A validator for a quantity whose values must all keep `rule`, a key of `RANGES`."""

    def parse(value: Any) -> PerMachine:
        if isinstance(value, Column) and value.categories:
            raise ValueError(_NO_CATEGORIES)
        parsed = parse_per_machine(value, rule, null=null)
        if not null and None in alternatives(parsed):
            raise ValueError("cannot be null")
        low, high = bounds(parsed)
        if low < RANGES[rule][0] or high > RANGES[rule][1]:
            worst = low if low < RANGES[rule][0] else high
            raise ValueError(f"must be {rule}, {'got' if low == high else 'but can reach'} {worst:g}")
        return parsed

    return PlainValidator(parse)


def setting(rule: str = "finite", *, null: bool = False) -> PlainValidator:
    """As `quantity`, and text that is no number is a formula. One that reads no covariate becomes its value."""
    as_quantity: Any = quantity(rule, null=null).func

    def parse(value: Any) -> Any:
        if not isinstance(value, str) or is_number(value):
            return as_quantity(value)
        try:
            formula = Formula(value)
        except WearbenchError as error:
            raise ValueError(str(error)) from None
        return value if formula.names else as_quantity(float(formula({})))

    return PlainValidator(parse)


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _per_life(value: Any) -> PerMachine:
    if isinstance(value, Mapping) and value.get("dist") == "measured":
        return Measured.model_validate(value)
    if None in alternatives(parsed := parse_quantity(value)):
        raise ValueError("cannot be null")
    return parsed


PerLife = Annotated[float | Distribution, PlainValidator(_per_life)]
