"""The true frailty of a risk: what its hidden covariates, times their effects, add to the log intensity.

The data show only that sum, so its spread has one name, such as `minor.frailty.sd`, whatever the covariates
are called and however they are scaled. A model that reports it takes the sum to be normal with mean 0, drawn
once for each machine, and independent of all else.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from generator.internal.datasets import Split

_VARIANCES: dict[str, Callable[..., float]] = {
    "normal": lambda mean, sd: sd**2,
    "bernoulli": lambda p: p * (1 - p),
    "uniform": lambda low, high: (high - low) ** 2 / 12,
    "exponential": lambda scale: scale**2,
    "gamma": lambda shape, scale: shape * scale**2,
}


@dataclass(frozen=True)
class TrueFrailty:
    """`sd` is NaN where the config does not settle it. `misfit` says how it differs from such a model's, or is ""."""

    sd: float
    centred: bool
    misfit: str

    @classmethod
    def of(cls, split: Split, risk: str) -> "TrueFrailty":
        parameters, variance, mean, misfit = split.parameters, 0.0, 0.0, ""
        for name, effect in _under(parameters, f"{risk}.effects.").items():
            if not effect or name in split.design.covariates:
                continue
            own, law = (
                _under(parameters, f"covariates.{name}."),
                split.setting(f"covariates.{name}.value.dist"),
            )
            numbers = _under(own, "value.")
            if "value" in own:
                law, numbers = "normal", {"mean": own["value"], "sd": 0.0}
            if split.setting(f"covariates.{name}.kind") != "fixed":
                return cls(math.nan, False, f"the hidden {name} changes over time, unlike a frailty")
            if law not in _VARIANCES or own.keys() & {"min", "max"}:
                return cls(math.nan, False, f"the hidden {name} is not drawn from a normal law")
            variance += effect**2 * (_VARIANCES[law](**numbers) + own.get("noise_sd", 0.0) ** 2)
            mean += effect * numbers.get("mean", math.nan)
            if law != "normal":
                misfit = f"the hidden {name} is {law}, not normal"
            misfit = misfit or _entangled(split, risk, name)
        return cls(math.sqrt(variance), mean == 0, misfit)


def _entangled(split: Split, risk: str, name: str) -> str:
    """Whether something else that the model takes as given tells of this hidden covariate."""
    design = split.design
    parts = [f"{other}.effects" for other in design.risks if other != risk]
    if any(covariate.subtype for covariate in design.covariates.values()):
        parts += [f"minor.subtypes.{subtype}.effects" for subtype in design.subtypes]
    for part in parts:
        if split.parameters.get(f"{part}.{name}"):
            return f"the hidden {name} also acts through {part}"
    for other in sorted(
        {key.partition(".")[0] for key in _under(split.parameters, "covariates.")} | {*design.covariates}
    ):
        formula = split.setting(f"covariates.{other}.value")
        if isinstance(formula, str) and name in re.findall(r"\w+", formula):
            return f"{other} depends on the hidden {name}"
    return ""


def _under(values: Mapping[str, float], prefix: str) -> dict[str, float]:
    return {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}
