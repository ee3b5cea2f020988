"""The true value of a parameter, and whether a fitted model can be expected to find it."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from benchmarks.oracle.flaw_labels import FlawLabels
from generator.config.schema.baselines import Baseline, stored_baseline
from generator.config.schema.cbm import WEAR_PROCESSES
from generator.config.schema.design import RiskDesign
from generator.dataset.split import Split

_VARIANCES: dict[str, Callable[..., float]] = {
    "normal": lambda mean, sd: sd**2,
    "bernoulli": lambda p: p * (1 - p),
    "uniform": lambda low, high: (high - low) ** 2 / 12,
    "exponential": lambda scale: scale**2,
    "gamma": lambda shape, scale: shape * scale**2,
}


@dataclass(frozen=True)
class TrueFrailty:
    """The log frailty of a risk: the sum of what hidden covariates add to its log intensity.

    The data show only that sum, so its sd has one name, such as `minor.frailty.sd`. A model that reports it takes
    the sum to be normal with mean 0, drawn once for each machine, and independent of all else. The hidden covariates
    that a site shares have a sum of their own, drawn once for each site: `minor.site_frailty.sd`.

    Attributes:
        sd: NaN where the config does not settle it.
        misfit: How the sum differs from such a model's, or "".
    """

    sd: float
    centred: bool
    misfit: str

    @classmethod
    def of(cls, split: Split, risk: RiskDesign, shared: bool = False) -> "TrueFrailty":
        parameters, variance, mean, misfit = split.parameters, 0.0, 0.0, ""
        for term, effect in _under(parameters, f"{risk.part}.").items():
            name = _covariate(term)
            if not effect or name in split.design.covariates or _is_shared(split, name) != shared:
                continue
            own, dist = (
                _under(parameters, f"covariates.{name}."),
                split.setting(f"covariates.{name}.value.dist"),
            )
            numbers = _under(own, "value.")
            if "value" in own:
                dist, numbers = "normal", {"mean": own["value"], "sd": 0.0}
            if split.setting(f"covariates.{name}.kind") != "fixed":
                return cls(math.nan, False, f"the hidden {name} changes over time, unlike a frailty")
            if dist not in _VARIANCES or own.keys() & {"min", "max"}:
                return cls(math.nan, False, f"the hidden {name} is not drawn from a normal distribution")
            variance += effect**2 * (_VARIANCES[dist](**numbers) + own.get("noise_sd", 0.0) ** 2)
            mean += effect * numbers.get("mean", math.nan)
            if dist != "normal":
                misfit = f"the hidden {name} is {dist}, not normal"
            misfit = misfit or _entangled(split, risk, name)
        return cls(math.sqrt(variance), mean == 0, misfit)


def _covariate(term: str) -> str:
    """`make` for `make.birch`."""
    return term.partition(".")[0]


def _is_shared(split: Split, covariate: str) -> bool:
    return bool(split.setting(f"covariates.{covariate}.shared"))


def _entangled(split: Split, risk: RiskDesign, name: str) -> str:
    """Whether something else that the model takes as given tells of this hidden covariate."""
    design = split.design
    parts = [other.part for other in design.competing_risks if other != risk]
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


class Truth:
    """The truth of one split."""

    def __init__(self, split: Split) -> None:
        self.split = split
        self.design = design = split.design
        # The design lists a parameter of the shock size's distribution only if an observed covariate acts on it.
        of_size = [
            key.replace(".size.", ".effects.") for key in split.parameters if key.startswith("shocks.size.")
        ]
        self._parts = list(dict.fromkeys([*design.terms, *of_size]))
        # A term with no effect has the true value 0.
        zeros = {f"{part}.{name}": 0.0 for part in self._parts for name in design.terms_of(design.covariates)}
        self._risks = design.competing_risks
        self._repaired = [risk for risk in self._risks if not risk.replaces]
        zeros |= {f"{risk.path}.restoration": 0.0 for risk in self._repaired if risk.minimal_repair}
        self._levels = (False, True) if design.sites else (False,)  # whether a frailty is a site's
        self._frailties = {
            _frailty_sd(risk, shared): TrueFrailty.of(split, risk, shared)
            for risk in self._risks
            for shared in self._levels
        }
        spreads = {key: frailty.sd for key, frailty in self._frailties.items() if not math.isnan(frailty.sd)}
        self.values = zeros | spreads | split.parameters

    def value(self, parameter: str) -> float:
        return self.values.get(parameter, math.nan)

    def baseline(self, risk: RiskDesign) -> Baseline:
        return stored_baseline(self.split.setting, risk.path)

    def effects(self, part: str) -> dict[str, float]:
        """The effects in a part that are not zero, hidden ones included."""
        prefix = f"{part}."
        return {
            key.removeprefix(prefix): value
            for key, value in self.values.items()
            if key.startswith(prefix) and value
        }

    @property
    def frailties(self) -> set[str]:
        """Names, such as `minor.frailty`, without a true value, that say that a model allows for hidden covariates."""
        names = {_frailty(part, shared) for part in self.design.terms for shared in self._levels}
        names |= {*map(_setting_frailty, ("horizon", "pm"))}
        return names | (self._frailties.keys() - self.values.keys())

    def why_approximate(
        self,
        parameter: str,
        reported: Collection[str],
        reads_truth: bool,
        built_in: bool = False,
        audited: bool = False,
    ) -> str:
        """Why a model that reports the parameters `reported` does not contain the generating one, or "".

        Of a model that is not `built_in` we know only what it reports, and the reason says so.
        Whether it allows for the flaws of a record is left to its own claim. An `audited` one
        uses those machines alone.
        """
        own = self._parts_behind(parameter, reported)
        parts = self._with_shared_pm(parameter, own, reported, built_in)
        reasons = [self._misfit(parameter, own, parts, reported, reads_truth, built_in)]
        if built_in and self._flaws:
            reasons.append(self._flaws.reason(parameter, parts, reported, reads_truth, audited))
        return "; ".join(filter(None, reasons))

    @cached_property
    def _flaws(self) -> FlawLabels | None:
        acting = {part: set(map(_covariate, self.effects(part))) for part in self._parts}
        return FlawLabels(self.split, self.design.records, acting) if self.design.records else None

    def _misfit(
        self,
        parameter: str,
        own: list[str],
        parts: list[str],
        reported: Collection[str],
        reads_truth: bool,
        built_in: bool,
    ) -> str:
        if reason := self._left_out(parts, reported, built_in):
            is_anothers = parameter != "pm.restoration" and not self._left_out(own, reported, built_in)
            return f"shares pm.restoration with another mode, and {reason}" if is_anothers else reason
        if reason := self._confounded(parameter, reported):
            return reason
        if reads_truth:
            return ""
        if reason := self._wrong_frailty(parameter, parts, reported):
            return reason
        if reason := self._informative_setting(parts, reported, built_in):
            return reason
        for risk in self._repaired:
            if risk.part in parts and (reason := self._wrong_virtual_age(risk, reported, built_in)):
                return reason
        hidden_shocks = "shocks.rate" in self.values and not self.design.shocks
        fits_shocks = any(key.startswith("shocks.") for key in reported)
        if parameter.startswith(("wear.", "noise.")) and hidden_shocks and not fits_shocks:
            return f"{'leaves out' if built_in else 'reports nothing on'} the hidden shocks"
        if parameter.startswith("wear.effects.") and _from_lives_alone(reported):
            for level in ("initial_level", "failure.level"):
                if self._set_by_machine(level):
                    basis = "rests" if built_in else "reports no wear rate, so is taken to rest"
                    return f"{basis} on lives alone, and {level} is set machine by machine"
        return ""

    def _with_shared_pm(
        self, parameter: str, parts: list[str], reported: Collection[str], built_in: bool
    ) -> list[str]:
        """Minor modes share the restoration by PM, so each rests on those from which a model takes it.

        Ours take it from the smooth modes. Another model is taken to use those that it reports on.
        """
        own = [risk for risk in self._repaired if risk.part in parts]
        if len(self._repaired) < 2 or not own or self.design.policy == "run_to_failure":
            return parts
        if built_in:
            sources = [risk for risk in self._repaired if risk.form != "piecewise"] or own
        else:
            sources = [
                risk for risk in self._repaired if any(key.startswith(f"{risk.path}.") for key in reported)
            ] or own
        behind = [risk.part for risk in sources]
        return behind if parameter == "pm.restoration" else list(dict.fromkeys([*parts, *behind]))

    def _wrong_frailty(self, parameter: str, parts: list[str], reported: Collection[str]) -> str:
        for risk, shared in product(self._risks, self._levels):
            if _frailty_sd(risk, shared) not in reported or risk.part not in parts:
                continue
            frailty, prefix = self._frailties[_frailty_sd(risk, shared)], f"{risk.path}.baseline."
            if frailty.misfit:
                return frailty.misfit
            if not frailty.centred and risk.form == "lognormal":
                return "the hidden covariates' mean is not 0, and the baseline cannot absorb it"
            if (
                not frailty.centred
                and parameter.startswith(prefix)
                and parameter.removeprefix(prefix).partition(".")[0] not in self.baseline(risk).SHAPE_ONLY
            ):
                return "the hidden covariates' mean is not 0, and the baseline absorbs it"
        return ""

    def _informative_setting(self, parts: list[str], reported: Collection[str], built_in: bool) -> str:
        """A hidden covariate is summed out under one prior for all machines, unless the model says otherwise.

        That is wrong if the horizon or PM rests on it, or on what it comes from: its prior then differs with them.
        """
        acting = (_covariate(term) for part in parts for term in self.effects(part))
        for name in (name for name in acting if name not in self.design.covariates):
            for key, behind in self.split.behind_settings.items():
                shared = behind & self.split.sources_of(name)
                if _setting_frailty(key) in reported or all(map(self._is_constant, shared)):
                    continue
                reason = f"the hidden {name} is not independent of {key}"
                if built_in:
                    return reason
                return f"{reason}. If the model allows for that, report {_setting_frailty(key)}"
        return ""

    def _is_constant(self, covariate: str) -> bool:
        key = f"covariates.{covariate}"
        has_one_value = f"{key}.value" in self.values or self.value(f"{key}.value.sd") == 0
        return has_one_value and not self.values.get(f"{key}.noise_sd")

    def _wrong_virtual_age(self, risk: RiskDesign, reported: Collection[str], built_in: bool) -> str:
        if self.design.policy != "run_to_failure" and "pm.restoration" not in self.values:
            return "the restoration is not one factor for all machines"
        key = f"{risk.path}.restoration"
        one_life = self.design.records and self.design.records.until
        if risk.minimal_repair or one_life or self.baseline(risk).trend == "constant":
            return ""
        if key not in self.values:
            return "the restoration by repairs is not one factor for all machines"
        if key in reported:
            return ""
        if built_in:
            return "assumes minimal repair"
        return (
            f"reports no {key}, so is taken to assume minimal repair. "
            "If the model allows for a better repair, report that restoration"
        )

    def _left_out(self, parts: list[str], reported: Collection[str], built_in: bool) -> str:
        for part in parts:
            for term in self.effects(part):
                effect, name = f"{part}.{term}", _covariate(term)
                if effect in reported:
                    continue
                if name in self.design.covariates:
                    return f"leaves out {effect}"
                frailty = _frailty(part, _is_shared(self.split, name))
                signs = frailty, f"{frailty}.sd"
                if any(key in signs or key.startswith(f"covariates.{name}.") for key in reported):
                    continue
                if built_in:
                    return f"leaves out the hidden {effect}"
                return (
                    f"reports nothing on the hidden {effect}, so is not counted as exact. "
                    f"If the model allows for it, report that effect or {frailty}"
                )
        return ""

    def _confounded(self, parameter: str, reported: Collection[str]) -> str:
        """The data show a hidden covariate only through its product with an effect."""
        if (name := self._hidden_covariate_of(parameter)) is None:
            return ""
        sizes = {f"{part}.{name}": self.effects(part).get(name) for part in self._parts_with(name)}
        if any(effect in reported or size in (1, -1) for effect, size in sizes.items()):
            return ""
        return f"the data show the hidden {name} only times its effect, which is not 1"

    def _hidden_covariate_of(self, parameter: str) -> str | None:
        found = re.match(r"covariates\.([^.]+)\.", parameter)
        return found[1] if found and found[1] not in self.design.covariates else None

    def _parts_with(self, covariate: str) -> list[str]:
        return [part for part in self._parts if covariate in map(_covariate, self.effects(part))]

    def _set_by_machine(self, key: str) -> bool:
        """Whether a list, exceptions or a file give it. One distribution for all machines keeps their lives alike."""
        own = [name.removeprefix(f"{key}.") for name in self.values if name.startswith(f"{key}.")]
        if key in self.values or (not own and self.design.wear == "empirical" and key == "failure.level"):
            return False
        return not own or any(re.match(r"\d|machines\.", name) for name in own)

    def _parts_behind(self, parameter: str, reported: Collection[str]) -> list[str]:
        """The parts whose every effect a model needs in order to estimate `parameter`."""
        parts = self._parts
        if hidden := self._hidden_covariate_of(parameter):
            roots = {key.partition(".")[0] for key in reported}
            acts_in = self._parts_with(hidden)
            return [part for part in acts_in if part.partition(".")[0] in roots] or acts_in
        for name, summands in self.design.sums.items():
            if parameter == f"minor.subtypes.{name}.cost.frank_theta":
                return [f"minor.subtypes.{summand}.cost.effects" for summand in summands]
        costs = [part for part in parts if part.endswith(".cost.effects")]
        if own := [part for part in costs if parameter.startswith(part.removesuffix("effects"))]:
            return own
        if parameter.startswith("minor.subtypes."):
            return [part for part in parts if part.startswith("minor.subtypes.") and part not in costs]
        if parameter.startswith(("wear.", "noise.")):
            return self._wear_parts(reported)
        if parameter.startswith("shocks."):
            of_size = [part for part in parts if re.match(r"shocks\.effects\.(?!rate$)", part)]
            is_of_size = parameter.startswith(("shocks.size", *of_size))
            return of_size if is_of_size else ["shocks.effects.rate"]
        if parameter == "pm.restoration":
            return [risk.part for risk in self._repaired]
        if own := [risk.part for risk in self._risks if f"{parameter}.".startswith(f"{risk.path}.")]:
            return own
        root = f"{parameter.partition('.')[0]}.effects"
        return [root] if root in parts else []

    def _wear_parts(self, reported: Collection[str]) -> list[str]:
        """A model of the mean wear alone can do without the effects on the spread."""
        process = WEAR_PROCESSES.get(self.design.wear or "")
        spread = process.SPREAD_ONLY if process else ()
        fitted = {found[1] for key in reported if (found := re.match(r"wear\.(?:effects\.)?([^.]+)", key))}
        spared = [f"wear.effects.{name}" for name in spread] if fitted.isdisjoint(spread) else []
        return [part for part in self.design.terms if part.startswith("wear.") and part not in spared]


def _frailty(part: str, shared: bool) -> str:
    """`minor.frailty` for `minor.effects`, and `wear.frailty` for `wear.effects.shape`."""
    return f"{part.partition('.effects')[0]}.{'site_' * shared}frailty"


def _frailty_sd(risk: RiskDesign, shared: bool) -> str:
    return f"{_frailty(risk.part, shared)}.sd"


def _setting_frailty(key: str) -> str:
    """`pm.frailty` for `pm.count`, and `horizon.frailty` for `horizon`."""
    return f"{key.partition('.')[0]}.frailty"


def _from_lives_alone(reported: Collection[str]) -> bool:
    """Lives show how covariates speed up wear, but no amount of it."""
    return not any(re.match(r"noise\.|wear\.(?!effects\.|(?:site_)?frailty$)", key) for key in reported)
