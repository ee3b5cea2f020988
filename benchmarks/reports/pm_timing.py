"""The sections and figures of a report that are about when to do PM."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from benchmarks.reports import cells
from benchmarks.reports.colours import Colours
from benchmarks.reports.html import Part
from benchmarks.reports.recovery_figures import MOST_PANELS, panel_grid
from generator.plots.style import GREY, legend_below, short, styled, with_unit

_LOG_RANGE = 4  # values further apart than this factor get a log scale
_DASHED: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": "--"}
_EVENTS: dict[str, dict[str, Any]] = {
    "pm": {"marker": "v", "color": "#0072B2", "label": "PM"},
    "failure": {"marker": "X", "color": "#D55E00", "label": "failure"},
}


def _costs(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row for each point and model, with its `cost`, the standard `error` of that, and its `crps`."""
    rows = predictions.assign(point=cells.point_titles(predictions)).set_index(
        ["point", "estimator"], drop=False
    )

    def of(metric: str) -> pd.Series:
        return rows.loc[(rows["metric"] == metric) & rows["sealed"].astype(bool), "value"].astype(float)

    costs = rows[rows["metric"] == "pm_timing.cost"]
    error = costs["value_mcse"].fillna(costs["se"]) if "value_mcse" in costs else costs["se"]
    return (
        costs.assign(cost=costs["value"].astype(float), error=error.astype(float))
        .join(of("remaining_life.crps").rename("crps"))
        .reset_index(drop=True)
    )


def _by_point(costs: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    return list(costs.groupby("point", sort=False))[:MOST_PANELS]


def _floor(rows: pd.DataFrame) -> float:
    """That of the model with the most replications, since a mean leaves out those that failed."""
    return float(rows["floor"].iloc[rows["replications"].argmax() if "replications" in rows else 0])


@styled()
def cost_bars(costs: pd.DataFrame, colours: Colours) -> Figure | None:
    if not (shown := _by_point(costs)):
        return None
    most = max(len(rows) for _, rows in shown)
    figure, axes = panel_grid(len(shown), min(len(shown), 2), 0.85 + 0.24 * most)
    for panel, (title, unsorted) in zip(axes, shown, strict=True):
        rows, floor = unsorted.sort_values("cost", kind="stable"), _floor(unsorted)
        places, cost, error = (
            np.arange(len(rows)),
            rows["cost"].to_numpy(),
            rows["error"].fillna(0).to_numpy(),
        )
        colour = [colours.get(name, GREY) for name in rows["estimator"]]
        panel.barh(places, np.nan_to_num(cost), 0.7, color=colour, xerr=error, error_kw={"linewidth": 0.8})
        for place, own_floor in enumerate(rows["floor"].astype(float)):
            text = f" {cells.number(cost[place], 3)}" if np.isfinite(cost[place]) else " no score"
            text += f" ({100 * (cost[place] / own_floor - 1):+.0f} %)" if own_floor > 0 <= cost[place] else ""
            end = np.nanmax([cost[place] + error[place], floor, 0])
            panel.annotate(text, (end, place), va="center", fontsize=8)
        if np.isfinite(floor):
            panel.axvline(floor, label="floor", **_DASHED)
        panel.set_yticks(places, [short(name, 24) for name in cells.estimator_names(rows)], fontsize=8)
        panel.set(title=short(title, 60), ylim=(most - 0.4, -0.6), xlim=(0, 1.35 * panel.get_xlim()[1]))
        panel.set_xlabel("cost of a machine")
    legend_below(figure)
    return figure


@styled()
def cost_against_crps(costs: pd.DataFrame, colours: Colours, unit: str = "") -> Figure | None:
    if not (shown := _by_point(costs.dropna(subset=["cost", "crps"]))):
        return None
    figure, axes = panel_grid(len(shown), min(len(shown), 3), 2.5 if len(shown) > 1 else 3.5)
    for panel, (title, rows) in zip(axes, shown, strict=True):
        for name, (crps, cost, error) in zip(
            rows["estimator"], rows[["crps", "cost", "error"]].to_numpy(), strict=True
        ):
            panel.errorbar(crps, cost, error, color=colours.get(name, GREY), linewidth=1)
            panel.plot(crps, cost, "o", color=colours.get(name, GREY), label=f" {short(name, 24)}")
        if np.isfinite(floor := _floor(rows)):
            panel.axhline(floor, label="floor", **_DASHED)
        for axis, scale, values in (
            (panel.xaxis, panel.set_xscale, rows["crps"]),
            (panel.yaxis, panel.set_yscale, rows["cost"]),
        ):
            if 0 < _LOG_RANGE * values.min() < values.max():
                scale("log", subs=[])
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:,g}")
        panel.margins(0.12)
        panel.set(title=short(title, 34), xlabel=with_unit("CRPS", unit), ylabel="cost of a machine")
    legend_below(figure)
    return figure


