"""What the baselines for PM timing have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, Regression, failures
from benchmarks.estimators.shared.fitted_wear import FittedWear
from benchmarks.estimators.shared.life_baseline import ENOUGH_MACHINES, acting_terms
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.wear_chain import wear_chain
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array

TASK = "pm_timing"
_NO_WEAR = -30.0  # as a log rate


class PolicyBaseline(Regression, ABC):
    """Plans on a wear model that is fitted to the readings, at the prices that `step` shows.

    PM on a reading ends the lives that were about to fail, so the logged lives alone would look too safe. The
    likelihood of the readings has no such bias. Recorded shocks come at the fleet's mean rate.
    """

    tasks = (TASK,)
    by_default = False

    def suits(self, design: FleetDesign) -> bool:
        return "readings" in design.tables and design.every == 1

    def only_predicts(self, design: FleetDesign) -> bool:
        return True

    @abstractmethod
    def plan(self, step: pd.DataFrame) -> None:
        """Prepare for the machines of the first step."""

    @abstractmethod
    def due(self, step: pd.DataFrame) -> Array:
        """Whether each machine gets PM now."""

    def fit(self, data: Observed) -> list[Estimate]:
        record, names = data._record.head(ENOUGH_MACHINES), acting_terms(self, data)
        self._dt, self._planned, self._fitted = record.design.step, False, False
        try:
            if record.events_of(*record.design.failures).empty:
                raise NoFit("no training machine failed")
            self._wear = wear = data._shared((FittedWear, *names), lambda: FittedWear(record, names))
        except NoFit as reason:
            return list(failures([TASK], reason, "none"))
        seen = wear.training
        self._chain = wear_chain(
            wear.model,
            self._log_rates(seen.z[seen.rank == 0]),
            np.sqrt(wear.model.noise_variance * wear.share_read),
            seen.shock_count.sum() / seen.steps.sum(),
            wear.shock_sizes,
        )
        self._fitted = True
        return []

    def decide(self, step: pd.DataFrame) -> Array:
        if not self._fitted:
            return np.full(len(step), np.nan)
        if not self._planned:
            self.plan(step)
            self._planned = True
        return self.due(step)

    def _log_rates(self, z: Array) -> Array:
        """By standardised covariates, for a life that begins at the mean time at which those of the log did."""
        model, seen = self._wear.model, self._wear.training
        trend = model.drift * np.mean(seen.time - seen.age)
        return np.maximum(model.log_rate + z @ model.effects + trend, _NO_WEAR)

    def _steps_to(self, time: pd.Series) -> Array:
        return np.floor(time.to_numpy(float) / self._dt + 1e-6).astype(int)

    def _cheapest(self, step: pd.DataFrame, candidates: Array, costs: Callable[..., Array]) -> float:
        """The best setting for these horizons and the mean prices. The last of the rising `candidates` means no PM."""
        horizons, prices = self._steps_to(step["horizon"]), step[["pm_cost", "failure_cost"]].mean()

        def best(among: Array) -> int:
            return int(costs(among, *prices, horizons.max())[horizons].mean(axis=0).argmin())

        at = best(candidates)
        if at == len(candidates) - 1:
            return np.inf
        finer = np.linspace(candidates[max(at - 1, 0)], candidates[at + 1], 13).astype(candidates.dtype)
        finer = np.union1d(finer, candidates[at])
        return float(finer[best(finer)])
