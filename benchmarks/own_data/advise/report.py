"""The files that `advise` writes, and how its result shows itself."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from benchmarks.own_data.advise.planner import Plans
from benchmarks.own_data.advise.result import Advice, counts_of, logged_range
from benchmarks.own_data.fit.saved_log import SavedLog
from benchmarks.reports import cells
from benchmarks.reports.html import Part, render
from benchmarks.result import Drawn, Presentation, with_warnings
from generator.plots.style import BLUE, GREY, RED, SKY, legend_below, panels, png, short, styled
from generator.results.folder import ResultFolder
from generator.support.arrays import Array

_SHOWN = 5  # machines with a curve of their own
_MOST_ROWS = 2000  # on the page


def as_text(machines: pd.DataFrame) -> pd.DataFrame:
    """The machines, with the largest saving first. `~` marks the mean interval of irregular PM."""
    rows = machines.sort_values("saving", ascending=False, kind="stable")
    now, advised = (
        rows[column].map(cells.number).replace("", "none") for column in ("pm_interval_now", "pm_interval")
    )
    now = now.mask(rows["schedule_now"] == "unknown", "unknown")
    ends = rows.rename(columns={"saving_low": "ci_low", "saving_high": "ci_high"})
    return pd.DataFrame(
        {
            "machine": rows["machine"],
            "interval now": now + np.where(rows["schedule_now"] == "irregular", "~", ""),
            "cost now": rows["cost_now"].map(cells.number),
            "PMs": rows["pm_count"].astype(object).map(cells.number),
            "interval": advised,
            "cost": rows["cost_advised"].map(cells.number),
            "saving": rows["saving"].map(cells.number),
            "95 % interval": cells.intervals(ends),
            "outside the log": np.where(rows["outside_log"], "yes", ""),
        }
    )


def with_mended(advice: Advice) -> pd.DataFrame:
    """`as_text`, with the mended log's interval beside each machine's."""
    table = as_text(advice.machines)
    if advice.mended:
        table.insert(5, "mended", as_text(advice.mended.machines)["interval"])
    return table


def _curve(axes: Axes, counts: Array, costs: Array, marked: float, logged: Array, title: str) -> None:
    """Up to a little beyond the count `marked`."""
    right = min(max(1.5 * marked, 8), counts[-1])
    axes.plot(counts, costs, color=BLUE, linewidth=1.2, label="expected cost")
    if logged[0] > 0 or logged[1] < right:
        for low, high in ((-1, np.floor(logged[0]) - 0.5), (np.ceil(logged[1]) + 0.5, counts[-1] + 1)):
            axes.axvspan(low, high, color=GREY, alpha=0.12, linewidth=0, label="outside the log")
    axes.set(
        title=title,
        xlim=(-0.4, right + 0.4),
        ylim=(0, 1.1 * min(costs[counts <= right].max(), 3 * costs.min())),
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


@styled()
def _figure(advice: Advice, log: SavedLog, plans: Plans) -> Figure:
    """The fleet, and machines from the one that needs least PM to the one that needs most."""
    machines, horizon, totals = advice.machines, advice.fleet["horizon"], plans.curves.sum(axis=0)
    order = np.lexsort((machines["cost_advised"], plans.advised))
    shown = order[np.unique(np.linspace(0, len(order) - 1, _SHOWN).round().astype(int))]
    rows = 1 if len(shown) < 3 else 2
    figure, (fleet, *others) = panels(rows, -(-(len(shown) + 1) // rows), 0.7 + 2.7 * rows)
    logged = counts_of(np.array(logged_range(log)[::-1]), horizon)
    marked = max(plans.counts[totals.argmin()], plans.now.mean())
    _curve(fleet, plans.counts, totals, marked, logged, "The fleet, all on one plan")
    band = np.percentile(plans.fleet_curves, (2.5, 97.5), axis=0)
    fleet.fill_between(plans.counts, *band, color=SKY, alpha=0.35, linewidth=0, label="95 % interval")
    fleet.axhline(advice.fleet["cost_now"], color="black", linestyle="--", linewidth=1, label="fleet now")
    fleet.axhline(
        advice.fleet["cost_advised"], color=RED, linestyle="--", linewidth=1, label="fleet as advised"
    )
    fleet.set_ylim(top=max(fleet.get_ylim()[1], 1.1 * advice.fleet["cost_now"]))
    for axes, place in zip(others, shown, strict=False):
        row, now, advised = machines.iloc[place], plans.now[place], plans.advised[place]
        _curve(
            axes,
            plans.counts,
            plans.curves[place],
            max(now, advised),
            logged,
            f"Machine {short(row['machine'], 24)}",
        )
        axes.plot(now, row["cost_now"], "s", color="black", fillstyle="none", markersize=9, label="now")
        axes.plot(advised, row["cost_advised"], "o", color=RED, label="advised")
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.1 * row["cost_now"]))
    for axes in others[len(shown) :]:
        axes.remove()
    for axes in figure.axes:
        axes.set_xlabel(
            "number of PMs" if log.clock == "calendar" else "PMs, if none is put off by a failure"
        )
        axes.set_ylabel(f"cost over {cells.number(float(horizon))} {log.time_unit or 'units of time'}")
    legend_below(figure, 7)
    return figure


def _figures(log: SavedLog, plans: Plans, advice: Advice) -> Drawn:
    return {"advice": _figure(advice, log, plans)}


def _findings(advice: Advice) -> list[str]:
    return with_warnings([*advice.conclusions, advice.notes[0]], advice.warnings)


def _tables(advice: Advice) -> dict[str, pd.DataFrame]:
    return {"Machines, from the largest saving down; ~ marks irregular PM": with_mended(advice)}


def presentation(log: SavedLog, plans: Plans) -> Presentation:
    return Presentation(f"PM advice for {log.source}", _findings, _tables, partial(_figures, log, plans))


def write(advice: Advice, log: SavedLog, plans: Plans, folder: ResultFolder) -> None:
    figure = _figure(advice, log, plans)
    folder.write_tables(advice=advice.machines, saving=advice.fleet.to_frame().T, curves=advice.curves)
    if mended := advice.mended:
        folder.write_tables(mended_advice=mended.machines, mended_saving=mended.fleet.to_frame().T)
    folder.write("advice.png", png(figure))
    about = "The largest saving comes first. Costs are totals over the horizon, and ~ marks the mean of irregular PM."
    if advice.mended:
        about += " Under 'mended' is the interval advised from the mended log."
    if len(advice.machines) > _MOST_ROWS:
        about += f" These are the first {_MOST_ROWS:,}; advice.csv has all."
    parts = [
        Part("Cost against the number of PMs", figures=[figure]),
        Part("What it rests on", bullets=advice.notes[1:]),
        Part("Each machine", about, table=with_mended(advice).head(_MOST_ROWS)),
    ]
    folder.write(
        "report.html",
        render(f"PM advice for {log.source}", advice.notes[0], parts, advice.conclusions, advice.warnings),
    )
