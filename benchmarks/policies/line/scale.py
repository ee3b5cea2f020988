"""The same line with more and slower machines, other conveyors or other unit lives."""

from typing import Annotated, Any

from pydantic import Field

from generator.internal.configs import Count, Factor, LineModel, Section, plain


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
