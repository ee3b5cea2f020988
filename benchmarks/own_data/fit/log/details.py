"""What a log says besides when: which subtype a failure has, and what each event costs."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.estimators.base import Estimate
from benchmarks.estimators.multinomial import Multinomial
from benchmarks.own_data.candidates import as_observed
from benchmarks.own_data.fit.result import Calibration, rounded

_MOST_SUBTYPES = 12


def fit_subtypes(events: pd.DataFrame, names: list[str], model: dict[str, Any], result: Calibration) -> None:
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


def fit_costs(events: pd.DataFrame, model: dict[str, Any], result: Calibration) -> None:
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
            result.chosen += [] if "cost" in result.chosen else ["cost"]
    charged = events["event"].isin(["minor", "catastrophic", "pm"])
    if blank := int((charged & events["cost"].isna()).sum()):
        result.notes.append(f"{blank:,} event(s) have no cost, and are left out of the mean costs.")
