"""What predictive maintenance on a line gets wrong, and when its alarms come."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, TypeAdapter, model_validator

from generator.config.base import Factor, Section, Share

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
_Shares = Annotated[tuple[Share, Share], BeforeValidator(_pair), AfterValidator(_ascending)]


class _Errors(Section):
    """The shares of lives that end in a false alarm, and in a missed failure."""

    OMITTED_AT_DEFAULT = RANGES

    false_positive: Share = 0.0
    false_negative: Share = 0.0

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if (total := self.false_positive + self.false_negative) > 1 + 1e-9:
            raise ValueError(f"false_positive + false_negative must be at most 1, got {total:g}")
        return self


class Pdm(_Errors):
    """Each life draws c uniformly from the range of its outcome.

    A true positive alarms when c * condition reaches the alarm point, and a false positive after the share c of
    the wear to that point.
    """

    true_positive_range: _Factors = TRUE_POSITIVE_RANGE
    false_positive_range: _Shares = FALSE_POSITIVE_RANGE


class UnitPdm(_Errors):
    """A unit's own PdM. A range that it leaves out is the line's."""

    true_positive_range: _Factors | None = None
    false_positive_range: _Shares | None = None

    def on_line(self, line: Pdm) -> Pdm:
        return line.model_copy(update={key: value for key, value in self if value is not None})


def parse_unit_pdm(value: Any) -> bool | UnitPdm:
    if isinstance(value, Mapping | UnitPdm):
        return UnitPdm.model_validate(value)
    return TypeAdapter(bool).validate_python(value)
