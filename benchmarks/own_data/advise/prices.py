"""What a PM and a failure cost each machine: as the user says, or as the log does."""

from dataclasses import dataclass

import numpy as np

from benchmarks.numerics.terms import Terms
from benchmarks.own_data.fit.saved_log import SavedLog
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

_FEWEST_PER_TERM = 10  # costs, for their mean to depend on covariates


@dataclass(frozen=True)
class Price:
    """The mean cost of one kind of event.

    Attributes:
        mean: For each machine.
        logged: The number of costs behind it; 0 if the user gave it.
        errors: Shape (machines, terms). Times independent standard normals, it gives the errors of `mean`.
    """

    mean: Array
    logged: int
    errors: Array

    @property
    def varies(self) -> bool:
        return self.errors.shape[1] > 1

    def draw(self, rng: np.random.Generator) -> Array:
        """Student's t, on the scale of logarithms so that a cost stays positive."""
        terms = self.errors.shape[1]
        if not terms:
            return self.mean
        freedom = self.logged - terms
        shift = self.errors @ rng.standard_normal(terms) * np.sqrt(freedom / rng.chisquare(freedom))
        return np.asarray(self.mean * np.exp(np.clip(shift / self.mean, -5, 5)))


def prices_of(log: SavedLog, wanted: dict[str, tuple[str, float | None]]) -> dict[str, Price]:
    """`wanted` gives each event the flag for its cost, and the value of that flag."""
    count, found, missing = len(log.machines), {}, []
    for event, (flag, given) in wanted.items():
        rows = log.events[log.events["event"] == event]
        rows = rows.dropna(subset="cost") if "cost" in rows else rows.iloc[:0].assign(cost=0.0)
        costs = rows["cost"].to_numpy(float)
        if given is not None:
            found[event] = Price(np.full(count, given), 0, np.zeros((count, 0)))
        elif not costs.sum() > 0:
            missing.append(flag)
        elif len(costs) == 1:
            warn(f"only one logged cost stands for {flag}, and the intervals take it as exact.")
            found[event] = Price(np.full(count, costs[0]), 1, np.zeros((count, 0)))
        else:
            machines = log.events.groupby("machine_id")[log.covariates].mean().to_numpy(float)
            found[event] = _estimated(costs, rows["machine_id"].to_numpy() - 1, machines)
            if free := int((costs <= 0).sum()):
                warn(
                    f"{free:,} of the {len(costs):,} logged costs for {flag} are 0 or less, and count in the mean. "
                    "If they stand for unknown costs, give that flag."
                )
    if missing:
        raise WearbenchError(
            f"{log.source}: the best plan depends on costs that the log does not have. Give "
            + " ".join(f"{flag} X" for flag in missing)
        )
    return found


def _estimated(costs: Array, machine: Array, covariates: Array) -> Price:
    """One mean for all, unless BIC prefers one that is linear in the machines' covariates."""
    plain = np.ones((len(covariates), 1))
    price, squares = _least_squares(costs, machine, plain)
    if not covariates.shape[1] or squares <= 1e-20 * (costs @ costs):
        return price
    design = Terms.of([covariates[machine]]).with_intercept(covariates)
    if len(costs) < _FEWEST_PER_TERM * design.shape[1]:
        return price
    linear, left = _least_squares(costs, machine, design)
    is_better = left < squares * len(costs) ** ((1 - design.shape[1]) / len(costs))
    return linear if is_better and (linear.mean > 0).all() else price


def _least_squares(costs: Array, machine: Array, design: Array) -> tuple[Price, float]:
    """With White's errors, since dear machines' costs may scatter more. Also the sum of squared residuals."""
    x = design[machine]
    solver = np.linalg.pinv(x)
    residuals = costs - x @ (solver @ costs)
    pulls = solver * residuals * np.sqrt(len(costs) / (len(costs) - x.shape[1]))
    sizes, axes = np.linalg.eigh(pulls @ pulls.T)
    errors = design @ (axes * np.sqrt(np.maximum(sizes, 0.0)))
    return Price(design @ (solver @ costs), len(costs), errors), float(residuals @ residuals)
