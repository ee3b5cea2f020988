"""Where to install PdM first, judged from the tables of some runs."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from generator.config.schema.line import LineModel
from generator.support.errors import WearbenchError

Tables = Mapping[str, pd.DataFrame]
UNIT = ["station", "machine", "unit"]


def _fill(tables: Tables, stations: list[str]) -> pd.DataFrame:
    """The 80 % quantile of the upstream conveyor's fill. The first station's endless supply counts as full.

    Every conveyor above a bottleneck tends to be full, so ties go to the largest drop in mean fill.
    """
    belts = tables["conveyors"].assign(fill=lambda t: t["mean_level"] / t["capacity"])
    belts = belts.groupby("station")[["fill_q80", "fill"]].mean().reindex(stations[:-1])
    upstream, downstream = np.append(1.0, belts["fill"]), np.append(belts["fill"], 0.0)
    return pd.DataFrame(
        {"score": np.append(1.0, belts["fill_q80"]), "tie": upstream - downstream}, index=stations
    )


def _active_period(tables: Tables, stations: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"score": tables["machines"].groupby("station")["mean_active_period_s"].mean(), "tie": 0.0}
    )


def _blockage_starvation(tables: Tables, stations: list[str]) -> pd.DataFrame:
    """A bottleneck blocks the station before it and starves the one after it, more than it suffers either."""
    fractions = (
        tables["machines"].groupby("station")[["blocked_share", "starved_share"]].mean().reindex(stations)
    )
    pushes_down = fractions["blocked_share"].to_numpy()[:-1] - fractions["starved_share"].to_numpy()[1:]
    return pd.DataFrame(
        {"score": np.append(0.0, pushes_down) - np.append(pushes_down, 0.0), "tie": 0.0}, index=stations
    )


_BY_STATION: dict[str, Callable[[Tables, list[str]], pd.DataFrame]] = {
    "fill": _fill,
    "fill_reranked": _fill,
    "active_period": _active_period,
    "blockage_starvation": _blockage_starvation,
}
CAUSES = ("frequency_downtime", "fmeca")


def check_risk_numbers(model: LineModel) -> None:
    for station, _, name, unit in model.units():
        if unit.risk_number is None:
            raise WearbenchError(
                f"model.stations.{station}.units.{name}.risk_number: is missing, but fmeca ranks by it"
            )


def rank(model: LineModel, tables: Tables, ranking: str, causes: str) -> pd.DataFrame:
    """Every unit, the most deserving first. A ranking of stations leaves the order within each to `causes`."""
    units = pd.DataFrame(
        [(*where, unit.risk_number) for *where, unit in model.units()], columns=[*UNIT, "fmeca"]
    )
    # Rare and long suits PdM. That is a property of the cause, so a station's machines are pooled.
    sums = tables["units"].groupby(["station", "unit"])[["downtime_h", "spares"]].sum()
    units = units.join(
        (sums["downtime_h"] / sums["spares"]).fillna(0.0).rename("frequency_downtime"), on=["station", "unit"]
    )
    if ranking in CAUSES:
        return units.assign(score=units[ranking]).sort_values("score", ascending=False, kind="stable")[
            [*UNIT, "score"]
        ]
    stations = list(model.stations)
    scores = _BY_STATION[ranking](tables, stations).assign(
        place=lambda t: [-stations.index(name) for name in t.index]
    )
    ranked = units.join(scores, on="station").sort_values(
        ["score", "tie", "place", causes], ascending=False, kind="stable"
    )
    return ranked[[*UNIT, "score"]]
