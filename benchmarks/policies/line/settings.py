"""What can be chosen about the PdM studies."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from benchmarks.policies.line.outcomes import Prices
from benchmarks.policies.line.scale import Scale
from generator.internal.configs import Count, Section, Share

_Ranking = Literal[
    "fill", "fill_reranked", "active_period", "blockage_starvation", "frequency_downtime", "fmeca"
]
_LISTED = BeforeValidator(
    lambda value: list(dict.fromkeys(value)) if isinstance(value, list | tuple) else [value]
)


class Settings(Section):
    """The keys that the studies add to the generator's. Study II installs by the last of `rankings`."""

    studies: Annotated[list[Literal[1, 2]], Field(min_length=1), _LISTED] = Field(default=[1, 2])
    rankings: Annotated[list[_Ranking], Field(min_length=1), _LISTED] = Field(
        default=["fill", "fill_reranked"]
    )
    causes: Literal["frequency_downtime", "fmeca"] = "frequency_downtime"
    steps: Annotated[Count, Field(le=100)] = 10
    pdm_share: Annotated[Share, Field(gt=0)] = 0.7
    error_steps: Annotated[Count, Field(le=20)] = 5
    prices: Prices | None = None
    scale: Scale = Field(default_factory=Scale)
