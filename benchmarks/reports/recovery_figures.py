"""The figures of recovery reports. Each returns None if it would be empty."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from benchmarks.reports.cells import APPROXIMATE, CLAIMS, EXACT, MISS, key_label, kinds
from benchmarks.reports.colours import Colours
from benchmarks.reports.findings import undercovered
from generator.plots.style import GREY, legend_below, panels, plain_log_ticks, short, styled

_MOST_PARAMETERS = 80
MOST_PANELS = 16
_LINES = {EXACT: "-", CLAIMS: "--", APPROXIMATE: ":"}
_ROUNDING = 1e-9


def panel_grid(count: int, columns: int, height: float) -> tuple[Figure, list[Any]]:
    rows = math.ceil(count / columns)
    figure, axes = panels(rows, columns, rows * height + 0.6)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def _in_two_lines(name: str, length: int) -> str:
    """A name that is longer than `length` is broken at the dot, comma or equals sign nearest to its middle."""
    cuts = [found.end() for found in re.finditer(r"\.(?!\d)|, |=", name)]
    if len(name) <= length or not cuts:
        return short(name, length)
    cut = min(cuts, key=lambda place: abs(2 * place - len(name)))
    return f"{short(name[:cut], length)}\n{short(name[cut:], length)}"


def _with_legend(
    figure: Figure, names: Iterable[str], colours: Colours, claiming: Collection[str] = ()
) -> Figure:
    for name in dict.fromkeys(names):
        label = f" {short(name, 24)}" + f" ({CLAIMS})" * (name in claiming)
        figure.axes[0].plot([], [], "o", color=colours.get(name, GREY), label=label)
    legend_below(figure)
    return figure


def _claiming(frame: pd.DataFrame) -> set[str]:
    return set(frame.loc[kinds(frame) == CLAIMS, "estimator"])


def _without_constant_costs(frame: pd.DataFrame, error: pd.Series) -> pd.DataFrame:
    """A cost without a random part is read off the log. If all found it, a panel would show only rounding."""
    found = error.abs() <= _ROUNDING * frame["truth"].abs().clip(lower=1)
    is_cost = frame["parameter"].str.contains("cost.", regex=False)
    return frame[~((found | error.isna()).groupby(frame["parameter"]).transform("all") & is_cost)]


@styled()
def intervals(scores: pd.DataFrame, colours: Colours) -> Figure | None:
    """A panel for each parameter: its estimates with their intervals, and a line at the truth.

    A row that is not `covered` gets a cross.
    """
    scores = scores.dropna(subset=["truth", "estimate"])
    scores = _without_constant_costs(scores.assign(kind=kinds(scores)), scores["estimate"] - scores["truth"])
    groups = list(scores.groupby("parameter", sort=False))[:_MOST_PARAMETERS]
    if not groups:
        return None
    most = max(len(group) for _, group in groups)
    figure, axes = panel_grid(len(groups), 3, 0.5 + 0.15 * most)
    for panel, (parameter, group) in zip(axes, groups, strict=True):
        panel.axvline(group["truth"].iloc[0], color="black", linewidth=1)
        labels = []
        for place, row in enumerate(group.to_dict("records")):
            colour, ends = colours[row["estimator"]], [row["ci_low"], row["ci_high"]]
            misses = pd.notna(row.get("covered")) and not row["covered"]
            labels.append(
                short(row["estimator"], 18) + " (claim)" * (row["kind"] == CLAIMS) + f" {MISS}" * misses
            )
            if np.isfinite(ends).all():
                panel.plot(ends, [-place, -place], color=colour, linewidth=1.4)
            panel.plot(
                row["estimate"],
                -place,
                "X" if misses else "o",
                color=colour,
                markersize=9 if misses else 4,
                markeredgewidth=1,
                markerfacecolor=colour if row["kind"] == EXACT else "white",
            )
        panel.set_yticks(-np.arange(len(group)), labels)
        panel.set_ylim(-len(group) + 0.3, 0.7)
        panel.set_title(_in_two_lines(str(parameter), 40), fontsize=8)
        panel.spines["left"].set_visible(False)
        panel.tick_params(labelsize=8, left=False)
        panel.xaxis.set_major_locator(MaxNLocator(3))
    return figure


@styled()
def coverage(summary: pd.DataFrame, by: str, colours: Colours) -> Figure | None:
    """Coverage for each value of the column `by`, with the band that chance allows around 95 %.

    A row that is not `covered` gets a cross. By default those are the rows that are clearly too low.
    """
    if "covered" not in summary:
        summary = summary.assign(covered=~undercovered(summary))
    summary = summary.dropna(subset=["coverage"])
    places = list(dict.fromkeys(summary[by]))[:_MOST_PARAMETERS]
    if not places:
        return None
    names = list(dict.fromkeys(summary["estimator"]))
    per_row = 0.3 if by == "parameter" else 0.25 + 0.05 * len(names)
    figure, (axes,) = panels(1, 1, 1.4 + per_row * len(places))
    for place, value in enumerate(places):
        group = summary[summary[by] == value]
        reach = 3 * math.sqrt(0.95 * 0.05 / group["intervals"].median())
        axes.fill_betweenx(
            [place - 0.46, place + 0.46], 0.95 - reach, min(0.95 + reach, 1), color="#e4e9f0", linewidth=0
        )
        present = [name for name in names if name in set(group["estimator"])]
        lanes = [
            place + 0.8 * ((present.index(name) + 0.5) / len(present) - 0.5) for name in group["estimator"]
        ]
        edge = np.array([colours[name] for name in group["estimator"]])
        face, covered = np.where(kinds(group) == EXACT, edge, "#ffffff"), group["covered"].to_numpy(bool)
        for rows, marker, size in ((covered, "o", 16), (~covered, "X", 70)):
            if rows.any():
                points = group["coverage"][rows], np.array(lanes)[rows]
                axes.scatter(*points, size, face[rows], marker=marker, edgecolors=edge[rows], zorder=3)
    axes.axvline(0.95, color="black", linewidth=1)
    axes.set_yticks(range(len(places)), [_in_two_lines(str(value), 24) for value in places], fontsize=8)
    axes.set(ylim=(len(places) - 0.4, -0.6), xlabel="fraction of 95 % intervals that cover the truth")
    return _with_legend(figure, names, colours, _claiming(summary))


@styled()
def error_against(summary: pd.DataFrame, key: str, colours: Colours) -> Figure | None:
    """RMSE against the column `key`, for the parameters that the most estimators share."""
    summary = summary[summary["rmse"] > 0]
    summary = _without_constant_costs(summary, summary["rmse"])
    shared = (
        summary.groupby("parameter", sort=False)["estimator"]
        .nunique()
        .sort_values(ascending=False, kind="stable")
    )
    if shared.empty or summary[key].nunique() < 2:
        return None
    numeric = pd.api.types.is_numeric_dtype(summary[key])
    is_size = numeric and key.endswith("machines")
    figure, axes = panel_grid(min(len(shared), MOST_PANELS), 3, 2.1)
    for panel, parameter in zip(axes, shared.index, strict=False):
        for name, group in summary[summary["parameter"] == parameter].groupby("estimator", sort=False):
            group = group.sort_values(key) if numeric else group
            x = group[key] if numeric else [short(value, 14) for value in group[key]]
            style = _LINES[kinds(group).iloc[0] if group["exact"].all() else APPROXIMATE]
            panel.errorbar(
                x,
                group["rmse"],
                group["rmse_mcse"].fillna(0),
                color=colours[name],
                marker="o",
                markersize=3,
                linestyle=style,
            )
        panel.set_title(_in_two_lines(parameter, 40), fontsize=8)
        if is_size:
            panel.set(xscale="log", yscale="log")
            for axis in (panel.xaxis, panel.yaxis):
                plain_log_ticks(axis)
            panel.set_xticks(sorted(set(summary[key])))
        panel.tick_params(labelsize=8)
        panel.tick_params("x", labelrotation=0 if numeric else 30)
        panel.set(xlabel=short(key_label(key), 36), ylabel="RMSE")
    return _with_legend(figure, summary["estimator"], colours, _claiming(summary))


@styled()
def rescaled_times(by_target: Mapping[str, Mapping[str, Any]], colours: Colours) -> Figure | None:
    if not by_target:
        return None
    figure, axes = panel_grid(len(by_target), 2, 3.0)
    for panel, (target, models) in zip(axes, by_target.items(), strict=True):
        for name, (expected, observed) in models.items():
            panel.plot(
                expected,
                observed,
                ".-" if len(observed) < 10 else "-",
                color=colours.get(name, GREY),
                linewidth=1.2,
            )
        panel.axline((0, 0), slope=1, color="black", linewidth=0.8, linestyle="--")
        panel.set(
            title=target.replace("_", " "),
            xlabel="unit exponential quantile",
            ylabel="rescaled gap between events",
        )
    return _with_legend(figure, [name for models in by_target.values() for name in models], colours)


@styled()
def calibration(by_model: Mapping[str, Mapping[str, Any]], colours: Colours) -> Figure | None:
    subtypes = list(next(iter(by_model.values()), {}))[:MOST_PANELS]
    if not subtypes:
        return None
    figure, axes = panel_grid(len(subtypes), 3, 2.9)
    for panel, subtype in zip(axes, subtypes, strict=True):
        for name, curves in by_model.items():
            predicted, observed, counts = map(np.array, curves[subtype])
            panel.scatter(
                predicted,
                observed,
                6 + 200 * counts / counts.sum(),
                colours.get(name, GREY),
                alpha=0.65,
                linewidths=0,
            )
        panel.axline((predicted.mean(),) * 2, slope=1, color="black", linewidth=0.8, linestyle="--")
        panel.set(title=short(subtype, 30), xlabel="predicted probability", ylabel="observed fraction")
    return _with_legend(figure, list(by_model), colours)
