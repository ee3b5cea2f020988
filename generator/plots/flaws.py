"""What happened to a few machines, beside what their flawed record says."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from generator.plots.histories import MOST_STEPS, cut_note, draw_timelines, readable_until
from generator.plots.style import BLUE, GREY, RED, legend_below, panels, short
from generator.plots.view import View

_MOST_COLUMNS = 6
_STEPS_SHOWN = MOST_STEPS // 4


def logged_events(view: View) -> Figure | None:
    """Each machine's true history, with the logged one below it. A line joins each row to its true event."""
    flaws = view.design.records
    if not view.complete or not flaws or not (flaws.start or flaws.until or flaws.events or flaws.subtypes):
        return None
    ids = view.examples(6)
    true, logged = view.complete.of("events", ids), view.of("events", ids, truth=True)
    until, row = readable_until(true), pd.Series(3.0 * np.arange(len(ids)), ids)
    figure, (axes,) = panels(1, 1, 1.5 + 0.62 * len(ids))
    draw_timelines(axes, view.complete, true, row, until)
    draw_timelines(axes, view, logged, row + 1, until)

    def ring(events: pd.DataFrame, offset: int, marker: str, label: str) -> None:
        if len(shown := events[events["time"] <= until]):
            y = shown["machine_id"].map(row) + offset
            axes.plot(shown["time"], y, marker, color="black", mfc="none", mew=0.7, ms=10, label=label)

    logged = logged[~logged["event"].isin(["start", "end"])]
    joined = logged[logged["time"] <= until]
    y = joined["machine_id"].map(row)
    axes.plot([joined["true_time"], joined["time"]], [y, y + 1], color=GREY, linewidth=0.6)
    behind = pd.MultiIndex.from_frame(logged[["machine_id", "true_seq"]])
    is_logged = pd.MultiIndex.from_frame(true[["machine_id", "seq"]]).isin(behind)
    ring(true[~is_logged & (true["event"] != "end")], 0, "o", "not logged")
    ring(logged[behind.duplicated()], 1, "D", "repeated")
    wrong = logged["event"] != logged["true_event"]
    if view.design.engine == "tbm":
        wrong |= logged["subtype"].fillna("") != logged["true_subtype"].fillna("")
    ring(logged[wrong], 1, "s", "wrong or unknown label")
    labels = [f"{machine} {which}" for which in ("true", "logged") for machine in ids]
    axes.set_yticks([*row, *(row + 1)], labels, fontsize=8)
    axes.set(xlabel=view.timed("time"), ylabel="machine", ylim=(3 * len(ids) - 1, -1))
    axes.set_title(f"True and logged events{cut_note(true, until)}")
    legend_below(figure, 6)
    return figure


def logged_sensors(view: View) -> Figure | None:
    """A row for each flawed column that varies, and a column for each machine."""
    design = view.design
    if not view.complete or not design.records:
        return None
    varying = design.covariate_names(fixed=False)
    tables = {"observed": "readings"} | {
        n: "covariates" for n in varying if not design.covariates[n].categories
    }
    names = [name for name in design.records.columns if tables.get(name) in design.tables]
    if not names:
        return None
    ids, shown = view.examples(2)[:3], names[:_MOST_COLUMNS]
    until = _STEPS_SHOWN * design.dt * design.every if design.dt else np.inf
    figure, all_axes = panels(len(shown), len(ids), 1.1 + 1.45 * len(shown), sharex="col", sharey="row")
    grid = np.reshape(all_axes, (len(shown), len(ids)))
    for column, machine in zip(grid.T, ids, strict=True):
        for axes, name in zip(column, shown, strict=True):
            true, logged = (v.of(tables[name], [machine]) for v in (view.complete, view))
            _draw_column(axes, name, true[true["time"] <= until], logged[logged["time"] <= until])
        column[0].set_title(f"Machine {machine}{cut_note(true, until)}")
        column[-1].set_xlabel(view.timed("time"))
    for axes, name in zip(grid[:, 0], shown, strict=True):
        axes.set_ylabel(f"{short(name, 24)}\n({', '.join(design.records.columns[name])})", fontsize=8)
    cut = f" ({len(shown)} of {len(names)} flawed columns)" if shown != names else ""
    figure.suptitle(f"True and logged values{cut}", x=0.01, ha="left", fontsize=10)
    legend_below(figure)
    return figure


def _draw_column(axes: Axes, name: str, true: pd.DataFrame, logged: pd.DataFrame) -> None:
    axes.plot(true["time"], true[name], "o", color="#cccccc", markersize=3, label="without flaws")
    axes.plot(logged["time"], logged[name], ".", color=BLUE, markersize=2, label="logged")
    if len(gaps := logged.loc[logged[name].isna(), "time"]):
        edge = axes.get_xaxis_transform()
        axes.plot(
            gaps, np.full(len(gaps), 0.03), "|", color=RED, ms=4, mew=0.6, label="missing", transform=edge
        )
