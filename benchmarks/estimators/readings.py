"""`readings`: the mean wear rate, its effects and the sensor noise, from what an operator sees."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, Regression, estimate, failures
from benchmarks.estimators.shared.caveats import few_machines, noted, robust_estimate, unit_of
from benchmarks.estimators.shared.steps import by_machine, step_covariates
from benchmarks.numerics.newton import Z95, NoFit
from benchmarks.numerics.noisy_wear import NoisyWearFit, Steps, fit_noisy_wear
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.wear import PROCESSES
from generator.config.schema.design import FleetDesign
from generator.record.keys import keys
from generator.support.arrays import starts_machine


class Readings(Regression):
    """See `fitting.noisy_wear` for how it avoids the bias of differencing readings under a PM level."""

    name = "readings"

    def suits(self, design: FleetDesign) -> bool:
        if "readings" not in design.tables or design.every > 1:
            return False
        return design.wear in PROCESSES or (
            design.wear is None and bool(design.shocks) and design.noise != "none"
        )

    def fit(self, data: Observed) -> Iterator[Estimate]:
        design = data._design
        wear, noise = design.wear is not None, design.noise != "none"
        parts = [f"wear.effects.{key}" for key in PROCESSES[design.wear].mean_parts] if design.wear else []
        names = self.terms_of(data, *parts) if wear else []
        # An effect on the mean goes by the name of the parameter that the design gives it to.
        homes = {
            n: [f"{p}.{n}" for p in parts if n in design.terms[p]] or [f"{parts[-1]}.{n}"] for n in names
        }
        try:
            fit = fit_noisy_wear(
                Stream(lambda: (_steps(p, names) for p in data.pieces())), wear=wear, noise=noise
            )
        except NoFit as reason:
            terms = [parameter for parameters in homes.values() for parameter in parameters]
            yield from failures(["wear.mean_rate"] * wear + terms + ["noise.sd"] * noise, reason)
            return
        if wear:
            yield robust_estimate("wear.mean_rate", fit.mean_rate[0], fit.spread[0], unit=unit_of(design))
        for place, (parameters, value) in enumerate(zip(homes.values(), fit.effects[0], strict=True), 1):
            for parameter in parameters:  # of effects on both shape and scale, the mean shows only the sum
                yield robust_estimate(
                    parameter,
                    value if len(parameters) == 1 else math.nan,
                    fit.spread[place],
                    unit=unit_of(design),
                )
        if noise:
            yield noise_estimate(fit, design.step if design.noise == "brownian" else 1, unit_of(design))


def noise_estimate(fit: NoisyWearFit, per: float = 1, unit: str = "machine") -> Estimate:
    """The noise's standard deviation, with the root of its variance's interval. The variance is divided by `per`."""
    spread = fit.spread[-1]
    offsets = np.array([0, -spread.margin, spread.margin, -Z95 * spread.error, Z95 * spread.error])
    sd, low, high, below, above = np.sqrt(np.maximum(fit.noise_variance[0] + offsets, 0) / per)
    return noted(estimate("noise.sd", sd, (above - below) / (2 * Z95), low, high), few_machines(spread, unit))


def _steps(data: Observed, names: list[str]) -> Steps:
    readings = data.table("readings")
    if data._design.records:  # a rise then spans the missing readings
        readings = readings.dropna(subset="observed")
    ids, value, at = readings["machine_id"].to_numpy(), readings["observed"].to_numpy(), keys(readings)
    rise = np.diff(value, prepend=np.nan)
    if "shocks" in data._design.tables:
        shocks = data.table("shocks")
        rise -= np.bincount(np.searchsorted(at, keys(shocks)), shocks["size"], len(rise))[: len(rise)]
    events = data.table("events", ["machine_id", "time", "event"])
    after_maintenance = np.searchsorted(at, keys(events[events["event"] != "end"]), side="right")
    rise[after_maintenance[after_maintenance < len(rise)]] = np.nan
    rise[starts_machine(ids)] = np.nan

    x = step_covariates(data, readings, names)
    used = np.flatnonzero(~np.isnan(rise) & ~np.isnan(x).any(axis=1))
    room = np.nan_to_num(by_machine(data, ids[used], ["pm_level"])[:, 0] - value[used - 1], nan=np.inf)
    return Steps(
        rise[used],
        rise[used - 1],
        at.imag[used] - at.imag[used - 1],
        room,
        x.T[:, used].T,
        data._record.clusters(readings)[used],
    )
