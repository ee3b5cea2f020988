"""The best PM level or interval for a parametric model.

Where PM renews the machine, one set of paths serves all thresholds, and the result is the long-run rate. So it is
for age replacement, where repairs renew too, `pm.clock` is `since_failure` and no covariate acts. Otherwise each
is simulated over the horizon, with common random numbers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.own_data.thresholds import renewal
from benchmarks.own_data.thresholds.renewal import Lifetimes, lives_are_iid, pm_renews
from benchmarks.own_data.thresholds.result import Thresholds, conclude, grid, presented, write
from generator.config.check import Config
from generator.config.compose.resolve import Overrides, Source, resolve
from generator.config.schema.cbm import CbmModel
from generator.config.schema.tbm import TbmModel
from generator.dataset.experiment import Experiment, Frames
from generator.engines.shared.sampling import typical_bound
from generator.engines.shared.settings import long_horizon
from generator.execution.parallel import mapped
from generator.results.folder import ResultFolder
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.filesystem import PathLike
from generator.support.progress import stages, tracker

_OVER_THE_HORIZON = (
    "PM does not simply renew the machine, so each threshold is simulated over the horizon, with common "
    "random numbers. Differences between thresholds are more precise than the intervals suggest."
)


class _Fleet:
    """The config's first split. Its gamma costs are replaced by their means, which removes noise and no more."""

    def __init__(self, config: Config) -> None:
        self.experiment = Experiment(config)
        if not isinstance(model := self.experiment.model, TbmModel | CbmModel):
            raise WearbenchError(
                "thresholds are for tbm and cbm models. For a line, see: python -m benchmarks line --help"
            )
        self.model = model
        values = self.experiment.values
        self._changes: dict[str, Any] = {
            f"output.{table}": False for table in ("readings", "covariates", "levels")
        }
        self._changes["output.every"] = 1
        for path in (key.removesuffix(".scale") for key in values if key.endswith(".cost.scale")):
            mean = values[f"{path}.location"] + values[f"{path}.shape"] * values[f"{path}.scale"]
            self._changes |= {f"{path}.location": mean, f"{path}.scale": 0.0}

    def simulate(
        self, changes: dict[str, Any], wanted: dict[str, list[str]], *, parallel: bool = True
    ) -> Iterator[Frames]:
        return self.experiment.simulate(self._changes | changes, wanted, parallel=parallel)

    def rates(self, changes: dict[str, Any]) -> dict[str, float]:
        """The fleet's cost over its time, with the ratio's delta-method standard error."""
        events = self.model.EVENTS
        names = ["total_cost", "horizon", *(f"n_{event}" for event in events)]
        simulated = self.simulate(changes, {"machines": names}, parallel=False)
        blocks = [[tables["machines"][name].to_numpy() for name in names] for tables in simulated]
        cost, time, *counts = np.concatenate(blocks, axis=1)
        rate, actions = cost.sum() / time.sum(), float(np.sum(counts))
        failures = sum(
            count.sum() for event, count in zip(events, counts, strict=True) if not event.endswith("pm")
        )
        error = (
            np.std(cost - rate * time, ddof=1) / math.sqrt(len(cost)) / time.mean()
            if len(cost) > 1
            else math.nan
        )
        return {
            "cost_rate": rate,
            "cost_rate_mcse": error,
            "failure_share": failures / actions if actions else math.nan,
            "mean_life": time.sum() / actions if actions else math.inf,
        }


def _intervals(thresholds: Sequence[float] | None, longest: float, count: int) -> Array:
    tried = grid(thresholds, 0.0, longest, count)
    if tried[0] <= 0:
        raise WearbenchError(f"thresholds: an interval must be above 0, got {tried[0]:g}")
    return tried


def _to_try(model: TbmModel | CbmModel, over: str, thresholds: Sequence[float] | None) -> Array:
    if isinstance(model, CbmModel) and over == "level":
        low = min(typical_bound(level, 0.01) for level in model.restart_levels.values())
        return grid(thresholds, low, typical_bound(model.failure.level, 0.99), 25)
    return _intervals(thresholds, long_horizon(model), 25)


def _by_age(
    fleet: _Fleet, model: TbmModel, thresholds: Sequence[float] | None
) -> tuple[pd.DataFrame, list[str]]:
    """The table for age replacement, and how it was made."""
    lives, cost = Lifetimes.simulated(model, fleet.simulate, fleet.experiment.size), model.pm.cost
    tried = _intervals(thresholds, float(np.quantile(lives.length, 0.99)), 200)
    return lives.table(tried, cost.location + cost.shape * cost.scale), [
        "A failure or a PM renews the machine and restarts the schedule, so every interval is read off the "
        f"same {len(lives.length):,} lives, as a long-run rate."
    ]


