"""The figures of advice on how much PM to do. Each returns None if it would be empty."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from benchmarks.reports.cells import number
from benchmarks.reports.colours import Colours
from benchmarks.reports.recovery_figures import MOST_PANELS, panel_grid
from generator.internal.drawing import GREY, legend_below, panels, short, styled

_LINEAR_BELOW = 0.1  # percent
_LANE = 0.04  # the height of each model's mark under a cost curve, as a share of the curve's
_MOST_NAMED = 3  # covariates in a panel's title


def _as_regret(panel: Any, name: str) -> None:
    """Regrets span orders of magnitude, and may be 0 or just below."""
    getattr(panel, f"set_{name}scale")("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axis = getattr(panel, f"{name}axis")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_label_text("regret, %")
    panel.grid(axis=name, linewidth=0.4, alpha=0.5)


@styled()
def regret_against_confounding(regrets: pd.DataFrame, colours: Colours) -> Figure | None:
    """`regrets` has a row for each point and estimator, with `confounding`, `percent` and its `error`."""
    regrets = regrets[np.isfinite((regrets["confounding"] + regrets["percent"]).to_numpy())]
    if regrets["confounding"].nunique() < 2:
        return None
    figure, (panel,) = panels(1, 1, 4.8)
    for lane, (name, rows) in enumerate(regrets.groupby("estimator", sort=False)):
        panel.errorbar(
            *rows.sort_values("confounding")[["confounding", "percent", "error"]].to_numpy().T,
            color=colours.get(str(name), GREY),
            marker="osD^v<>"[lane % 7],
            markerfacecolor="none",
            label=f" {short(name, 24)}",
        )
    points = regrets.drop_duplicates("point")
    panel.secondary_xaxis("top").set_xticks(
        points["confounding"],
        [short(title.removeprefix("model.pm."), 24) for title in points["point"]],
        rotation=90,
        fontsize=8,
    )
    panel.set_xlabel("confounding: rank correlation of PM frequency and true risk in the log")
    _as_regret(panel, "y")
    legend_below(figure, 4)
    return figure


@styled()
def regret_by_point(regrets: pd.DataFrame, colours: Colours) -> Figure | None:
    shown = list(regrets.groupby("point", sort=False))[:MOST_PANELS]
    if len(shown) < 2:
        return None
    names = list(regrets["estimator"].unique())
    ends = np.nan_to_num(
        [regrets["percent"] + sign * regrets["error"] for sign in (-1, 1)], posinf=0, neginf=0
    )
    figure, axes = panel_grid(len(shown), 2, 0.75 + 0.2 * len(names))
    for panel, (title, rows) in zip(axes, shown, strict=True):
        for row in rows.to_dict("records"):
            place, colour = names.index(row["estimator"]), colours.get(row["estimator"], GREY)
            panel.errorbar(row["percent"], place, xerr=row["error"], color=colour, marker="o", markersize=4)
            if row["failed"]:
                where = {"xycoords": ("axes fraction", "data"), "va": "center", "fontsize": 7}
                panel.annotate(f"{row['failed']:,} failed", (0.01, place), **where)
        panel.set_yticks(range(len(names)), [short(name, 24) for name in names], fontsize=8)
        strength = rows["confounding"].iloc[0]
        panel.set_title(short(title, 40) + ("" if np.isnan(strength) else f" (confounding {strength:z.2f})"))
        panel.set_ylim(len(names) - 0.4, -0.6)
        _as_regret(panel, "x")
        panel.set_xlim(2 * min(ends.min(), -0.015), 2 * max(ends.max(), 1.0))
    return figure


@styled()
def cost_curves(trail: Mapping[str, Any], colours: Colours) -> Figure | None:
    """A panel for each machine. An answer is a count, and then perhaps the cost of each count."""
    if not (answers := list(trail.get("answers", {}).items())[:MOST_PANELS]):
        return None
    figure, axes = panel_grid(len(trail["machines"]), 2, 3.4)
    for row, (panel, machine) in enumerate(zip(axes, trail["machines"], strict=True)):
        best, *true = trail["floor"][row]
        panel.plot(true, color="#c3c9d3", linewidth=5, label="true cost")
        if trail["oracle"]:
            best, *expected = trail["oracle"][row]
            if not np.allclose(expected, true):
                panel.plot(expected, color="black", linewidth=1, linestyle="--", label="oracle")
                true += expected
        panel.axvline(best, color="black", linewidth=0.8, linestyle=":", label="best count")
        top = 1.1 * max(np.quantile(true, 0.85), 1.5 * min(true)) if min(true) > 0 else max(*true, 1.0)
        for lane, (name, answer) in enumerate(answers, 1):
            (count, *curve), colour = answer[row], colours.get(name, GREY)
            panel.plot(curve, color=colour, linewidth=1.1)
            panel.plot(
                count, -_LANE * lane * top, "^", color=colour, markersize=5, label=f" {short(name, 24)}"
            )
        panel.axhline(0, color="black", linewidth=0.8)
        panel.set_yticks(MaxNLocator(5).tick_values(0, top))
        panel.set(xlabel="number of PMs", ylabel="expected total cost")
        panel.set_ylim(-_LANE * (len(answers) + 1) * top, top)
        panel.set_title(short(_described(machine), 60), fontsize=9)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, 4)
    return figure


def _described(machine: Mapping[str, Any]) -> str:
    known = [
        f"{name} {number(value, 2)}"
        for name, value in machine.items()
        if name not in ("machine_id", "horizon")
    ]
    listed = f": {', '.join(known)}" if 0 < len(known) <= _MOST_NAMED else ""
    return f"machine {machine['machine_id']}{listed}"
