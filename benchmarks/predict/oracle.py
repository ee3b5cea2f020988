"""Predictions from the true parameters: the best that any estimator can hope for."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.cost import cost_owners, repairs_with_effectiveness, subtype_cost
from benchmarks.estimators.multinomial import minor_failures
from benchmarks.estimators.risks import PARTS
from benchmarks.fitting.newton import NoFit
from benchmarks.fitting.repair_cost import mean_above_zero
from benchmarks.recovery.truth import Truth
from generator.internal.basics import Array
from generator.internal.datasets import virtual_age


class Oracle:
    def __init__(self, truth: Truth, data: Observed) -> None:
        self._truth, self._data = truth, data

    def predict(self, targets: set[str]) -> dict[str, Any]:
        """Leaves out a target for which the truth gives no closed form."""
        makers: dict[str, Callable[[], Any]] = {
            "minor": partial(self._failures, "minor"),
            "catastrophic": partial(self._failures, "catastrophic"),
            "shock": self._shocks,
            "first_failure": self._first_failure,
            "subtype": self._subtypes,
            "cost": self._costs,
            "repair_cost": self._repair_costs,
        }
        found = {}
        for target in targets:
            with suppress(NoFit):
                found[target] = makers[target]()
        return found

    def _linear(self, part: str, rows: pd.DataFrame) -> Array:
        """effects·z for start-stop rows, or for rows of `events`. Hidden covariates come from the truth."""
        effects = self._truth.effects(part)
        if hidden := [name for name in effects if name not in self._data._design.covariates]:
            if "start" in rows:
                rows = rows.merge(self._data.table("truth/machines"), on="machine_id", how="left")
            else:
                rows = rows.join(self._data.table("truth/events", hidden))
        return np.asarray(matrix(rows, list(effects)) @ np.array(list(effects.values())))

    def _failures(self, risk: str) -> Callable[[Array], Array]:
        rows = self._data._intervals(risk)
        age = rows["age"].to_numpy()
        if risk == "minor":
            truth = self._data.table("truth/events", ["virtual_age_after"])
            age = virtual_age(rows, self._data._events(), truth)
        form = self._data._design.risks[risk]
        shape, scale, intercept, slope = (
            self._truth.value(f"{risk}.baseline.{key}") for key in ("shape", "scale", "intercept", "slope")
        )
        totals: dict[str, Callable[[Array], Array]] = {
            "weibull": lambda a: (a / scale) ** shape,
            "linear": lambda a: intercept * a + slope * a * a / 2,
            "log_linear": lambda a: np.exp(intercept) * a * special.exprel(slope * a),
        }
        factor = np.exp(self._linear(f"{risk}.effects", rows))
        return lambda span: factor * (totals[form](age + span) - totals[form](age))

    def _shocks(self) -> Callable[[Array], Array]:
        rate = self._truth.value("shocks.rate") * np.exp(
            self._linear("shocks.effects.rate", self._data._intervals("shock"))
        )
        return lambda span: rate * span

    def _first_failure(self) -> Callable[[Array], Array]:
        """Gamma wear without PM has not failed at t as long as its sum is below the failure level."""
        design, value = self._data._design, self._truth.value
        room = value("failure.level") - value("initial_level")
        if (
            design.wear != "gamma"
            or design.policy != "run_to_failure"
            or value("shocks.rate") > 0
            or not room > 0
        ):
            raise NoFit
        lives = self._data._intervals("first_failure")
        shape, scale = (
            value(f"wear.{key}") * np.exp(self._linear(part, lives))
            for key, part in zip(("shape", "scale"), PARTS["first_failure"], strict=False)
        )
        return lambda span: -np.log(np.maximum(special.gammainc(shape * span, room / scale), 1e-300))

    def _subtypes(self) -> Array:
        rows, _ = minor_failures(self._data)
        parts = [f"minor.subtypes.{name}" for name in self._data._design.subtypes[:-1]]
        logits = [
            self._truth.value(f"{part}.intercept") + self._linear(f"{part}.effects", rows) for part in parts
        ]
        return np.asarray(special.softmax(np.column_stack([*logits, np.zeros(len(rows))]), axis=1))

    def _costs(self) -> Array:
        events, value = self._data.costed_events(), self._truth.value
        sums = {
            subtype_cost(name): [*map(subtype_cost, parts)] for name, parts in self._data._design.sums.items()
        }
        expected = np.zeros(len(events))
        for path, owned in cost_owners(self._data._design, events).items():
            for part in sums.get(path, [path]):
                gamma = np.nan_to_num(value(f"{part}.shape") * value(f"{part}.scale"))
                expected[owned] += (
                    value(f"{part}.location") + gamma + self._linear(f"{part}.effects", events[owned])
                )
        return expected

    def _repair_costs(self) -> Array:
        rows, removed = repairs_with_effectiveness(self._data)
        fixed, variable, curvature, sd = (
            self._truth.value(f"repair.cost.{key}") for key in ("fixed", "variable", "curvature", "noise_sd")
        )
        return mean_above_zero(
            fixed * np.exp(self._linear("repair.cost.effects", rows)) + variable * removed**curvature, sd
        )