def _on_shared_paths(fleet: _Fleet, tried: Array) -> tuple[pd.DataFrame, list[str]]:
    """The table for a PM that renews the machine, and how it was made."""
    model = fleet.model
    method = ["PM renews the machine, so every threshold is read off the same paths, as a long-run rate."]
    if isinstance(model, CbmModel):
        return renewal.over_level(model, fleet.simulate, tried), method
    table = renewal.over_interval(model, fleet.simulate, tried)
    if lives_are_iid(model):
        lives = Lifetimes.simulated(model, fleet.simulate, fleet.experiment.size)
        table.iloc[-1] = lives.table(tried[-1:], 0.0).iloc[0]
    elif model.minimal_repair:
        method.append("Running to failure has no long-run rate here, and is taken over the horizon.")
    else:
        method.append("Running to failure is taken over the horizon.")
    return table, method


def _one_by_one(fleet: _Fleet, over: str, tried: Array, progress: bool) -> pd.DataFrame:
    """A run for each threshold, all with the config's seed. A condition-based model keeps its other trigger."""
    by_condition = isinstance(fleet.model, CbmModel)
    no_pm = {"model.pm.interval": None, "model.pm.level" if by_condition else "model.pm.count": None}
    cleared = {} if by_condition else no_pm
    runs: list[dict[str, Any]] = [{**cleared, f"model.pm.{over}": float(value)} for value in tried[:-1]]
    runs.append(no_pm)
    rows = []
    with (
        tracker("thresholds", len(runs), progress) as advance,
        mapped(fleet.rates, runs, len(runs), fleet.experiment.execution, "threads") as results,
    ):
        for value, rates in zip(tried, results, strict=True):
            rows.append({"threshold": value, **rates})
            advance(1)
    return pd.DataFrame(rows)


def model_thresholds(
    config: Source,
    overrides: Overrides = None,
    *,
    over: str | None = None,
    thresholds: Sequence[float] | None = None,
    config_dir: PathLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Thresholds:
    """Find the best PM level or interval of a model, on a fleet the size of its first split.

    Args:
        config: A preset's name, the path of a YAML file, or the config as nested dicts.
        overrides: Changes by dotted key, as for `generator.generate`.
        over: "level" (the default for a condition-based model) or "interval".
        thresholds: The values to try; by default about 25, or 200 for age replacement.
        config_dir: A folder whose `preset/` holds presets of your own.
        out: A folder for `thresholds.csv`, `thresholds.png` and `report.html`.
        progress: Whether to show progress.

    Returns:
        The `best` threshold, its `cost_rate` and `saving`, and a `table` of all. It prints its conclusions,
        and `plot()` draws them.

    Raises:
        WearbenchError: If the config has a mistake or is a line's, or the model costs nothing without PM.

    Examples:
        >>> import benchmarks
        >>> result = benchmarks.model_thresholds("tbm_age_replacement", {"splits.train.machines": 50})
        >>> result.cost_rate < result.run_to_failure
        True
    """
    checked = resolve(config, overrides, config_dir)
    checked.check_study_size()
    fleet = _Fleet(checked)
    model = fleet.model
    offered = ["level", "interval"] if isinstance(model, CbmModel) else ["interval"]
    over = str(over or offered[0]).rpartition(".")[2]
    if over not in offered:
        raise WearbenchError(f"over: must be {' or '.join(offered)} for a {model.engine} model, got '{over}'")

    size, split = fleet.experiment.size, fleet.experiment.split
    findings = [f"{size:,} machines are simulated; splits.{split}.machines changes that."]
    with ResultFolder.optional(out, "thresholds") as folder:
        with stages("simulating", progress):
            if isinstance(model, TbmModel) and model.pm.clock == "since_failure" and lives_are_iid(model):
                table, method = _by_age(fleet, model, thresholds)
            else:
                tried = _to_try(model, over, thresholds)
                if pm_renews(model, f"pm.{over}"):
                    table, method = _on_shared_paths(fleet, tried)
                else:
                    table, method = _one_by_one(fleet, over, tried, progress), [_OVER_THE_HORIZON]
        findings += method
        if not table["cost_rate"].iloc[-1] > 0:
            raise WearbenchError(
                "without PM this model costs nothing, so there is no best threshold. Give its failures a cost, or "
                "make model.horizon long enough for some to happen."
            )
        result = replace(conclude(table, findings, f"PM {over}"), time_unit=checked.run.time_unit or "")
        title = f"PM {over} for {checked.run.name}"
        if folder:
            write(result, folder, title, f"PM {over}")
    return presented(result, title, f"PM {over}")