@styled()
def paths(trail: Mapping[str, Any], unit: str = "") -> Figure | None:
    """A panel for each policy. The level's line breaks where the machine is replaced."""
    floor = [("floor", trail["floor"])] if trail.get("floor") else []
    if not (shown := [*floor, *trail.get("paths", {}).items()][:MOST_PANELS]):
        return None
    figure, axes = panel_grid(len(shown), min(len(shown), 2), 2.1)
    for panel, (name, path) in zip(axes, shown, strict=True):
        time, level, observed = (np.array(path[key], float) for key in ("time", "level", "observed"))
        panel.plot(time, observed, ".", color="#a9b1bd", markersize=3, label="reading")
        ends = {event: np.isin(time, path[event]) for event in _EVENTS}
        breaks = np.flatnonzero(ends["pm"] | ends["failure"]) + 1
        panel.plot(
            *np.insert([time, level], breaks, np.nan, axis=1), color="black", linewidth=1, label="level"
        )
        if trail["failure_level"] is not None:
            panel.axhline(trail["failure_level"], label="failure level", **_DASHED)
        for event, style in _EVENTS.items():
            panel.plot(time[ends[event]], level[ends[event]], linestyle="", markersize=7, **style)
        panel.set_title(f"{short(name, 30)}: cost {cells.number(path['cost'], 3)}")
        panel.set(xlabel=with_unit("time", unit), ylabel="level")
        if panel is not axes[0]:
            panel.sharey(axes[0])
    axes[0].autoscale(axis="y")
    legend_below(figure)
    return figure


def timing_parts(
    predictions: pd.DataFrame, diagnostics: Mapping[str, Any], colours: Colours, source: str, unit: str
) -> list[Part]:
    """`source` says which dataset `diagnostics` are of."""
    if not predictions["metric"].eq("pm_timing.cost").any():
        return []
    costs, trail = _costs(predictions), diagnostics.get("pm_timing.trail", {})
    more = f" The first {MOST_PANELS} points are shown." if costs["point"].nunique() > MOST_PANELS else ""
    return [
        Part(
            "PM timing: cost against the floor",
            "The floor is the best policy for one who sees the hidden state, so no model can expect to cost less. "
            "Brackets hold the excess over it, where there is one. A whisker is one standard error. All policies "
            f"run the same machines, so their differences are usually more precise than that.{more}",
            [cost_bars(costs, colours)],
            name="pm_timing_cost",
        ),
        Part(
            "PM timing: one machine",
            f"Test machine {trail.get('machine')} under each policy. It is a dear one under the config's own rule. "
            f"A model sees the readings, and never the level.{source}",
            [paths(trail, unit)],
            name="pm_timing_machine",
        ),
        Part(
            "PM timing: does the better forecast save more?",
            "If it does, the marks rise from left to right. They need not: CRPS judges the whole distribution at "
            f"any age, and a PM rests on one low quantile near the end of a life.{more}",
            [cost_against_crps(costs, colours, unit)],
            name="pm_timing_crps",
        ),
    ]
