"""A predictive check by parametric bootstrap: whether the real fleet could be one of the simulated ones.

A summary statistic differs if it lies outside the range of its n simulated values, and outside their prediction
interval, mean ± t(n − 1) · sd · √(1 + 1/n).

There are 20 to 200 simulations. The interval is at 99.8 %, and the statistic must also be over 2 % off.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from generator.support.arrays import Array
from generator.support.errors import warn

COLUMNS = ["measure", "real", "simulated", "low", "high", "differs"]
FAILURES, FAILURE_SPREAD = "failures per machine", "spread of failures"
PMS, PM_SPREAD, MEAN_LIFE = "PMs per machine", "spread of PMs", "mean life"

_SIGNIFICANCE = 0.002  # for each measure, so about one right fit in a hundred gets a warning
_NEGLIGIBLE = 0.02  # a difference below this fraction is no fault, however much data shows it


@dataclass(frozen=True)
class Summary:
    """What was observed of one fleet, real or simulated.

    Attributes:
        failures: With `pms`, the count for each machine.
        lives: The length of each life whose end was observed.
    """

    failures: Array
    pms: Array
    lives: Array

    def measures(self) -> dict[str, float]:
        several = len(self.failures) > 1
        return {
            FAILURES: float(np.mean(self.failures)),
            FAILURE_SPREAD: float(np.std(self.failures, ddof=1)) if several else np.nan,
            PMS: float(np.mean(self.pms)),
            PM_SPREAD: float(np.std(self.pms, ddof=1)) if several else np.nan,
            MEAN_LIFE: float(np.mean(self.lives)) if len(self.lives) else np.nan,
        }


def compare(real: Summary, simulated: Sequence[Summary], causes: Mapping[str, str]) -> pd.DataFrame:
    """The frame of `check.csv`. It also warns of each difference beyond sampling error.

    Args:
        simulated: Fleets of the real one's size, observed as it was. At least 20 are needed.
        causes: For a measure, its likely cause and the option to try. A key may end in ` high` or ` low`,
            which says where the file lies. Measures with one cause share a warning.
    """
    seen, draws = real.measures(), pd.DataFrame([fleet.measures() for fleet in simulated])
    if all(np.max(fleet.failures) <= 1 for fleet in [real, *simulated]):
        del seen[FAILURE_SPREAD]  # where a unit fails at most once, it follows from the mean
    rows, faults = [], dict[str, list[str]]()
    for measure, value in seen.items():
        values = draws[measure].dropna().to_numpy()
        if np.isnan(value) or len(values) < 2 or not (value or values.any()):
            continue
        size = seen[{FAILURE_SPREAD: FAILURES, PM_SPREAD: PMS}.get(measure, measure)]
        differs = _differs(value, values) and abs(value - values.mean()) > _NEGLIGIBLE * abs(size)
        rows.append([measure, value, values.mean(), *np.quantile(values, [0.025, 0.975]), differs])
        if differs:
            side = f"{measure} {'high' if value > values.mean() else 'low'}"
            faults.setdefault(causes.get(side, causes.get(measure, "")), []).append(
                f"{measure} {_shown(value)} in the file, but {_shown(values.mean())} simulated"
            )
    for cause, found in faults.items():
        warn(f"the model does not reproduce the file: {'; '.join(found)}. {cause}".strip())
    return pd.DataFrame(rows, columns=COLUMNS)


def _shown(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _differs(value: float, values: Array) -> bool:
    """The range counts too, since a small count is skewed."""
    count = len(values)
    half_width = (
        special.stdtrit(count - 1, 1 - _SIGNIFICANCE / 2) * values.std(ddof=1) * np.sqrt(1 + 1 / count)
    )
    return bool(abs(value - values.mean()) > half_width and not values.min() <= value <= values.max())


def fleets_to_simulate(work: float) -> int:
    """How many copies of a fleet to simulate, given the events or steps in one."""
    return int(np.clip(2e6 / max(work, 1), 20, 200))
