"""The best PM level or interval for a parametric model."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.policies import renewal
from benchmarks.policies.result import Thresholds, conclude, grid, write
from generator.internal.basics import Array, PathLike, WearbenchError, tracker
from generator.internal.configs import (
    CbmModel,
    Config,
    Overrides,
    Source,
    TbmModel,
    pm_renews,
    resolve,
    typical_bound,
)
from generator.internal.results import ResultFolder
from generator.internal.running import Experiment, Frames, mapped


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
        """The fleet's cost over its time, with the error of that ratio."""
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
        config: With `overrides` and `config_dir`, as for `generator.generate`.
        over: "level" (the default for a condition-based model) or "interval".
        thresholds: The values to try; by default about 25.
        out: A folder for `thresholds.csv`, `thresholds.png` and `report.html`.
    """
    checked = resolve(config, overrides, config_dir)
    checked.check_study_size()
    fleet, folder = _Fleet(checked), None if out is None else ResultFolder(out, "thresholds")
    model = fleet.model
    offered = ["level", "interval"] if isinstance(model, CbmModel) else ["interval"]
    over = str(over or offered[0]).rpartition(".")[2]
    if over not in offered:
        raise WearbenchError(f"over: must be {' or '.join(offered)} for a {model.engine} model, got '{over}'")
    if isinstance(model, CbmModel) and over == "level":
        tried = grid(
            thresholds, typical_bound(model.restart_level, 0.01), typical_bound(model.failure.level, 0.99), 25
        )
    else:
        tried = grid(thresholds, 0.0, typical_bound(model.horizon, 0.99), 25)
        if tried[0] <= 0:
            raise WearbenchError(f"thresholds: an interval must be above 0, got {tried[0]:g}")

    size, split = fleet.experiment.size, fleet.experiment.split
    findings = [f"{size:,} machines are simulated; splits.{split}.machines changes that."]
    if pm_renews(model, f"pm.{over}"):
        findings.append(
            "PM renews the machine, so every threshold is read off the same paths, as a long-run rate."
        )
        if isinstance(model, CbmModel):
            table = renewal.over_level(model, fleet.simulate, tried)
        else:
            table = renewal.over_interval(model, fleet.simulate, tried)
            findings.append("Running to failure has no long-run rate here, and is taken over the horizon.")
    else:
        findings.append(
            "PM does not simply renew the machine, so each threshold is simulated over the horizon, with common "
            "random numbers. Differences between thresholds are more precise than the intervals suggest."
        )
        table = _one_by_one(fleet, over, tried, progress)
    if not table["cost_rate"].iloc[-1] > 0:
        raise WearbenchError(
            "without PM this model costs nothing, so there is no best threshold. Give its failures a cost, or "
            "make model.horizon long enough for some to happen."
        )
    result = conclude(table, findings, f"PM {over}")
    if folder:
        write(result, folder, f"PM {over} for {checked.run.name}", f"PM {over}")
    return result
