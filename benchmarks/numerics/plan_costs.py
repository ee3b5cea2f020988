"""The expected total cost of PM plans under a fitted time-based model: Σ mean cost · expected events.

    risk = Risk(FORMS["weibull"], np.array([2.5, 2.0]), factors, cost=120.0)
    costs_of_counts(FittedFleet(5.0, (risk,), pm_cost=40.0, pm_restoration=0.9), range(21))  # (factors, counts)

Costs are exact under minimal repair without replacements. Otherwise they come from `runs` runs with fixed
draws, so the same model always gives the same costs. Machines then differ only in the horizon and in a factor for
each risk. A large fleet is run on a small grid of those, and read off by Chebyshev interpolation.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from benchmarks.numerics.plan_events import FAILURES, PM, Cases, FittedFleet, expected_in
from generator.support.arrays import Array

RUNS = 256
_MOST_NODES = 12
_SAME = 1e-9  # logarithms this close need one node, as under a frailty that is fitted at about 0


def costs_of_counts(fleet: FittedFleet, counts: Sequence[int] | Array, runs: int = RUNS) -> Array:
    """Shape (machines, plans), with PM every horizon / (count + 1) and none at the horizon.

    `counts` has the shape (plans,), or (machines, plans) to give each machine its own.
    """
    return priced(fleet, events_of_counts(fleet, counts, runs))


def events_of_counts(fleet: FittedFleet, counts: Sequence[int] | Array, runs: int = RUNS) -> Array:
    """The expected PMs and failures of each risk: shape (1 + risks, machines, plans)."""
    return _events(fleet, 1 / (np.asarray(counts, float) + 1), True, runs)


def events_of_intervals(fleet: FittedFleet, intervals: Sequence[float] | Array, runs: int = RUNS) -> Array:
    """The same by interval. An infinite one means no PM, and a PM that is due at the horizon is done."""
    return _events(fleet, np.asarray(intervals, float), False, runs)


def priced(fleet: FittedFleet, events: Array) -> Array:
    costs = [fleet.pm_cost, *(risk.cost for risk in fleet.risks)]
    return np.asarray(sum(np.reshape(cost, (-1, 1)) * own for cost, own in zip(costs, events, strict=True)))


def _events(fleet: FittedFleet, plans: Array, are_fractions: bool, runs: int) -> Array:
    """`plans` are intervals, as fractions of the horizon if `are_fractions`."""
    if not (np.all(plans > 0) and np.all(np.asarray(fleet.horizon) > 0)):
        raise ValueError("PM intervals and horizons must be above 0")
    plans = np.atleast_2d(plans)
    factors = (risk.factor for risk in fleet.risks)
    *columns, _ = np.broadcast_arrays(fleet.horizon, *factors, plans[:, 0])
    machines = np.maximum(np.column_stack(columns).astype(float), 1e-300)
    plans = np.broadcast_to(plans, (len(machines), plans.shape[1]))

    def at(points: Array, theirs: Array) -> Array:
        columns = np.repeat(points, theirs.shape[1], axis=0).T
        cases = Cases(columns[0], theirs.ravel() * (columns[0] if are_fractions else 1), columns[1:])
        return expected_in(fleet, cases, not are_fractions, runs).reshape(len(columns), *theirs.shape)

    if fleet.has_closed_form or not len(machines):
        return at(machines, plans)
    scale = np.where(fleet.drawn, 1.0, machines[:, 1:])
    machines[:, 1:] /= scale
    # Under a given interval, costs jump with the horizon, so only machines that share theirs share a grid.
    keys = plans if are_fractions else np.column_stack([plans, machines[:, 0]])
    group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    members = [np.flatnonzero(group == number) for number in range(group.max() + 1)]
    grids = [_grid(machines[rows]) for rows in members]
    theirs = [np.tile(plans[rows[0]], (len(grid[0]), 1)) for rows, grid in zip(members, grids, strict=True)]
    found = at(np.vstack([points for points, _ in grids]), np.vstack(theirs))
    events, first = np.empty((len(found), *plans.shape)), 0
    for rows, (points, weights) in zip(members, grids, strict=True):
        events[:, rows] = _interpolated(found[:, first : first + len(points)], weights)
        first += len(points)
    events[FAILURES] *= scale.T[:, :, None]
    return events


def _grid(machines: Array) -> tuple[Array, Array]:
    """Points to run, and for each machine the weights (machines, points) that interpolate between them.

    The points are Chebyshev's in each logarithm, or the machines themselves if those are no more.
    """
    distinct, place = np.unique(machines, axis=0, return_inverse=True)
    lows, highs = np.log(distinct.min(axis=0)), np.log(distinct.max(axis=0))
    sizes = np.where(highs > lows, np.minimum(3 + np.ceil((highs - lows) / 1.5), _MOST_NODES), 1).astype(int)
    if len(distinct) <= sizes.prod():
        return distinct, np.eye(len(distinct))[place.ravel()]
    axes, weights = [], np.ones((len(machines), 1))
    for values, low, high, size in zip(machines.T, lows, highs, sizes, strict=True):
        if high - low < _SAME:
            axes.append(values[:1])
            continue
        nodes = chebpts2(size)
        axes.append(np.exp(low + (high - low) * (nodes + 1) / 2))
        basis = chebvander(2 * (np.log(values) - low) / (high - low) - 1, size - 1)
        along = basis @ np.linalg.inv(chebvander(nodes, size - 1))
        weights = (weights[:, :, None] * along[:, None, :]).reshape(len(machines), -1)
    return np.array(list(product(*axes))), weights


def _interpolated(events: Array, weights: Array) -> Array:
    """From (1 + risks, points, plans). Failures go by their logarithms, which are nearly straight; PMs as they are."""
    failures = np.exp(weights @ np.log(np.maximum(events[FAILURES], 1e-300)))
    return np.concatenate([np.maximum(weights @ events[[PM]], 0.0), np.where(failures > 1e-250, failures, 0)])
