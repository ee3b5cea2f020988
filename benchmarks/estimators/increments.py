"""`increments`: the likelihood of the latent wear increments. It reads the truth, so it is a best case."""

from collections.abc import Iterator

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
            levels = piece.table("truth/levels", ["machine_id", "wear_increment"])
            first, second = (
                step_covariates(piece, levels["machine_id"].to_numpy(), n) for n in names.values()
            )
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
