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
    Distribution,
    Overrides,
    Source,
    TbmModel,
    apply,
    bounds,
    check,
    leaves,
    plain,
    resolve,
)
from generator.internal.results import ResultFolder
from generator.internal.running import Job, Plan, Tables, mapped, sample


class _Fleet:
    """The config's first split. Its gamma costs are replaced by their means, which removes noise and no more."""

    def __init__(self, config: Config) -> None:
        self.split, model = next(iter(config.models.items()))
        if not isinstance(model, TbmModel | CbmModel):
            raise WearbenchError(
                "thresholds are for tbm and cbm models. For a line, see: python -m benchmarks line --help"
            )
        self.model = model
        self.machines, self.execution = config.sizes[self.split], config.run.execution
        self._base = plain(config.run) | {
            "model": plain(self.model),
            "splits": {self.split: {"machines": self.machines}},
        }
        values = dict(leaves(self._base))
        self._changes: dict[str, Any] = {
            f"output.{table}": False for table in ("readings", "covariates", "levels")
        }
        self._changes["output.every"] = 1
        for path in (key.removesuffix(".scale") for key in values if key.endswith(".cost.scale")):
            mean = values[f"{path}.location"] + values[f"{path}.shape"] * values[f"{path}.scale"]
            self._changes |= {f"{path}.location": mean, f"{path}.scale": 0.0}

    def plan(self, changes: dict[str, Any]) -> Plan:
        return Plan(check(apply(self._base, self._changes | changes)))

    def simulate(self, changes: dict[str, Any]) -> Iterator[Tables]:
        plan = self.plan(changes)
        with mapped(Job.simulate, plan, len(plan), self.execution, "threads") as results:
            yield from results

    def rates(self, changes: dict[str, Any]) -> dict[str, float]:
        """The fleet's cost over its time, with the error of that ratio."""
        events = self.model.EVENTS
        names = ["total_cost", "horizon", *(f"n_{event}" for event in events)]
        simulated = map(Job.simulate, self.plan(changes))
        blocks = [[renewal.column(tables, "machines", name) for name in names] for tables in simulated]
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


def _typical(value: Any, share: float) -> float:
    """A bound of a quantity, or a quantile where it has none."""
    bound = bounds(value)[share > 0.5]
    if isinstance(value, Distribution) and not math.isfinite(bound):
        return float(np.quantile(sample(value, np.random.default_rng(0), 1000), share))
    return float(bound)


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
        mapped(fleet.rates, runs, len(runs), fleet.execution, "threads") as results,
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
        tried = grid(thresholds, _typical(model.restart_level, 0.01), _typical(model.failure.level, 0.99), 25)
    else:
        tried = grid(thresholds, 0.0, _typical(model.horizon, 0.99), 25)
        if tried[0] <= 0:
            raise WearbenchError(f"thresholds: an interval must be above 0, got {tried[0]:g}")

    findings = [f"{fleet.machines:,} machines are simulated; splits.{fleet.split}.machines changes that."]
    if renewal.renews(model, f"pm.{over}"):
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
