"""What a time-based machine's history does not show, and yet bears on its future."""

from dataclasses import dataclass

from benchmarks.oracle.priors import STANDARD_NORMAL, Intractable, Quantity, of_machine
from benchmarks.oracle.settings import InformativeSettings, formula, setting_ties, tied_to
from benchmarks.oracle.tbm.intervals import Intervals
from generator.config.schema import covariates
from generator.config.schema.tbm import TbmModel
from generator.engines.shared.effects import covariates_in
from generator.engines.shared.onward import needed


@dataclass(frozen=True)
class Unknown:
    """One random draw, made once for the "machine", for each "life" or for each "step"."""

    key: str
    scope: str
    prior: Quantity


def scope_of(spec: covariates.Covariate) -> str:
    """How often a covariate's value and noise are drawn."""
    return {"fixed": "machine", "per_life": "life"}.get(spec.kind, "step")


def reads(model: TbmModel, name: str) -> set[str]:
    """The covariates from which one is worked out. A callable may read any that it is shown."""
    spec, order = model.covariates[name], list(model.covariates)
    source = getattr(spec, "value", None)
    if isinstance(spec, covariates.AfterFailure):
        return set(order)
    if callable(source):
        earlier = order[: order.index(name)]
        return {other for other in earlier if spec.kind != "fixed" or model.covariates[other].kind == "fixed"}
    return formula(source).names & set(order) if isinstance(source, str) else set()


def hidden_that_matter(model: TbmModel) -> list[str]:
    """The hidden covariates that drive failures, and those tied to them by anything in a history.

    The rest are independent of these, given the history, and so can be left out.
    """
    specs, subtypes = model.covariates, model.subtypes
    hidden = {name for name, spec in specs.items() if spec.hidden}
    ties = [{name, *reads(model, name)} for name in specs] + setting_ties(model)
    ties += [covariates_in(cost.effects) for cost in model.gamma_costs().values()]
    ties.append({name for subtype in subtypes.values() for name in covariates_in(subtype.effects)})
    for risk in model.risks:
        ties += [
            {name for part in risk.summands(cost) for name in covariates_in(part.effects)}
            for cost in risk.costs().values()
        ]
    acting = needed(specs, {name for risk in model.risks for name in risk.effects})
    found = tied_to(hidden.intersection(acting), ties, hidden)
    check_callables(model, list(specs), found)
    return [name for name in specs if name in found]


def check_callables(model: TbmModel, names: list[str], found: set[str]) -> None:
    """None of the covariates `names` may be a callable that is among the hidden ones `found`, or can read one."""
    for name in names:
        spec = model.covariates[name]
        opaque = isinstance(spec, covariates.AfterFailure) or callable(getattr(spec, "value", None))
        if opaque and name in found:
            raise Intractable(
                f"the hidden covariate '{name}' comes from a callable, whose distribution is not known"
            )
        if opaque and (shown := found & reads(model, name)):
            raise Intractable(f"the callable of '{name}' may tell of the hidden covariate '{min(shown)}'")


def unknowns(
    model: TbmModel, hidden: list[str], settings: InformativeSettings, intervals: Intervals
) -> list[Unknown]:
    """The draws behind the covariates `hidden` and the virtual age. Some may have one value only."""
    found = []
    for name in hidden:
        spec = model.covariates[name]
        if not isinstance(source := getattr(spec, "value", ""), str):
            prior = settings.priors.get(f"covariates.{name}", source)
            found.append(Unknown(f"covariates.{name}", scope_of(spec), of_machine(prior, intervals.place)))
        if spec.noise_sd:
            found.append(Unknown(f"covariates.{name}.noise_sd", scope_of(spec), STANDARD_NORMAL))
    repaired = [risk for risk in model.risks if not risk.replaces]
    restorations = {risk.path: risk.restoration for risk in repaired if intervals.failed(risk).any()}
    if repaired and not model.pm.rule and "pm" in intervals.ending["event"]:
        restorations["pm"] = model.pm.restoration
    return found + [
        Unknown(f"{path}.restoration", "machine", of_machine(restoration, intervals.place))
        for path, restoration in restorations.items()
    ]


def check_lives_part(model: TbmModel, hidden: list[str], intervals: Intervals, scopes: set[str]) -> None:
    """Lives must be independent, given the machine's constants. A step that spans a replacement can tie two.

    `scopes` are those of the unknowns that have several values.
    """
    by_life = {name for name in hidden if model.covariates[name].kind == "per_life"}
    carried = any(
        model.covariates[name].kind == "dynamic" and reads(model, name) & by_life for name in hidden
    )
    if "life" in scopes and intervals.born[-1] > 0 and (carried or "step" in scopes):
        raise Intractable(
            "hidden covariates change both by life and by step, so a step that spans a replacement ties "
            "two lives together"
        )
