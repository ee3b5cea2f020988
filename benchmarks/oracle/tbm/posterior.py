"""The posterior of a time-based fleet's latent states, by quadrature on a grid.

    p(unknowns | history) ∝ p(unknowns) · L(history | unknowns)

Given a machine's unknowns (hidden covariates, restorations), its events fix its virtual age and its history has
a likelihood in closed form. So each unknown gets an axis of a grid. What is drawn anew for each step is summed
out step by step, and likewise for lives, which leaves the posterior of the constants and of the latest draws.
An axis is refined until the weights vary smoothly along it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import prod

import numpy as np

from benchmarks.data.history import History
from benchmarks.oracle.flaws import task_obstacle
from benchmarks.oracle.priors import Grid, Intractable, grid
from benchmarks.oracle.settings import InformativeSettings
from benchmarks.oracle.tbm.intervals import Intervals, intervals_of
from benchmarks.oracle.tbm.likelihood import Course
from benchmarks.oracle.tbm.unknowns import Unknown, check_lives_part, hidden_that_matter, unknowns
from generator.config.schema.tbm import TbmModel
from generator.dataset.futures import known_states
from generator.dataset.split import Split
from generator.engines.shared.onward import States, as_level
from generator.support.arrays import Array

POINTS = 32  # on each axis, before it is refined
_ROUGH = 0.02  # allows a normal peak whose sd spans 1.4 points, or a hard edge at a point of weight 0.04
_MOST_POINTS, _MOST_CELLS = 2**14, 2**23  # on an axis; in a grid times its intervals
_STATES_AT_ONCE = 2**16


def posterior(split: Split, history: History, draws: int, rng: np.random.Generator) -> Iterator[States]:
    """`draws` states for the first question, then for the second, and so on, in batches of whole questions.

    It reads `split.model` and the history, and no table of the truth. A hidden covariate that has no bearing
    on failures stays NaN.
    """
    model = split.model
    assert isinstance(model, TbmModel)
    if reason := task_obstacle(split, "remaining_life"):
        raise Intractable(reason)
    hidden = hidden_that_matter(model)
    settings = InformativeSettings(model, hidden, history.table("machines"), split.first_id)
    known = known_states(split, history._record, history.questions)
    each, size = intervals_of(model, history, known.place), max(_STATES_AT_ONCE // draws, 1)
    for start in range(0, len(known), size):
        drawn = np.hstack(
            [_draw(model, hidden, settings, intervals, draws, rng) for intervals in islice(each, size)]
        )
        states = known[np.arange(start, min(start + size, len(known))).repeat(draws)]
        ages, latent = np.split(drawn, [len(model.virtual_ages)])
        values = {**states.covariates, **dict(zip(hidden, latent, strict=True))}
        yield replace(states, covariates=values, level=as_level(ages.T))


def mean_intensities(split: Split, history: History) -> Array:
    """The posterior mean of each minor risk's intensity at each question, as (questions, risks)."""
    model = split.model
    assert isinstance(model, TbmModel)
    hidden, risks = hidden_that_matter(model), [risk for risk in model.risks if not risk.replaces]
    settings = InformativeSettings(model, hidden, history.table("machines"), split.first_id)
    means = []
    for intervals in intervals_of(
        model, history, history.questions["machine_id"].to_numpy() - split.first_id
    ):
        course, weights = _weighted(model, hidden, settings, intervals)
        with np.errstate(all="ignore"):  # a node without weight may have no value
            means.append([np.sum(weights * course.last_intensity(risk), where=weights > 0) for risk in risks])
    return np.reshape(means, (-1, len(risks)))


def _draw(
    model: TbmModel,
    hidden: list[str],
    settings: InformativeSettings,
    intervals: Intervals,
    draws: int,
    rng: np.random.Generator,
) -> Array:
    """A row of draws for each virtual age, and one for each of `hidden`."""
    course, weights = _weighted(model, hidden, settings, intervals)
    total = np.cumsum(weights)
    nodes = np.searchsorted(total, (np.arange(draws) + rng.random()) / draws * total[-1])
    latest = (values[-1] for values in (*course.virtual_ages, *(course.z[name] for name in hidden)))
    return np.array([np.broadcast_to(values, weights.shape).flat[nodes] for values in latest])


