"""Posterior draws of each question's state, with as many particles as its history needs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.data.history import History
from benchmarks.oracle.cbm.cloud import Cloud
from benchmarks.oracle.cbm.failure_level import draw_above
from benchmarks.oracle.cbm.gauge import gauged_level
from benchmarks.oracle.cbm.particles import run_filter
from benchmarks.oracle.cbm.roles import Roles, roles_in
from benchmarks.oracle.cbm.steps import Observations, observations_of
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
    roles, observed = (
        roles_in(model, history.table("machines"), split.first_id),
        observations_of(split, history),
    )
    batch = max(_CELLS // particles, 1)
    for start in range(0, len(observed.last), batch):
        asked = np.arange(start, min(start + batch, len(observed.last)))
        with np.errstate(all="ignore"):  # a particle whose values are undefined loses its weight
            cloud = (
                _as_read(observed, asked, draws)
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


def _as_read(observed: Observations, asked: Array, draws: int) -> Cloud:
    lives = [observed.steps.reading[observed.born[row] : observed.last[row] + 1] for row in asked]
    seen = {"level": [life[-1] for life in lives], "peak": [life.max() for life in lives]}
    return Cloud(
        {name: np.reshape(values, (-1, 1)).repeat(draws, axis=1) for name, values in seen.items()}, {}
    )


def _filtered(
    roles: Roles, observed: Observations, asked: Array, draws: int, particles: int, rng: np.random.Generator
) -> Cloud:
    """A question whose particles collapsed is filtered again, alone, with four times as many.

    It gives up as soon as a run shows that even the most particles would be too few.
    """
    last = observed.last[asked]
    level = gauged_level(roles, observed.steps[last])
    first = np.where(np.isnan(level), (observed.first if roles.fixed else observed.born)[asked], last)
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
