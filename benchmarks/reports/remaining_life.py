"""The sections and figures of a report that are about remaining life."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from benchmarks.reports import cells
from benchmarks.reports.colours import Colours
from benchmarks.reports.html import Part
from benchmarks.reports.recovery_figures import MOST_PANELS, panel_grid
from benchmarks.tasks.predict.predictions import ORACLE
from generator.plots.style import GREY, legend_below, panels, short, styled, with_unit
from generator.record.remaining_life import LEVELS
from generator.support.arrays import Array

CHANCE, UNREVEALED, OWN, UNDIVIDED = (
    "chance",
    "what the record cannot reveal",
    "the model's own",
    "beyond chance (no oracle)",
)
_PART_STYLES: dict[str, dict[str, Any]] = {
    CHANCE: {"color": "#c3c9d3"},
    UNREVEALED: {"color": "#5b6472"},
    OWN: {"color": "#D55E00"},
    UNDIVIDED: {"facecolor": "white", "edgecolor": "#D55E00", "hatch": "////", "linewidth": 0.6},
}
_MEDIAN = len(LEVELS) // 2
_TRUE_BAND = "#c3c9d3"
_DASHED: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": "--"}

Diagnostics = Mapping[str, Any]
ByModel = Mapping[str, Mapping[str, Any]]


def _label(name: str) -> str:
    """The leading space keeps a name that starts with an underscore in the legend."""
    return " oracle" if name == ORACLE else f" {short(name, 24)}"


@styled()
def crps_bars(by_point: Mapping[str, pd.DataFrame], unit: str = "") -> Figure | None:
    """A panel for each point, with a bar for each model. A bar ends at its CRPS, also if a part is negative."""
    shown = list(by_point.items())[:MOST_PANELS]
    if not shown:
        return None
    most = max(len(parts) for _, parts in shown)
    figure, axes = panel_grid(len(shown), min(len(shown), 2), 0.75 + 0.24 * most)
    for panel, (title, parts) in zip(axes, shown, strict=True):
        places, totals = np.arange(len(parts)), parts["CRPS"].to_numpy()
        left, reached = np.zeros((2, len(parts)))
        for part, style in _PART_STYLES.items():
            if parts[part].notna().any():
                reached = reached + parts[part].fillna(0).to_numpy()
                right = np.nan_to_num(np.clip(reached, left, totals), posinf=0)
                panel.barh(places, right - left, 0.7, left, label=part, **style)
                left = right
        for place, total in enumerate(totals):
            text = f" {total:.3g}" if np.isfinite(total) else " no score"
            panel.annotate(text, (left[place], place), va="center", fontsize=8)
        panel.set_yticks(places, [short(name, 24) for name in parts["estimator"]], fontsize=8)
        panel.set(title=short(title, 60), ylim=(most - 0.4, -0.6), xlim=(0, 1.2 * panel.get_xlim()[1]))
        panel.set_xlabel(with_unit("CRPS", unit))
    legend_below(figure)
    return figure


@styled()
def bands(trail: Mapping[str, Any], colours: Colours, unit: str = "") -> Figure | None:
    """A panel for each model. Events part the curves, since the machine's state jumps there."""
    answers = list(trail.get("answers", {}).items())[:MOST_PANELS]
    if not answers:
        return None
    time, true, events = np.array(trail["time"]), np.array(trail["floor"]), trail["events"]
    interval = np.searchsorted([moment for moment, _ in events], time, "right")
    figure, axes = panel_grid(len(answers), min(len(answers), 2), 2.5)
    for panel, (name, answer) in zip(axes, answers, strict=True):
        colour, ticks = colours.get(name, GREY), {True: "failure", False: "PM"}
        for rows in (interval == number for number in np.unique(interval)):
            _band(panel, time, true, rows, fill=_TRUE_BAND, line="black", label="true distribution")
            _band(panel, time, np.array(answer), rows, fill=(colour, 0.25), line=colour)
        for moment, failed in events:
            panel.axvline(
                moment, color=GREY, linewidth=0.8, linestyle="-" if failed else ":", label=ticks[failed]
            )
        top = 1.1 * max(true.max(), np.max(answer, axis=0)[_MEDIAN], min(np.max(answer), 2 * true.max()))
        panel.set(title=short(name, 40), ylim=(0, top))
        panel.set(xlabel=with_unit("time", unit), ylabel=with_unit("remaining life", unit))
    legend_below(figure)
    return figure


def _band(
    panel: Any, time: Array, quantiles: Array, rows: Array, fill: Any, line: str, label: str = ""
) -> None:
    x, (low, median, high) = time[rows], quantiles[rows][:, [0, _MEDIAN, -1]].T
    if len(x) > 1:
        panel.fill_between(x, low, high, color=fill, linewidth=0)
    else:
        panel.vlines(x, low, high, color=[fill], linewidth=5)
    panel.plot(x, median, ".-", color=line, linewidth=1.1, markersize=4, label=label or None)


@styled()
def calibration(by_point: Mapping[str, ByModel], colours: Colours) -> Figure | None:
    """At each level, a bar from the fraction of lives below the quantile to the fraction at or below it."""
    shown = [(title, models) for title, models in by_point.items() if models][:MOST_PANELS]
    if not shown:
        return None
    figure, axes = panels(1, 1, 4.0, 5.0) if len(shown) == 1 else panel_grid(len(shown), 3, 2.9)
    for panel, (title, models) in zip(axes, shown, strict=True):
        panel.axline((0, 0), slope=1, **_DASHED)
        for lane, (name, fractions) in enumerate(models.items()):
            colour, x = colours.get(name, GREY), LEVELS + 0.02 * ((lane + 0.5) / len(models) - 0.5)
            panel.vlines(x, fractions["below"], fractions["at_most"], color=colour, linewidth=1, alpha=0.6)
            nearest = np.clip(LEVELS, fractions["below"], fractions["at_most"])
            panel.plot(LEVELS, nearest, color=colour, linewidth=1.2, label=_label(name))
        panel.set(title=short(title, 34), xlim=(0, 1), ylim=(-0.01, 1.01))
        panel.set(xlabel="level of the forecast quantile", ylabel="fraction of true lives below it")
    legend_below(figure, 4)
    return figure


