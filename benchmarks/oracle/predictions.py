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
from benchmarks.estimators.shared.risks import KnownIntensity
from benchmarks.numerics.newton import NoFit
from benchmarks.oracle.at_events import (
    acting_in,
    hidden_in,
    true_gamma_costs,
    true_probabilities,
    true_repair_costs,
)
from benchmarks.oracle.truth import Truth
from generator.config.schema.design import RiskDesign
from generator.support.arrays import Array

Function = Callable[[Array], Array]


class NoValue(Exception):
    """There is no prediction or score, for the reason given."""


@dataclass(frozen=True)
class TrueRisk:
    """What the truth says of one kind of event.

    Attributes:
        expected: As in `Estimator.predict`, with the covariates of each row held.
        rival: The same for the risks that compete with it, if there are any.
        unforeseen: Why `expected` or `rival` does not hold through a whole interval, or "".
        ordered: Takes the rows with which intervals begin. Whether of any two, the one with the higher risk
            has it throughout.
    """

    expected: Function
    rival: Function | NoValue | None = None
    unforeseen: str = ""
    ordered: Callable[[Array], bool] = lambda _: True


class Oracle:
    def __init__(self, truth: Truth, data: Observed) -> None:
        self._truth, self._data, self._design = truth, data, data._design

    def predict(self, targets: set[str]) -> dict[str, Any]:
        """A target without a closed form has a `NoValue` with the reason. A failure mode stands for its event."""
        makers: dict[str, Callable[[], Any]] = {
            **{risk.event: partial(self._failures, risk.event) for risk in self._design.competing_risks},
            "shock": self._shocks,
            "first_failure": self._first_failure,
            "subtype": lambda: true_probabilities(minor_failures(self._data)[0], self._data, self._truth),
            "cost": lambda: true_gamma_costs(self._data.costed_events(), self._data, self._truth),
            "repair_cost": self._repair_costs,
        }
        events = {risk.path: risk.event for risk in self._design.competing_risks}
        return {target: _or_reason(makers[target]) for target in {events.get(t, t) for t in targets}}

    def _linear(self, part: str, rows: pd.DataFrame) -> Array:
        """effects·z for start-stop rows. Hidden covariates come from the truth."""
        effects = self._truth.effects(part)
        if hidden := hidden_in(part, self._truth):
            rows = rows.merge(self._data.table("truth/machines"), on="machine_id", how="left")
            if changing := [name for name in hidden if name not in rows]:
                raise NoValue(f"the hidden covariate {changing[0]} changes over time")
        return np.asarray(matrix(rows, list(effects)) @ np.array(list(effects.values())))

    def _changing(self, *parts: str) -> str:
        """Why the risk over an interval does not follow from the covariates at its start, or "".

        Under TBM every event ends the interval, so a covariate that changes only at events holds through it.
        """
        for name in (name for part in parts for name in acting_in(part, self._truth)):
            covariate = self._design.covariates.get(name)
            if covariate and (
                covariate.stepwise if self._design.engine == "tbm" else covariate.kind != "fixed"
            ):
                return f"the covariate {name} changes within an interval, so the risk over one has no closed form"
        return ""

    def _failures(self, event: str) -> TrueRisk:
        own = [risk for risk in self._design.competing_risks if risk.event == event]
        others = [risk for risk in self._design.competing_risks if risk.event != event]
        rival: Any = None
        if others:
            changing = self._changing(*(risk.part for risk in others))
            rival = NoValue(changing) if changing else _or_reason(partial(self._intensity, others))
        changing = self._changing(*(risk.part for risk in own))
        return TrueRisk(self._intensity(own), rival, changing, partial(self._ordered, own))

    def _ordered(self, risks: list[RiskDesign], rows: Array) -> bool:
        """Intensities do not cross if they are proportional, or differ only in age along a monotone baseline."""
        risk, *more = risks
        baseline = self._truth.baseline(risk)
        proportional = baseline.AGE_IS_A_FACTOR or not self._ages(risk)[rows].any()
        return not more and (
            proportional or not (self._truth.effects(risk.part) or baseline.trend == "mixed")
        )

    def _ages(self, risk: RiskDesign) -> Array:
        """The risk's own age at the start of each row."""
        rows = self._data._intervals(risk.event)
        if risk.replaces:
            return np.asarray(rows["age"].to_numpy())
        return self._data._record.virtual_age(rows, risk.mode)

    def _intensity(self, risks: list[RiskDesign]) -> KnownIntensity:
        """The sum of theirs."""
        terms = [
            (
                self._truth.baseline(risk),
                self._ages(risk),
                np.exp(self._linear(risk.part, self._data._intervals(risk.event))),
            )
            for risk in risks
        ]
        return KnownIntensity(
            lambda span: np.asarray(sum(factor * one.cumulative(age, span) for one, age, factor in terms)),
            lambda span: np.asarray(sum(factor * one.rate(age + span) for one, age, factor in terms)),
        )

    def _shocks(self) -> TrueRisk:
        part = "shocks.effects.rate"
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

        return TrueRisk(expected, ordered=lambda _: not (np.ptp(shape) and np.ptp(room / scale)))

    def _repair_costs(self) -> Array:
        return true_repair_costs(*repairs_with_effectiveness(self._data), self._data, self._truth)


def _or_reason(make: Callable[[], Any]) -> Any:
    try:
        return make()
    except (NoFit, NoValue) as reason:
        return NoValue(str(reason))
