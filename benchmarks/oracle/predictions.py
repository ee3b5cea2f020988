"""Predictions from the true parameters, which read hidden covariates too."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.cost import repairs_with_effectiveness
from benchmarks.estimators.multinomial import minor_failures
from benchmarks.estimators.shared.risks import PARTS, KnownIntensity
from benchmarks.numerics.newton import NoFit
from benchmarks.oracle.at_events import true_gamma_costs, true_probabilities, true_repair_costs
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.predict.likelihood import Function, NoValue
from benchmarks.tasks.predict.spells import Spells
from generator.config.schema.tbm import BASELINES
from generator.record.start_stop import virtual_age
from generator.support.arrays import Array

# For each form, the intensity at age a and its integral from 0. They take the form's parameters by name.
_BASELINES: dict[str, tuple[Callable[..., Array], Callable[..., Array]]] = {
    "weibull": (
        lambda a, shape, scale: shape * a ** (shape - 1) / scale**shape,
        lambda a, shape, scale: (a / scale) ** shape,
    ),
    "linear": (
        lambda a, intercept, slope: intercept + slope * a,
        lambda a, intercept, slope: intercept * a + slope * a * a / 2,
    ),
    "log_linear": (
        lambda a, intercept, slope: np.exp(intercept + slope * a),
        lambda a, intercept, slope: np.exp(intercept) * a * special.exprel(slope * a),
    ),
}


@dataclass(frozen=True)
class TrueRisk:
    """What the truth says of one kind of event.

    Attributes:
        expected: As in `Estimator.predict`, with the covariates of each row held.
        rival: The same for the risk that competes with it, if there is one.
        unforeseen: Why `expected` or `rival` does not hold through a whole spell, or "".
        ordered: Whether of two spells, the one with the higher risk has it throughout.
    """

    expected: Function
    rival: Function | NoValue | None = None
    unforeseen: str = ""
    ordered: bool = True


class Oracle:
    def __init__(self, truth: Truth, data: Observed) -> None:
        self._truth, self._data, self._design = truth, data, data._design

    def predict(self, targets: set[str]) -> dict[str, Any]:
        """A target for which the truth gives no closed form has a `NoValue` with the reason."""
        makers: dict[str, Callable[[], Any]] = {
            "minor": partial(self._failures, "minor"),
            "catastrophic": partial(self._failures, "catastrophic"),
            "shock": self._shocks,
            "first_failure": self._first_failure,
            "subtype": lambda: true_probabilities(minor_failures(self._data)[0], self._data, self._truth),
            "cost": lambda: true_gamma_costs(self._data.costed_events(), self._data, self._truth),
            "repair_cost": self._repair_costs,
        }
        return {target: _or_reason(makers[target]) for target in targets}

    def _linear(self, part: str, rows: pd.DataFrame) -> Array:
        """effects·z for start-stop rows. Hidden covariates come from the truth."""
        effects = self._truth.effects(part)
        if hidden := [name for name in effects if name not in self._design.covariates]:
            rows = rows.merge(self._data.table("truth/machines"), on="machine_id", how="left")
            if changing := [name for name in hidden if name not in rows]:
                raise NoValue(f"the hidden covariate {changing[0]} changes over time")
        return np.asarray(matrix(rows, list(effects)) @ np.array(list(effects.values())))

    def _changing(self, *parts: str) -> str:
        """Why the risk over a spell does not follow from the covariates at its start, or "".

        Under TBM every event ends the spell, so a covariate that changes only at events holds through it.
        """
        for name in (name for part in parts for name in self._truth.effects(part)):
            covariate = self._design.covariates.get(name)
            if covariate and (
                covariate.stepwise if self._design.engine == "tbm" else covariate.kind != "fixed"
            ):
                return f"the covariate {name} changes within a spell, so the risk over one has no closed form"
        return ""

    def _failures(self, risk: str) -> TrueRisk:
        rival: Any = None
        if other := next((name for name in self._design.risks if name != risk), None):
            changing = self._changing(*PARTS[other])
            rival = NoValue(changing) if changing else _or_reason(partial(self._intensity, other))
        ages = self._ages(risk)[Spells.of(self._data, risk).row]
        ordered = (
            not (ages.any() and self._truth.effects(*PARTS[risk])) or self._design.risks[risk] == "log_linear"
        )
        return TrueRisk(self._intensity(risk), rival, self._changing(*PARTS[risk]), ordered)

    def _ages(self, risk: str) -> Array:
        """The risk's own age at the start of each row."""
        rows = self._data._intervals(risk)
        if risk != "minor":
            return np.asarray(rows["age"].to_numpy())
        return virtual_age(
            rows, self._data._events(), self._data.table("truth/events", ["virtual_age_after"])
        )

    def _intensity(self, risk: str) -> KnownIntensity:
        form = self._design.risks[risk]
        if form not in _BASELINES:
            raise NoValue(f"the integral of the baseline '{form}' is not known")
        values = {key: self._truth.value(f"{risk}.baseline.{key}") for key in BASELINES[form].parameters()}
        rate, total = (partial(formula, **values) for formula in _BASELINES[form])
        age, factor = self._ages(risk), np.exp(self._linear(f"{risk}.effects", self._data._intervals(risk)))
        so_far = total(age)
        return KnownIntensity(
            lambda span: factor * (total(age + span) - so_far), lambda span: factor * rate(age + span)
        )

    def _shocks(self) -> TrueRisk:
        (part,) = PARTS["shock"]
        rate = self._truth.value("shocks.rate") * np.exp(self._linear(part, self._data._intervals("shock")))
        return TrueRisk(KnownIntensity(lambda span: rate * span, lambda _: rate), None, self._changing(part))

    def _first_failure(self) -> TrueRisk:
        """Gamma wear without PM has not failed at t as long as its sum is below the failure level."""
        design, value = self._design, self._truth.value
        if design.wear != "gamma" or design.policy != "run_to_failure" or value("shocks.rate") > 0:
            raise NoValue("the first failure has a closed form only for gamma wear without PM or shocks")
        if np.isnan(value("failure.level")):
            raise NoValue("the failure level is drawn anew for each life")
        parts = {key: f"wear.effects.{key}" for key in ("shape", "scale")}
        if changing := self._changing(*parts.values()):
            raise NoValue(changing)
        lives = self._data._intervals("first_failure")
        start = self._data.table("truth/machines", ["machine_id", "initial_level"]).set_index("machine_id")
        room = np.maximum(
            value("failure.level") - start["initial_level"][lives["machine_id"]].to_numpy(), 0.0
        )
        shape, scale = (
            value(f"wear.{key}") * np.exp(self._linear(part, lives)) for key, part in parts.items()
        )

        def expected(span: Array) -> Array:
            """Minus the log survival, from whichever tail keeps its digits."""
            below, above = (
                tail(shape * span, room / scale) for tail in (special.gammainc, special.gammaincc)
            )
            with np.errstate(all="ignore"):
                total = np.where(above < 0.5, -np.log1p(-above), -np.log(np.maximum(below, 1e-300)))
            return np.where(span > 0, total, 0.0)

        return TrueRisk(expected, ordered=not (np.ptp(shape) and np.ptp(room / scale)))

    def _repair_costs(self) -> Array:
        return true_repair_costs(*repairs_with_effectiveness(self._data), self._data, self._truth)


def _or_reason(make: Callable[[], Any]) -> Any:
    try:
        return make()
    except (NoFit, NoValue) as reason:
        return NoValue(str(reason))