@styled()
def errors(by_model: ByModel, colours: Colours, unit: str = "") -> Figure | None:
    if not by_model:
        return None
    figure, axes = panels(1, 2, 3.5)
    titles = {"miss": "forecast median minus true median", "crps": "CRPS"}
    for panel, (measure, title) in zip(axes, titles.items(), strict=True):
        for name, bins in by_model.items():
            panel.plot(bins["life"], bins[measure], ".-", color=colours.get(name, GREY), label=_label(name))
        panel.set(xlabel=with_unit("true median remaining life", unit), ylabel=with_unit(title, unit))
        panel.xaxis.set_major_locator(MaxNLocator(7))
    axes[0].axhline(0, **_DASHED)
    axes[1].set_ylim(bottom=0)
    legend_below(figure)
    return figure


def crps_parts(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each model's `CRPS`, and parts that add up to it. Without an oracle, the last two cannot be told apart."""
    rows = predictions[predictions["metric"] == "remaining_life.crps"]
    value, oracle, floor = (rows[column].astype(float) for column in ("value", "oracle", "floor"))
    # The mean of an oracle that some replications lack is not that of the same datasets.
    if "difference" in rows:
        oracle = oracle.where(np.isclose(value - oracle, rows["difference"].astype(float)))
    parts = pd.DataFrame(
        {
            CHANCE: floor,
            UNREVEALED: oracle - floor,
            OWN: value - oracle,
            UNDIVIDED: (value - floor).where(oracle.isna()),
        }
    )
    return rows.assign(CRPS=value).join(parts.where(value.notna(), axis=0))


def _parts_section(predictions: pd.DataFrame, unit: str) -> Part:
    parts, labels = crps_parts(predictions), cells.labels_of(predictions)
    parts["estimator"] = cells.estimator_names(parts)
    by_point = {str(title): rows for title, rows in parts.groupby(cells.point_titles(parts), sort=False)}
    text = (
        "Chance is the floor: the CRPS given the machine's hidden state. What the record cannot reveal "
        "is the oracle minus the floor. Only the rest is the model's own, and a better model can remove no more. "
        "A part near 0 can come out negative by sampling error, which only the table shows."
    )
    if len(by_point) > MOST_PANELS:
        text += f" The figure has the first {MOST_PANELS} points, and the table all."
    numbers = ["CRPS", CHANCE, UNREVEALED, OWN, UNDIVIDED]
    shown = parts.assign(**{part: [cells.number(v, 3) for v in parts[part]] for part in numbers})
    if "difference" in parts:
        text += (
            " These are means over the replications that have a score, with Monte Carlo errors in brackets."
        )
        shown[OWN] = np.where(parts[OWN].isna(), "", cells.with_error(parts, "difference"))
    columns = [*labels, "estimator", *numbers, "note"]
    return Part(
        "Remaining life: CRPS in three parts",
        text,
        [crps_bars(by_point, unit)],
        cells.as_text(shown[columns]),
        name="remaining_life_crps",
    )


def life_parts(
    predictions: pd.DataFrame,
    diagnostics: Diagnostics,
    colours: Colours,
    source: str,
    unit: str,
    by_scenario: Mapping[str, Diagnostics] | None = None,
) -> list[Part]:
    """`source` says which dataset `diagnostics` are of. Calibration is drawn `by_scenario`, if that is given."""
    trail = diagnostics.get("remaining_life.trail", {})
    fractions = {
        title: one.get("life_calibration", {}) for title, one in (by_scenario or {"": diagnostics}).items()
    }
    return [
        _parts_section(predictions, unit),
        Part(
            "Remaining life: one machine",
            f"Test machine {trail.get('machine')} was asked again and again, forward in time; these answers are not "
            "scored. A line is a median, and a band runs from the 5 % to the 95 % quantile of the life if no more "
            "PM were done. The true distribution, in grey, starts from the machine's hidden state. A model must "
            f"guess that state, so even the best band may be wider, and off centre.{source}",
            [bands(trail, colours, unit)],
            bullets=[f"{name} is not drawn: {reason}" for name, reason in trail.get("gaps", {}).items()],
            name="remaining_life_machine",
        ),
        Part(
            "Remaining life: calibration",
            "A calibrated forecast follows the dashed line. Above it, the forecasts are too long; a flatter curve "
            "is overconfident, and a forecast of one number is flat. Where lives tie with a quantile, on whole "
            "steps or at the cap, a bar runs from the fraction below it to the fraction at or below it. A "
            "calibrated forecast's bars reach the dashed line, and the curve joins their points nearest to it. The "
            "oracle shows how far sampling error moves a calibrated forecast."
            + (" From the first replication of each scenario." if by_scenario else source),
            [calibration(fractions, colours)],
            name="remaining_life_calibration",
        ),
        Part(
            "Remaining life: error",
            "Questions are grouped by the median of the machine's true distribution, and a mark is a group's mean. "
            "In the first panel, a forecast above 0 is too long. Even the oracle overrates short lives and "
            f"underrates long ones, as far as the record does not tell them apart.{source}",
            [errors(diagnostics.get("life_errors", {}), colours, unit)],
            name="remaining_life_error",
        ),
    ]
