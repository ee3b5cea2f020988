"""Baseline intensities λ₀(a) at age a. A form is stated here once for the engine, the oracle, plots and cards.

Estimators state their own formulas, and may not import these.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from generator.config.schema.base import BadKey, NonNegative, Number, Positive, Section, validate
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

Trend = Literal["constant", "rising", "falling", "mixed"]


class Baseline(Section):
    """Its fields other than `form` are its parameters: numbers, or lists of them. Arrays broadcast."""

    form: str

    FORMULA: ClassVar[str]  # λ₀(a) for the card, as a factor of a product
    SHAPE_ONLY: ClassVar[tuple[str, ...]] = ()  # parameters that stay when λ₀ is multiplied by a constant
    AGE_IS_A_FACTOR: ClassVar[bool] = False  # whether λ₀(a + t) is proportional to λ₀(t)

    @abstractmethod
    def rate(self, age: Array) -> Any:
        """λ₀(age)."""

    @abstractmethod
    def cumulative(self, age: Array, span: Array) -> Any:
        """The integral of λ₀ from `age` to `age + span`."""

    @abstractmethod
    def inverse(self, age: Array, amount: Array) -> Any:
        """The span at which `cumulative` reaches `amount`: infinite or NaN if it never does."""

    @property
    @abstractmethod
    def trend(self) -> Trend:
        """How λ₀ moves with age. It is "mixed" if it both rises and falls, as a bathtub does."""

    @property
    def falls(self) -> bool:
        """Whether λ₀ falls at any age."""
        return self.trend in ("falling", "mixed")

    def check(self, horizon: float) -> None:
        """Raises `BadKey` if λ₀ is no intensity at some age below `horizon`."""


def trend_of(slope: float) -> Trend:
    return "rising" if slope > 0 else "falling" if slope < 0 else "constant"


class Weibull(Baseline):
    form: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    FORMULA = "(shape / scale) (a / scale)^(shape − 1)"
    SHAPE_ONLY = ("shape",)

    def rate(self, age: Array) -> Any:
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def cumulative(self, age: Array, span: Array) -> Any:
        return ((age + span) / self.scale) ** self.shape - (age / self.scale) ** self.shape

    def inverse(self, age: Array, amount: Array) -> Any:
        return self.scale * ((age / self.scale) ** self.shape + amount) ** (1 / self.shape) - age

    @property
    def trend(self) -> Trend:
        return trend_of(self.shape - 1)


class Linear(Baseline):
    form: Literal["linear"] = "linear"
    intercept: NonNegative
    slope: Number

    FORMULA = "(intercept + slope · a)"

    def rate(self, age: Array) -> Any:
        return self.intercept + self.slope * age

    def cumulative(self, age: Array, span: Array) -> Any:
        return span * (self.intercept + self.slope * (age + span / 2))

    def inverse(self, age: Array, amount: Array) -> Any:
        start = self.rate(age)
        return 2 * amount / (start + np.sqrt(start**2 + 2 * self.slope * amount))

    @property
    def trend(self) -> Trend:
        return trend_of(self.slope)

    def check(self, horizon: float) -> None:
        if self.slope < 0 and (zero_at := self.intercept / -self.slope) < horizon:
            problem = f"makes the intensity negative after age {zero_at:g}, inside the horizon"
            raise BadKey("slope", f"{problem}. Use log_linear for a falling intensity.")


class LogLinear(Baseline):
    form: Literal["log_linear"] = "log_linear"
    intercept: Number
    slope: Number

    FORMULA = "exp(intercept + slope · a)"
    SHAPE_ONLY = ("slope",)
    AGE_IS_A_FACTOR = True

    def rate(self, age: Array) -> Any:
        return np.exp(self.intercept + self.slope * age)

    def cumulative(self, age: Array, span: Array) -> Any:
        return self.rate(age) * (np.expm1(self.slope * span) / self.slope if self.slope else span)

    def inverse(self, age: Array, amount: Array) -> Any:
        span = amount * np.exp(-self.intercept - self.slope * age)
        return np.log1p(self.slope * span) / self.slope if self.slope else span

    @property
    def trend(self) -> Trend:
        return trend_of(self.slope)


class Piecewise(Baseline):
    """`rates[j]` holds from `breaks[j − 1]` up to `breaks[j]`. The breaks are design, not parameters."""

    form: Literal["piecewise"] = "piecewise"
    breaks: Annotated[list[Positive], Field(max_length=200)]
    rates: list[NonNegative]

    FORMULA = "rates[j]"

    @model_validator(mode="after")
    def _pieces_fit(self) -> Self:
        for earlier, later in pairwise(self.breaks):
            if later <= earlier:
                raise BadKey("breaks", f"must rise, but {later:g} follows {earlier:g}")
        if len(self.rates) != (needed := len(self.breaks) + 1):
            raise BadKey("rates", f"must have one item more than breaks: {needed}, not {len(self.rates)}")
        return self

    def _pieces(self, age: Array) -> Iterator[tuple[float, Any, Any]]:
        """Each rate, and the spans from `age` at which it starts and stops to hold."""
        edges = [0.0, *(np.maximum(edge - age, 0.0) for edge in self.breaks), np.inf]
        return zip(self.rates, edges[:-1], edges[1:], strict=True)

    def rate(self, age: Array) -> Any:
        return np.asarray(self.rates)[np.searchsorted(self.breaks, age, side="right")]

    def cumulative(self, age: Array, span: Array) -> Any:
        total = np.zeros(np.broadcast(age, span).shape)
        for rate, start, stop in self._pieces(age):
            if rate:
                total += rate * np.maximum(np.minimum(span, stop) - start, 0.0)
        return total

    def inverse(self, age: Array, amount: Array) -> Any:
        span, left = np.zeros(np.broadcast(age, amount).shape), amount
        for rate, start, stop in self._pieces(age):
            if rate:
                span += np.minimum(left / rate, stop - start)
                left = np.fmax(left - rate * (stop - start), 0.0)
            else:
                span += np.where(left > 0, stop - start, 0.0)
        return span

    @property
    def trend(self) -> Trend:
        moves = {trend_of(later - earlier) for earlier, later in pairwise(self.rates)} - {"constant"}
        return "mixed" if len(moves) > 1 else next(iter(moves), "constant")


class Lognormal(Baseline):
    """The hazard of a lognormal life. It works with log survival, which does not underflow in the tail."""

    form: Literal["lognormal"] = "lognormal"
    mu: Number
    sigma: Positive

    FORMULA = "φ(w) / (sigma · a · Φ(−w))"

    def _score(self, age: Array) -> Any:
        with np.errstate(divide="ignore"):
            return (np.log(age) - self.mu) / self.sigma

    def _log_survival(self, age: Array) -> Any:
        from scipy.special import log_ndtr  # slow to import

        return log_ndtr(-self._score(age))

    def rate(self, age: Array) -> Any:
        from scipy.special import erfcx

        mills = math.sqrt(math.pi / 2) * erfcx(self._score(age) / math.sqrt(2))  # infinite at age 0
        with np.errstate(over="ignore"):
            return 1 / (mills * self.sigma * np.where(age > 0, age, 1.0))

    def cumulative(self, age: Array, span: Array) -> Any:
        return self._log_survival(age) - self._log_survival(age + span)

    def inverse(self, age: Array, amount: Array) -> Any:
        from scipy.special import ndtri_exp

        return np.exp(self.mu - self.sigma * ndtri_exp(self._log_survival(age) - amount)) - age

    @property
    def trend(self) -> Trend:
        return "mixed"


BASELINES: dict[str, type[Baseline]] = {
    "weibull": Weibull,
    "linear": Linear,
    "log_linear": LogLinear,
    "piecewise": Piecewise,
    "lognormal": Lognormal,
}


def stored_baseline(setting: Callable[[str], Any], path: str) -> Baseline:
    """That of the risk at `path`, where `setting` gives a stored config's value under a key, or None."""
    prefix = f"{path}.baseline"
    form = setting(f"{prefix}.form")
    if form not in BASELINES:
        raise WearbenchError(f"{prefix}: this version does not know the form '{form}'")
    values = {key: setting(f"{prefix}.{key}") for key in BASELINES[form].model_fields}
    return validate(
        BASELINES[form], {key: value for key, value in values.items() if value is not None}, prefix
    )