def _weighted(
    model: TbmModel, hidden: list[str], settings: InformativeSettings, intervals: Intervals
) -> tuple[Course, Array]:
    """The machine's course at each node of a grid that is fine enough, and the nodes' posterior weights."""
    axes = unknowns(model, hidden, settings, intervals)
    points = np.full(len(axes), POINTS)
    while True:
        grids = [_along(axis, len(axes), grid(one.prior, points[axis])) for axis, one in enumerate(axes)]
        shape = tuple(one.values.size for one in grids)
        if prod(shape) * len(intervals) > _MOST_CELLS or points.max(initial=0) > _MOST_POINTS:
            raise Intractable(_too_fine(axes, shape, refined=points.max(initial=0) > POINTS))
        drawn, of_settings = {a.key: g.values for a, g in zip(axes, grids, strict=True)}, 0.0
        if settings.keys:
            drawn, of_settings = settings.given(drawn, np.full((1,) * (len(axes) + 1), intervals.place))
        course = Course(model, hidden, intervals, drawn)
        if prod(shape) == 1:
            return course, np.ones(shape)
        check_lives_part(
            model, hidden, intervals, {a.scope for a, n in zip(axes, shape, strict=True) if n > 1}
        )
        log_likelihood = course.log_likelihood(shape)
        log_likelihood[:1] += of_settings
        weights, roughness = _integrated(log_likelihood, intervals, axes, grids)
        rough = ~(roughness <= _ROUGH) & [one.continuous.any() for one in grids]
        if not rough.any() and not weights.sum() > 0:
            raise Intractable("a machine's history is impossible under the stated model")
        if not rough.any():
            return course, weights
        points[rough] *= 2


def _along(axis: int, count: int, flat: Grid) -> Grid:
    shape = [1, *(-1 if other == axis else 1 for other in range(count))]
    return Grid(*(array.reshape(shape) for array in flat))


def _integrated(
    log_likelihood: Array, intervals: Intervals, axes: Sequence[Unknown], grids: Sequence[Grid]
) -> tuple[Array, Array]:
    """The posterior weights of the constants and the latest draws, and how rough they are along each axis."""
    firsts, levels = np.arange(len(intervals)), []
    for scope in ("step", "life", "machine"):
        own = [axis for axis, one in enumerate(axes) if one.scope == scope and grids[axis].values.size > 1]
        if own:
            groups, summed = intervals.firsts(scope), tuple(axis + 1 for axis in own)
            joint = np.add.reduceat(log_likelihood, np.searchsorted(firsts, groups))
            joint += sum(np.log(grids[axis].weights) for axis in own)
            peak = np.maximum(joint.max(summed, keepdims=True), -1e300)
            given = np.exp(joint - peak)
            mass = given.sum(summed, keepdims=True)
            with np.errstate(divide="ignore"):
                log_likelihood, firsts = np.log(mass) + peak, groups
            levels.append((own, given / np.maximum(mass, 1.0)))
    weights, roughness = np.ones(1), np.zeros(len(axes))
    if np.isneginf(log_likelihood.sum()):
        return np.zeros(1), roughness + np.inf
    for own, given in reversed(levels):
        weights = weights[-1] * given
        for axis in own:
            roughness[axis] = _roughness(weights.compress(grids[axis].continuous.ravel(), axis + 1), axis + 1)
    return weights[-1], roughness


def _roughness(weights: Array, axis: int, order: int = 8) -> float:
    """The size of high-order differences in the roughest step or life: 1 if one point has all the weight."""
    differences = np.abs(np.diff(weights, order, axis))
    return float(differences.sum(axis=tuple(range(1, weights.ndim))).max() / 2**order)


def _too_fine(axes: Sequence[Unknown], shape: Sequence[int], *, refined: bool) -> str:
    keys = ", ".join(one.key for one, size in zip(axes, shape, strict=True) if size > 1)
    if refined:
        return f"a history pins down {keys} more tightly than a grid can follow, as a value seen without noise does"
    return f"a grid over {keys} would be too large"
