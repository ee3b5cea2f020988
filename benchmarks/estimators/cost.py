"""`cost`: gamma costs by least squares and moments, Frank pairs by Kendall's tau, repair costs by Tobit.

Where its coverage is off, in the coverage suite:

- A gamma cost's `shape`, `scale` and `location` in condition-based fleets: 98 to 100 %, in 16 cases. They rest
  on the skew of a few costs. In `cbm_wiener`, 65 fits also fail because the sample is not skewed to the right.
- `repair.cost.fixed`: 84 to 90 %, in 3 cases. Its true value of 1 is lost in a noise of 8. Two fits in three
  say "not identified", and those that remain overestimate it.
- `repair.cost.effects`, which multiply that fixed part: 98 to 100 %, in 4 cases.
- `frank_theta` in `tbm_frailty`: 91.8 %, probably by chance. It is unbiased, and covers 94.4 to 95.8 % on the
  other three presets.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import (
    Estimate,
    Regression,
    columns_of,
    effects,
    estimate,
    failures,
    named,
    positive,
)
from benchmarks.estimators.shared.flawed import is_complete
from benchmarks.estimators.shared.risks import has_minor_modes
from benchmarks.numerics.costs import LeastSquares, frank, shifted_gamma
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.repair_cost import RepairCostFit, fit_repair_cost
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array

_GAMMA = ("shape", "scale", "location")
_REPAIR = ("fixed", "variable", "curvature", "noise_sd")


def _incurred_by(design: FleetDesign) -> dict[str, tuple[str, str]]:
    """For each cost but the repair cost, under its config path, the column and value that mark its events."""
    if design.engine == "cbm":
        return {"failure.cost": ("event", "failure"), "pm.cost": ("event", "perfect_pm")}
    subtypes = () if has_minor_modes(design) else design.subtypes
    marks = {"pm.cost": ("event", "pm")}
    for risk in design.competing_risks:
        if risk.replaces or not subtypes:
            marks[f"{risk.path}.cost"] = ("subtype", risk.mode) if risk.mode else ("event", risk.event)
    return marks | {subtype_cost(subtype): ("subtype", subtype) for subtype in subtypes}


def cost_owners(design: FleetDesign, events: pd.DataFrame) -> dict[str, Array]:
    """For each of those costs, the events that incur it."""
    return {
        path: (events[column] == value).to_numpy(bool, na_value=False)
        for path, (column, value) in _incurred_by(design).items()
    }


def _mean_costs(data: Observed) -> tuple[float, pd.Series]:
    """Of all events, and of each kind."""
    blocks = [piece._events().groupby("event")["cost"].agg(["sum", "count"]) for piece in data.pieces()]
    totals = pd.concat(blocks).groupby(level=0).sum().drop(["start", "end"], errors="ignore")
    overall = totals["sum"].sum() / totals["count"].sum() if totals["count"].any() else np.nan
    return overall, totals["sum"] / totals["count"]


def subtype_cost(subtype: str) -> str:
    return f"minor.subtypes.{subtype}.cost"


class Cost(Regression):
    name = "cost"
    tasks = ("cost",)

    def suits(self, design: FleetDesign) -> bool:
        return design.engine == "tbm"

    def fit(self, data: Observed) -> Iterator[Estimate]:
        sums = {subtype_cost(name): parts for name, parts in data._design.sums.items()}
        self._means: dict[str, tuple[list[str], LeastSquares]] = {}
        self._overall, self._by_event = _mean_costs(data)
        for path, marks in _incurred_by(data._design).items():
            parts = (
                [f"{subtype_cost(part)}.effects" for part in sums[path]]
                if path in sums
                else [f"{path}.effects"]
            )
            names, costs = self.terms_of(data, *parts), ["cost_part_1", "cost_part_2"] if path in sums else []
            rows = data._events_where(*marks, ["cost", *costs, *columns_of(names)])
            if path == "pm.cost" and not len(rows):
                continue
            rows = rows[is_complete(rows, [*costs, *names])]
            wanted = [f"{path}.frank_theta"] if path in sums else named(parts[0], names) + named(path, _GAMMA)
            try:
                x = matrix(rows, names)
                self._means[path] = names, (mean := LeastSquares(rows["cost"].to_numpy(), x))
                if path in sums:
                    first, second = (LeastSquares(rows[part].to_numpy(), x).residuals for part in costs)
                    yield estimate(wanted[0], *frank(first, second))
                    continue
                for parameter, value, se in zip(named(parts[0], names), *mean.effects, strict=True):
                    yield estimate(
                        parameter, value, se, value - mean.quantile * se, value + mean.quantile * se
                    )
                wanted = named(path, _GAMMA)
                if mean.is_exact:  # a cost without a random part
                    yield estimate(f"{path}.location", mean.mean_at_zero, np.nan)
                else:
                    yield from (
                        estimate(f"{path}.{key}", *value) for key, value in shifted_gamma(mean).items()
                    )
            except NoFit as reason:
                yield from failures(wanted, reason)

    def forecast(self, task: str, history: History) -> Array:
        """An event too rare for a regression gets the mean of its kind, or failing that of all events."""
        events = history.questions
        expected = events["event"].map(self._by_event).fillna(self._overall).to_numpy(float, copy=True)
        for path, owned in cost_owners(history._design, events).items():
            if path in self._means:
                names, mean = self._means[path]
                expected[owned] = mean.predict(matrix(events[owned], names))
        return expected


def repairs_with_effectiveness(data: Observed) -> tuple[pd.DataFrame, Array]:
    rows = data.costed_events("repair_cost")
    truth = data._record.truth("events", rows, ["effectiveness"])
    return rows, np.maximum(truth["effectiveness"].to_numpy(), 0.0)


class ConditionBasedCost(Cost):
    """A repair's cost depends on its effectiveness, which is latent. So this reads the truth for it."""

    reads_truth = True

    def suits(self, design: FleetDesign) -> bool:
        return design.engine == "cbm"

    def fit(self, data: Observed) -> Iterator[Estimate]:
        yield from super().fit(data)
        self._repair: RepairCostFit | None = None
        if data._design.policy == "run_to_failure" or "truth/events" not in data._design.tables:
            return
        rows, removed = repairs_with_effectiveness(data)
        self._repair_names = names = self.terms_of(data, "repair.cost.effects")
        known = is_complete(rows, names) & ~np.isnan(removed)
        rows, removed = rows[known], removed[known]
        self._depths = np.quantile(removed, (np.arange(50) + 0.5) / 50) if len(removed) else removed
        try:
            self._repair = fit_repair_cost(rows["cost"].to_numpy(), matrix(rows, names), removed)
        except NoFit as reason:
            yield from failures(named("repair.cost", _REPAIR) + named("repair.cost.effects", names), reason)
            return
        for key, fitted in self._repair.levels.items():
            # Without effects, `fixed` is an intercept. Near zero, an interval on the log scale would miss it.
            linear = key == "variable" or (key == "fixed" and not names) or fitted[0] <= 0
            yield (estimate if linear else positive)(f"repair.cost.{key}", *fitted)
        yield from effects("repair.cost.effects", names, self._repair.effects)

    def forecast(self, task: str, history: History) -> Array:
        """A repair's effectiveness is not known beforehand, so its cost is averaged over those in training."""
        expected, repairs = super().forecast(task, history), history.questions["event"] == "imperfect_pm"
        if self._repair:
            x = matrix(history.questions[repairs], self._repair_names)
            costs = [self._repair.predict(x, np.full(len(x), depth)) for depth in self._depths]
            expected[repairs] = np.mean(costs, axis=0)
        return expected

    def predict(self, data: Observed) -> dict[str, Any]:
        if self._repair is None:
            return {}
        rows, removed = repairs_with_effectiveness(data)
        return {"repair_cost": self._repair.predict(matrix(rows, self._repair_names), removed)}
