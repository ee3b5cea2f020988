"""What can be chosen about the PdM studies, and the same line at another scale."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from benchmarks.line_studies.outcomes import Prices
from generator.config.schema.base import Count, Factor, Fraction, Section, plain
from generator.config.schema.line import LineModel


class Scale(Section):
    """Each machine becomes `machines` copies, each that many times slower, so that no station's takt changes.

    `conveyors` multiplies every conveyor's capacity and travel time, and `lives` every unit's life.
    """

    machines: Annotated[Count, Field(le=1000)] = 1
    conveyors: Factor = 1.0
    lives: Factor = 1.0

    def applied_to(self, model: LineModel) -> dict[str, Any]:
        """The keys of the scaled model."""
        data: dict[str, Any] = plain(model)
        for name, station in model.stations.items():
            keys = data["stations"][name]
            keys["machines"] = [
                self._copy(plain(machine)) for machine in station.each for _ in range(self.machines)
            ]
            keys.update(cycle_s=None, minor=None, units={})
            if belt := station.conveyor:
                keys["conveyor"] = {
                    "capacity": max(int(belt.capacity * self.conveyors + 0.5), 1),
                    "travel_s": belt.travel_s * self.conveyors,
                }
        return data

    def _copy(self, machine: dict[str, Any]) -> dict[str, Any]:
        for unit in machine["units"].values():
            if unit["rate"]:
                unit["rate"] /= self.lives
            else:
                unit["life_years"] *= self.lives
        return machine | {"cycle_s": machine["cycle_s"] * self.machines}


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
    pdm_share: Annotated[Fraction, Field(gt=0)] = 0.7
    error_steps: Annotated[Count, Field(le=20)] = 5
    prices: Prices | None = None
    scale: Scale = Field(default_factory=Scale)
