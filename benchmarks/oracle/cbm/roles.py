"""Model components for the filter: what is latent, what is informative about it, and what is intractable.

These, among others, have no oracle:

- A hidden covariate that multiplies geometric shock sizes (effects on `p` are fine), acts on lognormal ones
  with a `sigma` of 0, or acts on a cost whose gamma shape is 0.5 or less.
- Exact readings beside a hidden constant that acts on wear or shocks, if shocks are hidden or wear is
  empirical. Likewise if gamma wear with `shape` × `dt` of 0.5 or less starts from an unknown level, as after a
  random repair.
"""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.oracle.cbm.wear import Increments, increments_of
from benchmarks.oracle.flaws import has_gaps
from benchmarks.oracle.priors import Intractable
from benchmarks.oracle.settings import InformativeSettings, setting_ties, tied_to
from generator.config.schema import covariates, distributions
from generator.config.schema.cbm import CbmModel
from generator.config.schema.formula import Formula
from generator.engines.cbm.onward import acting
from generator.engines.shared.effects import covariates_in
from generator.engines.shared.onward import needed


@dataclass(frozen=True)
class Roles:
    """The parts of a model, as the filter treats them.

    Attributes:
        noise: The standard deviation of a reading.
        increments: The distribution of a step's wear, if it has a density.
        hidden: The hidden covariates, in the config's order. Some are `fixed`, and some `per_life`.
        formulas: By covariate.
        informative: The observed covariates that read the level or a hidden covariate.
        settings: The horizon and PM settings that tell of a hidden covariate which matters.
        movable: The effects of hidden constants that act on `increments.RATE` alone, with a prior that suits `moves`.
        fully_observed: Whether readings are exact, and nothing else that decides the future is hidden.
    """

    model: CbmModel
    noise: float
    increments: type[Increments] | None
    hidden: list[str]
    fixed: list[str]
    per_life: list[str]
    formulas: dict[str, Formula]
    informative: list[str]
    settings: InformativeSettings
    movable: dict[str, float]
    fully_observed: bool

    @property
    def unmoved(self) -> set[str]:
        return {*self.fixed, *self.per_life} - set(self.movable)

    @property
    def hidden_shocks(self) -> bool:
        return bool(self.model.shocks and self.model.shocks.hidden)

    @property
    def level_wanders(self) -> bool:
        """Whether a step adds to the level anything random and unseen."""
        wear = self.model.wear
        return bool(self.increments or self.hidden_shocks or (wear and wear.process == "empirical"))

    @property
    def lacks_density(self) -> bool:
        """Whether a step's random increment has no density by which to weigh an exact reading."""
        return self.level_wanders and (self.hidden_shocks or not self.increments)


def roles_in(model: CbmModel, machines: pd.DataFrame, first_id: int) -> Roles:
    """`machines` is that table of the history, and `first_id` the first id of their split."""
    specs = model.covariates
    noise = model.noise.reading_sd(model.dt)
    hidden = [name for name, spec in specs.items() if spec.hidden]
    fixed, per_life = (
        [name for name in hidden if specs[name].kind == kind] for kind in ("fixed", "per_life")
    )
    sources = {name: getattr(spec, "value", None) for name, spec in specs.items()}
    formulas = {name: Formula(source) for name, source in sources.items() if isinstance(source, str)}
    informative = [
        name for name in formulas if name not in hidden and formulas[name].names & {"level", *hidden}
    ]
    increments = increments_of(model.wear)
    gaps = has_gaps(model, "observed")
    for name in specs:
        if reason := _obstacle(model, name, bool(noise) or gaps):
            raise Intractable(f"the covariate '{name}' {reason}")
    settings = InformativeSettings(model, _fixed_that_matter(model, formulas), machines, first_id)
    effects = model.effect_maps()
    on_rate = effects.pop(f"wear.effects.{increments.RATE}") if increments else {}
    read = set(settings.names).union(
        *(formula.names for formula in formulas.values()),
        *(covariates_in(term for term, size in sizes.items() if size) for sizes in effects.values()),
    )
    movable = {
        name: on_rate.get(name, 0.0)
        for name in fixed + per_life
        if increments and name not in read and _can_move(specs[name])
    }
    fully_observed = not noise and {*fixed, *per_life}.isdisjoint(needed(specs, acting(model)))
    roles = Roles(
        model,
        noise,
        increments,
        hidden,
        fixed,
        per_life,
        formulas,
        informative,
        settings,
        movable,
        fully_observed,
    )
    if not noise and not fully_observed and roles.lacks_density:
        raise Intractable(
            "exact readings tell of a hidden covariate through increments that have no density: "
            "those of hidden shocks or of empirical wear"
        )
    return roles


def _fixed_that_matter(model: CbmModel, formulas: dict[str, Formula]) -> set[str]:
    """The hidden constants that act on anything but the settings, and those that a formula ties to them."""
    fixed = {name for name, spec in model.covariates.items() if spec.hidden and spec.kind == "fixed"}
    acts = covariates_in(
        term for sizes in model.effect_maps().values() for term, size in sizes.items() if size
    )
    acts = acts.union(*(formula.names for name, formula in formulas.items() if name not in fixed))
    ties = [{name, *formula.names} for name, formula in formulas.items()]
    return tied_to(acts & fixed, [*ties, *setting_ties(model)], fixed)


def is_normal(spec: Any) -> bool:
    plain = not spec.noise_sd and spec.min is None and spec.max is None
    return plain and isinstance(spec.value, distributions.Normal)


def _can_move(spec: Any) -> bool:
    """Other priors than the normal are their own proposal, which would seldom reach a machine in a long tail."""
    if spec.categories:  # their effects are not linear in the code
        return False
    short = float | distributions.Bernoulli | distributions.Uniform | distributions.Triangular
    has_no_tail = all(isinstance(part, short) for part in distributions.alternatives(spec.value))
    return is_normal(spec) or (has_no_tail and not spec.noise_sd)


def _obstacle(model: CbmModel, name: str, hidden_level: bool) -> str | None:
    spec = model.covariates[name]
    if (
        isinstance(spec, covariates.History)
        and spec.event == "shock"
        and model.shocks
        and model.shocks.hidden
    ):
        return "is a history of hidden shocks"
    if isinstance(spec, covariates.AfterFailure) or callable(getattr(spec, "value", None)):
        if any(other.hidden for other in model.covariates.values()):
            return "comes from a Python callable, which may read or set what is hidden"
        if isinstance(spec, covariates.Dynamic) and hidden_level:
            return "comes from a Python callable, which may read the level"
    return None
