"""Fitting a maintenance log, and the time-based model that looks like it."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from benchmarks.calibration.covariates import covariates_of
from benchmarks.calibration.failure_model import as_observed, fit_failures
from benchmarks.calibration.figures import cumulative_failures
from benchmarks.calibration.mcf import mean_cumulative
from benchmarks.calibration.options import FitOptions
from benchmarks.calibration.result import Calibration, rounded
from benchmarks.estimators.base import Estimate
from benchmarks.estimators.multinomial import Multinomial
from generator.internal.basics import WearbenchError
from generator.internal.files import EVENT_ROLES, Table, log_of

_MOST_SUBTYPES = 12


class Options(FitOptions):
    ties: Literal["efron", "breslow"] = "efron"


def calibrate(table: Table, options: Options) -> Calibration:
    log, covariates, ties = log_of(table, options.events), options.covariates, options.ties
    events = log.events
    counts = events["event"].value_counts().reindex(["minor", "catastrophic", "pm", "end"], fill_value=0)
    result = Calibration(
        [
            f"{counts['end']:,} machines have {counts['minor']:,} failures with minimal repair, "
            f"{counts['catastrophic']:,} failures with replacement and {counts['pm']:,} PMs.",
            *log.notes,
        ]
    )
    if counts["minor"] + counts["catastrophic"] < 2:
        raise WearbenchError(f"{table.source}: has fewer than two failures, so there is nothing to fit")
    ids = events["machine_id"].to_numpy()
    z = covariates_of(
        table,
        [table.find(role) for role in EVENT_ROLES],
        events["row"].to_numpy(),
        ids,
        covariates,
        result.notes,
    )
    events, names = events.join(z), list(z.columns)
    if varying := [name for name in names if z[name].groupby(ids).nunique().max() > 1]:
        result.notes.append(
            f"A row's {', '.join(varying)} holds since the row before. The preset keeps each machine's first value."
        )

    model: dict[str, Any] = {
        "engine": "tbm",
        "fleet": {"file": "fleet.csv"},
        "horizon": {"column": "horizon"},
    }
    model |= {"covariates": {name: {"kind": "fixed", "value": {"column": name}} for name in names}, "pm": {}}
    curves = fit_failures(events, names, ties, model, result)
    if not model.keys() & {"minor", "catastrophic"}:
        raise WearbenchError(f"{table.source}: no model could be fitted: {result.models[0]['note']}")
    if "minor" in model:
        _subtypes(events, names, model, result)
    _costs(events, model, result)

    machines = events.groupby("machine_id")
    result.fleet = machines[names].first().assign(horizon=machines["time"].max())
    if counts["pm"]:
        result.fleet["pm_interval"], model["pm"]["clock"] = _schedule(events)
        model["pm"]["interval"] = {"column": "pm_interval"}
    result.model = model
    failed, ends = events[events["event"].isin(["minor", "catastrophic"])], result.fleet["horizon"]
    result.tables["mcf"] = mean_cumulative(
        ends.index.get_indexer(pd.Index(failed["machine_id"])), failed["time"].to_numpy(), ends.to_numpy()
    )
    result.figure = cumulative_failures(result.tables["mcf"], curves)
    return result


def _subtypes(events: pd.DataFrame, names: list[str], model: dict[str, Any], result: Calibration) -> None:
    if "subtype" not in events:
        return
    events["subtype"] = events["subtype"].replace("", "unknown")
    subtypes = sorted(events.loc[events["event"] == "minor", "subtype"].unique())
    if not 2 <= len(subtypes) <= _MOST_SUBTYPES:
        result.notes.append(
            f"Subtypes are not modelled: there are {len(subtypes)}, not 2 to {_MOST_SUBTYPES}."
        )
        return
    values = result.add_estimates(
        "multinomial", Multinomial().fit(as_observed(events, names, "last", subtypes))
    )
    if not np.isfinite(list(values.values())).all():
        result.notes.append(
            "Some subtype effects are not identified, so the preset keeps only the subtypes' shares."
        )
        names, values = (
            [],
            {
                item.parameter: item.estimate
                for item in Multinomial().fit(as_observed(events, [], "last", subtypes))
            },
        )
    model["minor"]["subtypes"] = {
        subtype: {
            "intercept": rounded(values[f"minor.subtypes.{subtype}.intercept"]),
            "effects": {name: rounded(values[f"minor.subtypes.{subtype}.effects.{name}"]) for name in names},
        }
        for subtype in subtypes[:-1]
    } | {subtypes[-1]: {}}


def _costs(events: pd.DataFrame, model: dict[str, Any], result: Calibration) -> None:
    """Gamma costs with the mean and variance of the logged ones."""
    if "cost" not in events:
        result.notes.append("There is no cost column, so events in the preset cost nothing.")
        return
    owners: dict[str, Any] = {
        kind: (model[kind], events["event"] == kind)
        for kind in ("minor", "catastrophic", "pm")
        if kind in model
    }
    if subtypes := model.get("minor", {}).get("subtypes"):
        minor = owners.pop("minor")[1]
        owners |= {
            f"minor.subtypes.{name}": (own, minor & (events["subtype"] == name))
            for name, own in subtypes.items()
        }
    for path, (section, owned) in owners.items():
        if len(costs := events.loc[owned, "cost"].dropna()):
            mean, variance = costs.mean(), np.nan_to_num(costs.var())
            is_gamma = mean > 0 and variance > 1e-12 * mean**2
            section["cost"] = (
                {"shape": rounded(mean**2 / variance), "scale": rounded(variance / mean)}
                if is_gamma
                else rounded(mean)
            )
            result.add_estimates("cost", [Estimate(f"{path}.cost.mean", mean, costs.sem())])


def _schedule(events: pd.DataFrame) -> tuple[pd.Series, str]:
    """Each machine's median time between PMs, on whichever clock makes those times more regular."""
    found = {}
    for clock, restarts in (("calendar", ["pm"]), ("since_replacement", ["pm", "catastrophic"])):
        marks = events[events["event"].isin(restarts)]
        gaps = marks.groupby("machine_id")["time"].diff().fillna(marks["time"])
        gaps = gaps[(marks["event"] == "pm") & (gaps > 0)]
        by_machine = gaps.groupby(marks["machine_id"])
        found[clock] = (
            round(float((gaps - by_machine.transform("median")).abs().sum() / gaps.sum()), 9),
            by_machine.median().map(rounded),
        )
    clock = min(found, key=lambda name: found[name][0])
    return found[clock][1], clock
