"""The true expected cost and subtype probabilities of given events."""

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.data.history import History
from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.cost import cost_owners, subtype_cost
from benchmarks.numerics.repair_cost import mean_above_zero
from benchmarks.oracle.pm_count.posterior import draws_restorations
from benchmarks.oracle.priors import Intractable
from benchmarks.oracle.tbm.posterior import mean_intensities
from benchmarks.oracle.truth import Truth
from generator.config.schema.design import FleetDesign, RiskDesign
from generator.config.schema.tbm import TbmModel
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_NODES = 128  # of the Gauss-Legendre quadrature over a repair's depth


def acting_in(part: str, truth: Truth) -> list[str]:
    """The covariates with an effect in `part`. That of the term `make.birch` is `make`."""
    names = (
        term if truth.split.setting(f"covariates.{term}.kind") else term.partition(".")[0]
        for term in truth.effects(part)
    )
    return list(dict.fromkeys(names))


def hidden_in(part: str, truth: Truth) -> list[str]:
    return [name for name in acting_in(part, truth) if name not in truth.design.covariates]


def true_effect(part: str, events: pd.DataFrame, data: Observed, truth: Truth) -> Array:
    """effects·z for rows of `events`, hidden covariates included."""
    effects = truth.effects(part)
    if hidden := hidden_in(part, truth):
        events = events.join(data._record.truth("events", events, hidden))
    return np.asarray(matrix(events, list(effects)) @ np.array(list(effects.values())))


def minor_modes(design: FleetDesign) -> list[RiskDesign]:
    return [risk for risk in design.competing_risks if risk.mode and not risk.replaces]


def true_probabilities(failures: pd.DataFrame, data: Observed, truth: Truth) -> Array:
    """A row for each of `failures`, and a column for each subtype. A mode's is its share of the intensity."""
    if modes := minor_modes(data._design):
        ages = data._record.truth("events", failures, [f"virtual_age_before_{risk.mode}" for risk in modes])
        with np.errstate(divide="ignore"):
            logs = [
                np.log(truth.baseline(risk).rate(age)) + true_effect(risk.part, failures, data, truth)
                for risk, age in zip(modes, ages.to_numpy().T, strict=True)
            ]
        return np.asarray(special.softmax(logs, axis=0)).T
    logits = [
        truth.value(f"{part}.intercept") + true_effect(f"{part}.effects", failures, data, truth)
        for part in (f"minor.subtypes.{name}" for name in data._design.subtypes[:-1])
    ]
    logits.append(np.zeros(len(failures)))
    return np.asarray(special.softmax(logits, axis=0)).T


def mode_probabilities(history: History, floor: Array, data: Observed, truth: Truth) -> Array:
    """Those of a minor failure at each question, given the history: E[λ_j] / Σ E[λ]. Raises `Intractable`."""
    try:
        model = truth.split.model
    except WearbenchError:
        raise Intractable("the dataset was made with Python callables, which are not stored") from None
    assert isinstance(model, TbmModel)
    hidden = any(hidden_in(risk.part, truth) for risk in minor_modes(data._design))
    if not (hidden or model.pm.rule or draws_restorations(model)):
        return floor
    if not data._record.has_paths:
        raise Intractable("the covariates table is thinned or switched off")
    means = mean_intensities(truth.split, history)
    return np.asarray(means / means.sum(axis=1, keepdims=True))


def gamma_parts(design: FleetDesign, events: pd.DataFrame) -> list[tuple[str, Array]]:
    """The config path of each gamma cost, with the events that incur it, alone or in a sum."""
    sums = {subtype_cost(name): [*map(subtype_cost, parts)] for name, parts in design.sums.items()}
    owners = cost_owners(design, events)
    return [(part, owned) for path, owned in owners.items() for part in sums.get(path, [path])]


def true_gamma_costs(events: pd.DataFrame, data: Observed, truth: Truth) -> Array:
    """The expected cost of each of `events`; 0 for an imperfect PM."""
    expected = np.zeros(len(events))
    for part, owned in gamma_parts(data._design, events):
        scale = truth.value(f"{part}.scale")
        mean = truth.value(f"{part}.location") + (truth.value(f"{part}.shape") * scale if scale else 0.0)
        expected[owned] += mean + true_effect(f"{part}.effects", events[owned], data, truth)
    return expected


def true_repair_costs(repairs: pd.DataFrame, removed: Array, data: Observed, truth: Truth) -> Array:
    """The expected cost of repairs that remove a given fraction of the level. `removed` is (..., repairs)."""
    fixed, variable, curvature, sd = (
        truth.value(f"repair.cost.{key}") for key in ("fixed", "variable", "curvature", "noise_sd")
    )
    factor = np.exp(true_effect("repair.cost.effects", repairs, data, truth))
    return mean_above_zero(fixed * factor + variable * removed**curvature, sd)


def true_cost_over_depths(repairs: pd.DataFrame, data: Observed, truth: Truth) -> Array:
    """The expected cost of repairs, given the level before each and the one that the last maintenance left."""
    levels = data._record.truth("events", data._events(), ["level_before", "level_after"])
    initial = data.table("truth/machines").set_index("machine_id")["initial_level"]
    upper = levels["level_before"].to_numpy()[repairs.index]
    last = np.where(
        repairs["seq"] > 0,
        levels["level_after"].to_numpy()[repairs.index - 1],
        repairs["machine_id"].map(initial),
    )
    p_major, expected = truth.value("repair.p_major"), np.zeros(len(repairs))
    for depth, chance, lower in (("major", p_major, 0.0), ("minor", 1 - p_major, last)):
        left, weights = _fractions_left(depth, truth)
        after = np.where(upper > last, lower + left[:, None] * (upper - lower), 0.0)
        removed = np.divide(upper - after, upper, out=np.zeros_like(after), where=upper > 0)
        expected += chance * weights @ true_repair_costs(repairs, removed, data, truth)
    return expected


def _fractions_left(depth: str, truth: Truth) -> tuple[Array, Array]:
    """The distribution of the fraction of wear that a repair leaves, as nodes and weights."""
    form, part = truth.split.setting(f"repair.{depth}.form") or "uniform", f"repair.{depth}"
    if form == "proportional":
        return np.array([1 - truth.value(f"{part}.rho")]), np.ones(1)
    a, b = {"uniform": (1.0, 1.0), "beta": (truth.value(f"{part}.a"), truth.value(f"{part}.b"))}[form]
    quantiles, weights = special.roots_sh_legendre(_NODES)
    return special.betaincinv(a, b, quantiles), weights
