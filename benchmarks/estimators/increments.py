"""`increments`: the likelihood of the latent wear increments. It reads the truth, so it is a best case."""

from collections.abc import Iterator

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, Regression, effects, estimate, failures, named, positive
from benchmarks.estimators.shared.steps import step_covariates
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.wear import PROCESSES, Increments, fit_wear
from generator.config.schema.design import FleetDesign


class LatentIncrements(Regression):
    name = "increments"
    reads_truth = True

    def suits(self, design: FleetDesign) -> bool:
        return design.wear in PROCESSES and "truth/levels" in design.tables

    def fit(self, data: Observed) -> Iterator[Estimate]:
        process = str(data._design.wear)
        names = {key: self.terms_of(data, f"wear.effects.{key}") for key in PROCESSES[process].names}

        def increments(piece: Observed) -> Increments:
            levels = piece.table("truth/levels", ["machine_id", "time", "wear_increment"])
            if data._design.records:
                levels = levels[piece._record.observes(levels)]
            first, second = (step_covariates(piece, levels, own) for own in names.values())
            if data._design.records:
                known = ~np.isnan(np.hstack([first, second])).any(axis=1)
                levels, first, second = levels[known], first[known], second[known]
            return Increments(levels["wear_increment"].to_numpy(), data._design.step, (first, second))

        try:
            fit = fit_wear(Stream(lambda: map(increments, data.pieces())), process)
        except NoFit as reason:
            terms = [term for key in names for term in named(f"wear.effects.{key}", names[key])]
            yield from failures([*named("wear", [*names, "mean_rate"]), *terms], reason)
            return
        for key, (value, se) in fit.levels.items():
            may_be_negative = process == "wiener" and key != "diffusion"
            yield (
                estimate(f"wear.{key}", value, se) if may_be_negative else positive(f"wear.{key}", value, se)
            )
        for key in names:
            yield from effects(f"wear.effects.{key}", names[key], fit.effects[key])
