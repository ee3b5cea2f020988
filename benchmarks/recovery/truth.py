"""The true value of a parameter, and whether a fitted model can be expected to find it."""

import math
import re
from collections.abc import Collection

from generator.internal.datasets import Split

_MEAN_WEAR = ("wear.effects.shape", "wear.effects.scale", "wear.effects.drift")


class Truth:
    """The truth of one split."""

    def __init__(self, split: Split) -> None:
        self.split = split
        self.design = design = split.design
        # A term with no effect has the true value 0.
        zeros = {f"{part}.{name}": 0.0 for part in design.terms for name in design.covariates}
        self.values = zeros | split.parameters

    def value(self, parameter: str) -> float:
        return self.values.get(parameter, math.nan)

    def effects(self, part: str) -> dict[str, float]:
        """The effects in a part that are not zero, hidden ones included."""
        prefix = f"{part}."
        return {
            key.removeprefix(prefix): value
            for key, value in self.values.items()
            if key.startswith(prefix) and value
        }

    def why_approximate(self, parameter: str, reported: Collection[str], reads_truth: bool) -> str:
        """Why a model that reports the parameters `reported` does not contain the generating one, or ""."""
        parts = self._parts_behind(parameter, reported)
        for part in parts:
            for name in self.effects(part):
                if f"{part}.{name}" not in reported:
                    return (
                        f"leaves out {'' if name in self.design.covariates else 'the hidden '}{part}.{name}"
                    )
        if reads_truth:
            return ""
        if (
            "minor.effects" in parts
            and self.design.policy != "run_to_failure"
            and "pm.restoration" not in self.values
        ):
            return "the restoration is not one factor for all machines"
        if (
            parameter.startswith(("wear.", "noise."))
            and "shocks.rate" in self.values
            and not self.design.shocks
        ):
            return "leaves out the hidden shocks"
        return ""

    def _parts_behind(self, parameter: str, reported: Collection[str]) -> list[str]:
        """The parts whose every effect a model needs in order to estimate `parameter`."""
        parts = list(self.design.terms)
        for name, summands in self.design.sums.items():
            if parameter == f"minor.subtypes.{name}.cost.frank_theta":
                return [f"minor.subtypes.{summand}.cost.effects" for summand in summands]
        costs = [part for part in parts if part.endswith(".cost.effects")]
        if own := [part for part in costs if parameter.startswith(part.removesuffix("effects"))]:
            return own
        if parameter.startswith("minor.subtypes."):
            return [part for part in parts if part.startswith("minor.subtypes.") and part not in costs]
        if parameter.startswith(("wear.", "noise.")):
            fits_spread = any(
                re.match(r"wear\.(effects\.)?(dispersion|diffusion)", name) for name in reported
            )
            return [
                part for part in parts if part in _MEAN_WEAR or (fits_spread and part.startswith("wear."))
            ]
        if parameter.startswith("shocks."):
            return [
                "shocks.effects.size"
                if re.match(r"shocks\.(effects\.)?size", parameter)
                else "shocks.effects.rate"
            ]
        risk = "minor" if parameter == "pm.restoration" else parameter.partition(".")[0]
        return [f"{risk}.effects"] if f"{risk}.effects" in parts else []
