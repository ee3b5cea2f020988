"""Posterior draws of each question's state, with as many particles as its history needs.

A hidden constant that cannot be moved may have no oracle under a long or precise record. Resampling leaves too
few of its first draws. The filter stops once those left show that 1,048,576 would not do.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.data.history import History
from benchmarks.oracle.cbm.cloud import Cloud
from benchmarks.oracle.cbm.failure_level import draw_above
from benchmarks.oracle.cbm.gauge import gauged_level, gauges
from benchmarks.oracle.cbm.particles import run_filter
from benchmarks.oracle.cbm.roles import Roles, roles_in
from benchmarks.oracle.cbm.steps import IMPERFECT_PM, NO_EVENT, Observations, observations_of
from benchmarks.oracle.flaws import task_obstacle
from benchmarks.oracle.priors import Intractable
from generator.config.schema.cbm import CbmModel
from generator.dataset.split import Split
from generator.engines.shared.onward import States
from generator.support.arrays import Array

PARTICLES = 1024
_MOST_PARTICLES = 2**20
_CELLS = 2**16  # particles of all the questions that are filtered side by side


def posterior(
    split: Split, history: History, draws: int, rng: np.random.Generator, particles: int = PARTICLES
) -> Iterator[States]:
    """`draws` states for the first question, then for the second, and so on, in batches of whole questions.

    It reads `split.model` and the history, and no table of the truth.
    """
    model = split.model
    assert isinstance(model, CbmModel)
    if reason := task_obstacle(split, "remaining_life"):
        raise Intractable(reason)
    roles, observed = (
        roles_in(model, history.table("machines"), split.first_id),
        observations_of(split, history),
    )
    batch = max(_CELLS // particles, 1)
    for start in range(0, len(observed.last), batch):
        asked = np.arange(start, min(start + batch, len(observed.last)))
        with np.errstate(all="ignore"):  # a particle whose values are undefined loses its weight
            cloud = (
                _as_read(roles, observed, asked, draws, particles, rng)
                if roles.fully_observed
                else _filtered(roles, observed, asked, draws, particles, rng)
            )
        known = observed.at_question[asked.repeat(draws)]
        yield replace(
            known,
            covariates={**known.covariates, **{name: held.ravel() for name, held in cloud.hidden.items()}},
            level=cloud.own["level"].ravel(),
            failure_level=draw_above(
                model.failure.level, cloud.own.get("peak", cloud.own["level"]).ravel(), rng
            ),
        )


def _as_read(
    roles: Roles, observed: Observations, asked: Array, draws: int, particles: int, rng: np.random.Generator
) -> Cloud:
    """The state from exact readings. A question that lacks one that it needs is filtered."""
    lives = [observed.steps.reading[observed.born[row] : observed.last[row] + 1, 0] for row in asked]
    seen = {"level": [life[-1] for life in lives], "peak": [life.max() for life in lives]}
    if isinstance(roles.model.failure.level, float):
        del seen["peak"]
    own = {name: np.reshape(values, (-1, 1)).repeat(draws, axis=1) for name, values in seen.items()}
    cloud = Cloud(own, {})
    if len(gaps := np.flatnonzero(np.isnan([*seen.values()]).any(axis=0))):
        cloud[gaps] = _filtered(roles, observed, asked[gaps], draws, particles, rng)
    return cloud


def _starts(roles: Roles, observed: Observations, asked: Array) -> tuple[Array, Array]:
    """The step at which each question's filter starts, and the level then, or NaN if it is not known.

    With no hidden constant, nothing matters before the latest exact reading or gauge, unless a repair follows.
    """
    steps, last = observed.steps, observed.last[asked]
    first = (observed.first if roles.fixed else observed.born)[asked]
    level = np.full(len(asked), np.nan)
    if roles.fixed or roles.per_life or not isinstance(roles.model.failure.level, float):
        return first, level
    anchor, waiting = last.copy(), np.arange(len(asked))
    while len(waiting) and (not roles.noise or gauges(roles)):
        at = anchor[waiting]
        level[waiting] = gauged_level(roles, steps[at])
        if not roles.noise:
            undisturbed = (at > first[waiting]) & (steps.event[at - 1, 0] == NO_EVENT)
            level[waiting] = np.fmin(level[waiting], np.where(undisturbed, steps.reading[at - 1, 0], np.nan))
        gaps = [np.isnan(steps.covariates[name][at, 0]) for name in gauges(roles)]
        goes_back = np.any(gaps, axis=0) | (not roles.noise)
        goes_back &= (at > first[waiting]) & (steps.event[at - 1, 0] != IMPERFECT_PM)
        waiting = waiting[goes_back & np.isnan(level[waiting])]
        anchor[waiting] -= 1
    return np.where(np.isnan(level), first, anchor), level


def _filtered(
    roles: Roles, observed: Observations, asked: Array, draws: int, particles: int, rng: np.random.Generator
) -> Cloud:
    """A question whose particles collapsed is filtered again, alone, with four times as many.

    It gives up as soon as a run shows that even the most particles would be too few.
    """
    last, (first, level) = observed.last[asked], _starts(roles, observed, asked)
    runs = (observed.steps.reading[start : stop + 1] for start, stop in zip(first, last, strict=True))
    if not roles.noise and roles.lacks_density and not all(np.isnan(run).all() for run in runs):
        raise Intractable("missing readings lie between exact ones, and the increments have no density")
    cloud, collapsed, _ = run_filter(roles, observed.steps, first, last, level, particles, draws, rng)
    for row in np.flatnonzero(collapsed)[:, None]:
        more, again, shortfall = particles, collapsed[row], 1.0
        while again.any():
            if max(4, shortfall) * more > _MOST_PARTICLES:
                raise Intractable(_collapse(roles, observed.machine_id[asked[row[0]]], more))
            more *= 4
            cloud[row], again, shortfall = run_filter(
                roles, observed.steps, first[row], last[row], level[row], more, draws, rng
            )
    return cloud


def _collapse(roles: Roles, machine: int, particles: int) -> str:
    model = roles.model
    exact = [f"the covariate '{name}'" for name in roles.informative if not model.covariates[name].noise_sd]
    exact += [f"model.{key}" for key in roles.settings.keys]
    exact += [
        part
        for part, sd in (("readings", roles.noise), ("repair costs", model.repair.cost.noise_sd))
        if not sd
    ]
    causes = [f"it tells of the latent state with little or no noise ({', '.join(exact)})"] if exact else []
    if roles.unmoved:
        causes.append(
            f"the filter cannot redraw the hidden {', '.join(map(repr, sorted(roles.unmoved)))}, "
            "and resampling leaves too few of the values first drawn"
        )
    cause = "; and ".join(causes) or "it is too precise or too unlikely for the filter to follow"
    return f"too few of {particles:,} particles agree with the record of machine {machine}: {cause}"
