"""Baseline intensities λ₀(a) at age a. A form is stated here once for the engine, the oracle, plots and cards.

Estimators state their own formulas, and may not import these.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np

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


BASELINES: dict[str, type[Baseline]] = {"weibull": Weibull, "linear": Linear, "log_linear": LogLinear}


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
