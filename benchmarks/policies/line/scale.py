"""The same line with more and slower machines, or with other conveyors."""

from typing import Annotated, Any

from pydantic import Field

from generator.internal.configs import Count, Factor, LineModel, Section, plain


class Scale(Section):
    """Each machine becomes `machines` copies, each that many times slower, so that no station's takt changes.

    `conveyors` multiplies every conveyor's capacity and travel time.
    """

    machines: Annotated[Count, Field(le=1000)] = 1
    conveyors: Factor = 1.0

    def applied_to(self, model: LineModel) -> dict[str, Any]:
        """The keys of the scaled model."""
        data: dict[str, Any] = plain(model)
        for name, station in model.stations.items():
            keys = data["stations"][name]
            keys["machines"] = [
                plain(machine) | {"cycle_s": machine.cycle_s * self.machines}
                for machine in station.each
                for _ in range(self.machines)
            ]
            keys.update(cycle_s=None, minor=None, units={})
            if belt := station.conveyor:
                keys["conveyor"] = {
                    "capacity": max(int(belt.capacity * self.conveyors + 0.5), 1),
                    "travel_s": belt.travel_s * self.conveyors,
                }
        return data
