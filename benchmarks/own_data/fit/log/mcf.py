"""The mean cumulative function of recurrent events (Nelson), and its plot beside the fit.

    MCF(t) = Σ over event times s <= t of events(s) / machines at risk(s)

Its variance is Lawless and Nadeau's robust one.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.numerics.newton import Z95
from generator.plots.style import GREY, legend_below, panels, styled, with_unit
from generator.support.arrays import Array


def mean_cumulative(
    machine: Array, time: Array, ends: Array, starts: Array | None = None, owners: Array | None = None
) -> pd.DataFrame:
    """Nelson's estimate with Lawless and Nadeau's robust error, at each event time.

    The machine `owners[k]` is at risk on (`starts[k]`, `ends[k]`]. By default machine k is, from time 0.

    A machine's score is its own jumps minus the common drift while it is at risk. That is `level - drift` inside
    a window and `level` outside, where the level changes only at its own events and at the edges of its windows.
    So the squares of scores are summed by running totals, in O(n log n).
    """
    starts = np.zeros(len(ends)) if starts is None else starts
    owners = np.arange(len(ends)) if owners is None else owners
    times, index, counts = np.unique(time, return_inverse=True, return_counts=True)
    enters, leaves = (np.searchsorted(times, edge, side="right") for edge in (starts, ends))

    def running(places: Array, changes: Array | None = None) -> Array:
        return np.cumsum(np.bincount(places, changes, len(times) + 1))[:-1]

    at_risk = running(enters) - running(leaves)
    drift = np.append(0.0, np.cumsum(counts / at_risk**2))
    who, when = np.concatenate([owners, owners, machine]), np.concatenate([enters, leaves, index])
    step = np.concatenate([drift[enters], -drift[leaves], 1 / at_risk[index]])
    turn = np.repeat([1, -1, 0], [len(ends), len(ends), len(time)])
    order = np.lexsort((when, who))
    who, when, step, turn = who[order], when[order], step[order], turn[order]
    level, inside = (pd.Series(change).groupby(who).cumsum().to_numpy() for change in (step, turn))
    squares = running(when, level**2 - (level - step) ** 2)
    sums = running(when, level * inside - (level - step) * (inside - turn))
    variance = squares - 2 * drift[1:] * sums + at_risk * drift[1:] ** 2
    mcf, se = np.cumsum(counts / at_risk), np.sqrt(np.maximum(variance, 0.0))
    factor = np.exp(Z95 * se / mcf)
    return pd.DataFrame(
        {
            "time": times,
            "at_risk": at_risk,
            "mcf": mcf,
            "se": se,
            "ci_low": mcf / factor,
            "ci_high": mcf * factor,
        }
    )


@styled()
def cumulative_failures(
    mcf: pd.DataFrame, fitted: Mapping[str, tuple[Array, Array]], unit: str = ""
) -> Figure:
    figure, (axes,) = panels(1, 1, 4.6, 8.5)
    shown = mcf.iloc[:: max(len(mcf) // 2000, 1)]
    axes.fill_between(
        shown["time"],
        shown["ci_low"],
        shown["ci_high"],
        step="post",
        color=GREY,
        alpha=0.2,
        linewidth=0,
        label="95 % interval",
    )
    axes.step(
        [0, *shown["time"]], [0, *shown["mcf"]], where="post", color="black", linewidth=1.2, label="observed"
    )
    for form, curve in fitted.items():
        axes.plot(*curve, linewidth=1.4, label=form)
    axes.set(
        xlabel=with_unit("time", unit),
        ylabel="mean cumulative failures per machine",
        xlim=(0, None),
        ylim=(0, None),
    )
    legend_below(figure)
    return figure
