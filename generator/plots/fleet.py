"""Pictures of a whole fleet."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from generator.plots.style import legend_below, panels
from generator.plots.view import MARKS, View

_POINTS = 500
_MOST_POLICIES = 8


def mean_cumulative_failures(view: View) -> Figure:
    """Nelson's estimate: each failure adds one over the number of machines still observed."""
    ends = np.sort(view.events.loc[view.events["event"] == "end", "time"])
    edges = np.linspace(0, ends[-1], _POINTS + 1)
    figure, (axes,) = panels(1, 1, 3.8)
    for event in view.design.failures:
        time = view.events.loc[view.events["event"] == event, "time"].to_numpy()
        jumps = np.bincount(
            np.searchsorted(edges, time), 1 / (len(ends) - np.searchsorted(ends, time)), len(edges)
        )
        axes.plot(edges, np.cumsum(jumps), color=MARKS[event][0], label=f"{event} ({len(time):,})")
    axes.set(
        xlabel=view.timed("time"),
        ylabel="failures per machine",
        title=f"Mean cumulative failures ({view.scope})",
    )
    axes.set_ylim(bottom=0)
    legend_below(figure)
    return figure


def costs(view: View) -> Figure:
    events, machines = view.design.events, view.machines
    sums = machines.assign(machines=1).groupby(_policies(machines), observed=True).sum()
    figure, (single, rates) = panels(1, 2, max(3.4, 1.6 + 0.45 * len(sums)))
    left = np.zeros(len(sums))
    for place, event in enumerate(events):
        colour, paid = MARKS[event][0], view.events.loc[view.events["event"] == event, "cost"]
        if len(paid):
            box = {"patch_artist": True, "boxprops": {"facecolor": colour}, "medianprops": {"color": "black"}}
            single.boxplot(
                paid.to_numpy(), positions=[place], widths=0.6, whis=(5, 95), showfliers=False, **box
            )
        share = (sums[f"cost_{event}"] / sums["horizon"]).to_numpy()
        rates.barh(range(len(sums)), share, 0.6, left, color=colour, label=event)
        left += share
    single.set_xticks(range(len(events)), [f"{event}\n{machines[f'n_{event}'].sum():,}" for event in events])
    single.set(xlim=(-0.6, len(events) - 0.4), ylabel="cost", title="Cost of one event (5 % to 95 %)")
    rates.set_yticks(range(len(sums)), [f"{name}\n{n:,} machines" for name, n in sums["machines"].items()])
    margin = max(0.6, 1.5 - len(sums) / 2)
    rates.set(
        xlabel=view.timed("cost per machine and unit of time"),
        ylim=(len(sums) - 1 + margin, -margin),
        title="By policy",
    )
    figure.suptitle(f"Costs ({view.scope})", x=0.01, ha="left", fontsize=10)
    legend_below(figure)
    return figure


def _policies(machines: pd.DataFrame) -> pd.Series:
    """Each machine's policy in words. A setting with many values is put into bands."""
    settings = machines.filter(["pm_level", "pm_interval"])
    bands = 4 if (settings.nunique() > 1).sum() == 1 else 2
    many, words = len(settings.drop_duplicates()) > _MOST_POLICIES, []
    for name in settings.columns:
        values = settings[name]
        banded = many and values.nunique() > bands
        groups = values.groupby(pd.qcut(values, bands, labels=False, duplicates="drop") if banded else values)
        spans = [
            f"{name[3:]} {low:.4g}" + (f" to {high:.4g}" if high > low else "")
            for low, high in zip(groups.min(), groups.max(), strict=True)
        ]
        words.append(groups.ngroup().map(dict(enumerate(spans))).fillna("").astype(object))
    labels = pd.Series([", ".join(filter(None, row)) or "no PM" for row in zip(*words, strict=True)])
    order = labels[settings.sort_values(list(settings.columns)).index].unique()
    return pd.Series(pd.Categorical(labels, order))
