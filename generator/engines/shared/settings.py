"""Each machine's horizon and PM settings, which may be formulas of its fixed covariates."""

from collections.abc import Mapping

import numpy as np

from generator.config.schema.covariates import Fixed
from generator.config.schema.distributions import RANGES, Setting
from generator.config.schema.fleet import FleetModel
from generator.config.schema.formula import Formula
from generator.config.schema.run import Limits, Output
from generator.engines.shared.block import Block
from generator.engines.shared.clock import Grid
from generator.engines.shared.covariates import Covariates
from generator.engines.shared.sampling import per_machine, typical_bound
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


class Settings:
    """The settings of one block.

    The horizon decides the grid on which `Covariates` works. So if a setting is a formula, the fixed covariates
    are drawn here, and `Covariates` takes them over from `fixed`.
    """

    def __init__(
        self,
        model: FleetModel,
        block: Block,
        fixed: Mapping[str, Array] | None = None,
        horizon: Array | None = None,
    ) -> None:
        """Known machines bring their `fixed` covariates and `horizon`."""
        self._block = block
        self.fixed: dict[str, Array] = {
            n: np.array(v, dtype=float)[:, None] for n, v in (fixed or {}).items()
        }
        if model.setting_formulas():
            specs = {name: spec for name, spec in model.covariates.items() if isinstance(spec, Fixed)}
            grid = Grid.single_step(block.size)
            self.fixed = Covariates(specs, block, grid, has_level=False, drawn=self.fixed).table
        self.horizon = (
            self.of(model.horizon, "horizon", "above 0")
            if horizon is None
            else np.array(horizon, dtype=float)
        )

    def of(self, value: Setting, key: str, rule: str = "finite", *, whole: bool = False) -> Array:
        """One value of the config key `model.<key>` for each machine, with NaN for null."""
        if isinstance(value, str):
            return self._from_formula(Formula(value), key, rule, whole)
        values = per_machine(value, self._block, key, rule)
        if whole and (broken := values % 1 > 0).any():
            raise WearbenchError(f"model.{key}: must be whole, but one machine has {values[broken][0]:g}")
        return values

    def _from_formula(self, formula: Formula, key: str, rule: str, whole: bool) -> Array:
        size, (low, high) = self._block.size, RANGES[rule]
        z = {name: np.broadcast_to(self.fixed[name][:, 0], size) for name in sorted(formula.names)}
        values = np.array(formula(z), dtype=float)
        for bad, demand, remedy in (
            (~np.isfinite(values), "finite", "Guard logs, roots and divisions with max() or where()."),
            ((values < low) | (values > high), rule, "Keep it in range with max()."),
            (whole & (values != np.floor(values)), "whole", "Round it with floor()."),
        ):
            if bad.any():
                row = int(np.argmax(bad))
                texts = formula.categories
                given = ", ".join(
                    f"{name} = {texts[name][int(column[row])] if name in texts else format(column[row], 'g')}"
                    for name, column in z.items()
                )
                raise WearbenchError(
                    f"model.{key}: must be {demand}, but its formula gives {values[row]} for a machine with "
                    f"{given}. {remedy}"
                )
        return values


def long_horizon(model: FleetModel) -> float:
    """The longest horizon, or the 0.99 quantile where the config shows no longest."""
    if not isinstance(model.horizon, str):
        return typical_bound(model.horizon, 0.99)
    pilot = Block(0, "pilot", 0, 0, 1000, 1, Output(), Limits())
    return float(np.quantile(Settings(model, pilot).horizon, 0.99))
