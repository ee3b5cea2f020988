"""Importance sampling of the hidden covariates that a machine's horizon and PM settings read.

    p(pivot, rest | setting) ∝ p(rest) · P(pivot in I(rest)) · p(pivot | pivot in I(rest))

A setting is seen without noise, so the hidden draws must lie where its formula gives that very value. Where the
formula is monotone in one continuous draw, its *pivot*, that is an interval I of the pivot for given other draws.
The pivot is drawn inside the interval, and the other draws are weighted by its probability. The interval is wide
for a count. For a setting such as `exp(u + w)` it is as narrow as rounding, and the weight is in proportion to
the setting's density. A setting without a pivot gives the draws that agree with it the weight 1, and the rest 0.

Draws go by their config keys: `covariates.NAME`, and `covariates.NAME.noise_sd` for standard normal noise.

Values within a fraction of 10⁻¹⁰ count as equal. Monotonicity is checked numerically, on every machine and at
least 4,096 draws. A setting is left out if nothing ties its covariates to failures, as with `whim` in
`tbm_confounded`.

Measured CRPS of the floor; of the oracle; and the oracle's less what it expects. Each ± is one standard error,
and `w` is one more hidden standard normal. Under TBM, `minor.effects.whim` is 0.7.

- `tbm_confounded`, 2,000 questions: 0.430; 0.435 ± 0.004; 0.001 ± 0.001.
- With `pm.interval` `max(0.4, exp(0.3 * w - 0.5 * whim))` and `horizon` `4 + (whim > 0)`, 1,000 questions:
  0.437; 0.451 ± 0.007; 0.001 ± 0.002.
- `cbm_hidden_pace` with `pm.level` `9 - 0.5 * pace`, 200 questions: 2.81; 3.04 ± 0.06; −0.02 ± 0.03.
- With `9 - 0.5 * pace + 0.3 * w`, 200 questions: 2.83; 4.04 ± 0.16; 0.04 ± 0.12.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.oracle.priors import STANDARD_NORMAL, at_scores, draw_by_place, grid
from generator.config.schema import distributions
from generator.config.schema.fleet import FleetModel
from generator.config.schema.formula import Formula, FormulaText
from generator.dataset.futures import coded
from generator.support.arrays import Array

Values = Mapping[str, Any]
_parsed = cache(Formula)

_DUST = 1e-10  # of a setting: values as close as this count as equal
_REACH, _BITS = 8.0, 56  # the normal scores in which an interval's ends are sought, and how finely
_TRIAL_DRAWS, _TRIAL_ROWS, _TRIAL_POINTS, _NUDGE = 4096, 512, 257, 1e-5


def formula(text: str) -> Formula:
    """Parsed once. One that compares categories is not, since another model may give them other codes."""
    return Formula(text) if isinstance(text, FormulaText) else _parsed(text)


class InformativeSettings:
    """The settings that read any of the covariates `hidden`, for the machines of one history.

    `shown` takes the place of the model's settings: formulas, under the columns of `machines` that show them exactly.

    Attributes:
        keys: Their config paths.
        names: The hidden covariates behind them, in the config's order.
        priors: Of the draws behind them. A pivot's is a standard normal score, which `given` turns into its value.
        without_pivot: Those of `keys` that only accept or reject a draw.
    """

    def __init__(
        self,
        model: FleetModel,
        hidden: Collection[str],
        machines: pd.DataFrame,
        first_id: int,
        shown: Mapping[str, str] | None = None,
    ) -> None:
        machines = coded(model, machines).sort_values("machine_id")
        self._specs, self._places = model.covariates, machines["machine_id"].to_numpy() - first_id
        texts = model.setting_formulas() if shown is None else shown
        formulas = {key: formula(text) for key, text in texts.items()}
        self._settings = {key: one for key, one in formulas.items() if one.names.intersection(hidden)}
        self.keys = list(self._settings)
        sources = {name: getattr(spec, "value", None) for name, spec in self._specs.items() if spec.hidden}
        self._formulas = {name: formula(text) for name, text in sources.items() if isinstance(text, str)}
        self._behind = {key: self._hidden_behind(one) for key, one in self._settings.items()}
        self.names = [name for name in sources if any(name in found for found in self._behind.values())]
        self._stated = draws_behind(self._specs, self.names)
        self._seen = {name: machines[name].to_numpy(float) for name in self._specs if name in machines}
        self._seen |= {key: _as_set(key, machines) for key in self._settings}
        self._typical = {key: np.median(np.abs(self._seen[key])) for key in self._settings}
        with np.errstate(all="ignore"):
            self._pivots = self._choose_pivots()
        self.without_pivot = [
            key for key in self.keys if not any(key in own for own in self._pivots.values())
        ]
        self.priors = self._stated | dict.fromkeys(self._pivots, STANDARD_NORMAL)

    def given(self, draws: Values, places: Array) -> tuple[dict[str, Any], Any]:
        """`draws` from `priors` with the pivots' values, and their log weights. All broadcast against `places`."""
        seen, values, log_weight = self._seen_at(places), dict(draws), np.zeros(1)
        with np.errstate(all="ignore"):
            for pivot, keys in self._pivots.items():
                low, high = np.full(1, -np.inf), np.full(1, np.inf)
                for key in keys:
                    start, stop = self._interval(key, pivot, values, seen)
                    low, high = np.maximum(low, start), np.minimum(high, stop)
                score, chance = _inside(low, high, draws[pivot])
                values[pivot], log_weight = at_scores(self._stated[pivot], score), log_weight + np.log(chance)
            for key in self.without_pivot:
                agrees = np.abs(self._setting(key, values, seen) - seen[key]) <= self._slack(key, seen)
                log_weight = log_weight + np.log(agrees)
        return values, log_weight

    def covariates(self, values: Values, places: Array) -> dict[str, Any]:
        """The covariates `names`, from what `given` returned."""
        z = from_draws(self._specs, self.names, values, self._seen_at(places))
        return {name: z[name] for name in self.names}

    def _seen_at(self, places: Array) -> dict[str, Array]:
        rows = np.searchsorted(self._places, places)
        return {name: column[rows] for name, column in self._seen.items()}

    def _hidden_behind(self, setting: Formula) -> list[str]:
        found = set(setting.names)
        for name in reversed(self._formulas):
            if name in found:
                found |= self._formulas[name].names
        return [name for name, spec in self._specs.items() if spec.hidden and name in found]

    def _slack(self, key: str, seen: Values) -> Any:
        """A value near 0 may be the difference of large ones, and have their rounding errors."""
        return _DUST * np.fmax(np.abs(seen[key]), self._typical[key])

    def _setting(self, key: str, values: Values, seen: Values) -> Any:
        return self._settings[key](from_draws(self._specs, self._behind[key], values, seen))

    def _along(self, key: str, pivot: str, values: Values, seen: Values) -> Callable[[Array], Any]:
        """The setting as a function of the pivot's normal score."""
        return lambda score: self._setting(
            key, {**values, pivot: at_scores(self._stated[pivot], score)}, seen
        )

    def _interval(self, key: str, pivot: str, values: Values, seen: Values) -> tuple[Array, Array]:
        """The pivot's scores at which the setting is as seen."""
        setting = self._along(key, pivot, values, seen)
        sign = np.where(setting(np.array(_REACH)) >= setting(np.array(-_REACH)), 1.0, -1.0)
        target, slack = sign * seen[key], self._slack(key, seen)
        levels = np.stack([target - slack, np.nextafter(target + slack, np.inf)])
        low, high = _first_reaching(lambda score: sign * setting(score), levels)
        return low, high

    def _choose_pivots(self) -> dict[str, list[str]]:
        """Each with its settings, in an order in which none of those reads a later pivot.

        Of the draws that would do, the one that moves a setting most leaves the others the most even weights.
        """
        if not self._settings:
            return {}
        rng, each = np.random.default_rng(0), -(-_TRIAL_DRAWS // len(self._places))
        trial = {
            draw: draw_by_place(dist, self._places, each, rng).ravel() for draw, dist in self._stated.items()
        }
        seen, left = self._seen_at(self._places.repeat(each)), list(self._settings)
        chosen: dict[str, list[str]] = {}
        while True:
            readers = {
                draw: keys
                for draw, dist in self._stated.items()
                if _is_plain_continuous(dist)
                and (keys := [key for key in left if draw in draws_behind(self._specs, self._behind[key])])
                and all(self._suits(key, draw, trial, seen) for key in keys)
            }
            if not readers:
                return dict(reversed(chosen.items()))
            pivot = min(readers, key=lambda d: (len(readers[d]), -self._sway(readers[d][0], d, trial, seen)))
            chosen[pivot] = readers[pivot]
            left = [key for key in left if key not in readers[pivot]]

    def _sway(self, key: str, draw: str, trial: Values, seen: Values) -> float:
        setting = self._along(key, draw, trial, seen)
        return float(np.abs(setting(np.array(1.0)) - setting(np.array(-1.0))).mean())

    def _suits(self, key: str, draw: str, trial: Values, seen: Values) -> bool:
        """Whether the setting is monotone in `draw`, and is never flat in it where it follows another draw.

        With `max(u, w)` and the pivot u, no draw of w would be the one seen, and that half of the distribution be lost.
        """

        def follows(name: str) -> Any:
            step = _NUDGE * np.std(trial[name])
            below, here, above = (
                self._setting(key, {**trial, name: trial[name] + shift}, seen) for shift in (-step, 0.0, step)
            )
            return (below != here) & (here != above)

        others = [name for name, dist in self._stated.items() if name != draw and _has_continuous_part(dist)]
        if any((follows(name) & ~follows(draw)).any() for name in others):
            return False
        scores = np.linspace(-_REACH, _REACH, _TRIAL_POINTS)[:, None]
        for start in range(0, len(trial[draw]), _TRIAL_ROWS):
            parts = ({n: v[start : start + _TRIAL_ROWS] for n, v in one.items()} for one in (trial, seen))
            path = self._along(key, draw, *parts)(scores)
            slack = _DUST * np.abs(path[1:])
            rises, falls = (np.all(sign * np.diff(path, axis=0) >= -slack, axis=0) for sign in (1, -1))
            if not (rises | falls).all():
                return False
        return True


def draws_behind(specs: Values, names: list[str]) -> dict[str, Any]:
    """The priors of all that is drawn for the covariates `names`."""
    priors = {}
    for name in names:
        if not isinstance(specs[name].value, str):
            priors[f"covariates.{name}"] = specs[name].value
        if specs[name].noise_sd:
            priors[f"covariates.{name}.noise_sd"] = STANDARD_NORMAL
    return priors


def from_draws(specs: Values, names: list[str], draws: Values, seen: Values) -> dict[str, Any]:
    """`seen`, and the fixed covariates `names` that follow from it and from `draws`."""
    z = dict(seen)
    for name in names:
        spec = specs[name]
        z[name] = formula(spec.value)(z) if isinstance(spec.value, str) else draws[f"covariates.{name}"]
        if spec.noise_sd:
            z[name] = z[name] + spec.noise_sd * draws[f"covariates.{name}.noise_sd"]
        if (spec.min, spec.max) != (None, None):
            z[name] = np.clip(z[name], spec.min, spec.max)
    return z


def setting_ties(model: FleetModel) -> list[set[str]]:
    """For each setting that is a formula, the covariates that it reads."""
    return [Formula(text).names for text in model.setting_formulas().values()]


def tied_to(names: set[str], ties: list[set[str]], hidden: set[str]) -> set[str]:
    """`names`, and all of `hidden` that a chain of `ties` links to them."""
    found = set(names)
    while more := {name for tie in ties if tie & found for name in tie & hidden} - found:
        found |= more
    return found


def _as_set(key: str, machines: pd.DataFrame) -> Array:
    """Each machine's value of a config key. A count shows as the interval that it makes."""
    if key == "pm.count":
        return np.nan_to_num(np.rint(machines["horizon"] / machines["pm_interval"]).to_numpy() - 1)
    return machines[key.replace(".", "_")].to_numpy(float)


def _is_plain_continuous(dist: Any) -> bool:
    is_plain = isinstance(dist, distributions.Distribution) and not isinstance(dist, distributions.Choice)
    return is_plain and _has_continuous_part(dist)


def _has_continuous_part(dist: Any) -> bool:
    parts = distributions.alternatives(dist)
    return any(grid(part, 2).continuous.any() for part in parts if not isinstance(part, float))


def _first_reaching(rising: Callable[[Array], Array], levels: Array) -> Array:
    """For each of `levels`, the lowest score at which `rising` reaches it. Few levels try many scores at once."""
    bits = int(np.clip(12 - np.log2(levels.size), 1, 5))
    cuts = np.arange(1, 2**bits).reshape(-1, *[1] * levels.ndim)
    low, width = np.full(levels.shape, -_REACH), 2 * _REACH
    for _ in range(-(-_BITS // bits)):
        width /= 2**bits
        low = low + width * (rising(low + width * cuts) < levels).sum(axis=0)
    return low


def _inside(low: Array, high: Array, score: Array) -> tuple[Array, Array]:
    """Standard normal scores moved to the same quantiles of the distribution between two ends, and its probability."""
    side = np.where(low + high > 0, -1.0, 1.0)  # probabilities keep their digits in the lower tail
    start, stop = special.ndtr(side * low), special.ndtr(side * high)
    chance = np.where(high > low, np.abs(stop - start), 0.0)
    return side * special.ndtri(start + side * chance * special.ndtr(score)), chance
