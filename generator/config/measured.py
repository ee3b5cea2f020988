"""How measured readings become a wear process."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from generator.config.base import BadKey, Count, NonNegative, Number, Positive, Section, Text


class Zones(Section):
    """Bands of the level, each with its own increments. Give one of the three; `edges` lie between zones."""

    count: Annotated[Count, Field(le=1000)] | None = None
    width: Positive | None = None
    edges: list[Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _number_is_count(cls, data: Any) -> Any:
        return {"count": data} if isinstance(data, int) else data

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if sum(value is not None for value in (self.count, self.width, self.edges)) != 1:
            raise ValueError("give exactly one of count, width and edges")
        if any(low >= high for low, high in pairwise(self.edges or [])):
            raise BadKey("edges", "must rise from each to the next")
        return self


class LifeOptions(Section):
    """How readings are cut into lives. `noise_fall` is the largest fall that is noise and not maintenance."""

    failure_level: Number | None = None
    capped: Literal["censored", "as_read"] = "censored"
    noise_fall: NonNegative | None = None
    direction: Literal["rising", "falling"] | None = None  # of the signal, as the machine wears
    events: dict[Text, str] = Field(default_factory=dict)
