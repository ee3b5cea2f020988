"""Pictures of a whole fleet."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from generator.plots.style import legend_below, panels, short
from generator.plots.view import MARKS, View
from generator.support.arrays import Array

_POINTS = 500
_MOST_POLICIES = 8
_MOST_ROWS, _MOST_COLUMNS, _MOST_CATEGORIES = 4, 5, 8


def _mean_cumulative(failures: pd.DataFrame, events: pd.DataFrame) -> tuple[Array, Array]:
    """Nelson's estimate: each failure adds one over the number of machines observed then."""
    starts, horizons = (np.sort(events.loc[events["event"] == kind, "time"]) for kind in ("start", "end"))
    time = failures["time"].to_numpy()
    edges = np.linspace(0, horizons[-1], _POINTS + 1)
    observed = (
        len(horizons)
        - np.searchsorted(horizons, time)
        - (len(starts) - np.searchsorted(starts, time, "right"))
    )
    return edges, np.cumsum(np.bincount(np.searchsorted(edges, time), 1 / observed, len(edges)))


def mean_cumulative_failures(view: View) -> Figure:
    limits = view.events[view.events["event"].isin(["start", "end"])]
    figure, (axes,) = panels(1, 1, 3.8)
    for kind in view.failures:
        failures = kind.among(view.events)
        axes.plot(
            *_mean_cumulative(failures, limits), color=kind.colour, label=f"{kind.label} ({len(failures):,})"
        )
    axes.set(
        xlabel=view.timed("time"),
        ylabel="failures per machine",
        title=f"Mean cumulative failures ({view.scope})",
    )
    axes.set_ylim(bottom=0)
    legend_below(figure)
    return figure


def failures_by_category(view: View) -> Figure | None:
    """A row for each fixed categorical covariate, and a column for each kind of failure that occurs."""
    covariates = view.design.covariates
    names = [name for name in view.design.covariate_names(fixed=True) if covariates[name].categories]
    kinds = [kind for kind in view.failures if len(kind.among(view.events))] if names else []
    if not kinds:
        return None
    cut = len(names) > _MOST_ROWS or len(kinds) > _MOST_COLUMNS
    names, kinds = names[:_MOST_ROWS], kinds[:_MOST_COLUMNS]
    figure, all_axes = panels(len(names), len(kinds), 0.5 + 2.6 * len(names), sharex=True)
    for row, name in enumerate(names):
        own = all_axes[row * len(kinds) : (row + 1) * len(kinds)]
        sizes = view.machines[name].value_counts()
        shown = [c for c in covariates[name].categories if c in sizes[sizes > 0].index[:_MOST_CATEGORIES]]
        cut |= len(shown) < (sizes > 0).sum()
        for category in shown:
            ids = view.machines.loc[view.machines[name] == category, "machine_id"]
            events = view.events[view.events["machine_id"].isin(ids)]
            for axes, kind in zip(own, kinds, strict=True):
                axes.plot(*_mean_cumulative(kind.among(events), events))
        for axes, kind in zip(own, kinds, strict=True):
            axes.set(title=short(kind.label, 28), xlabel=view.timed("time"), ylim=(0, None))
        own[0].set_ylabel("failures per machine")
        labels = [f"{short(category, 20)} ({sizes[category]:,})" for category in shown]
        own[-1].legend(own[-1].lines, labels, title=short(name, 24), loc="upper left", bbox_to_anchor=(1, 1))
    title = f"Mean cumulative failures by category ({view.scope}{'; some are left out' if cut else ''})"
    figure.suptitle(title, x=0.01, ha="left", fontsize=10)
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
