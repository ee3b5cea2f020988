"""Pictures of a fit beside the data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import stats

from generator.internal.basics import Array
from generator.internal.drawing import BLUE, GREY, RED, legend_below, panels, styled
from generator.internal.files import Lives

_MOST_PATHS = 150


@styled()
def cumulative_failures(mcf: pd.DataFrame, fitted: Mapping[str, tuple[Array, Array]]) -> Figure:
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
    axes.set(xlabel="time", ylabel="mean cumulative failures per machine", xlim=(0, None), ylim=(0, None))
    legend_below(figure)
    return figure


@styled()
def wear_paths(lives: Lives, process: str, mean: float, variance: float) -> Figure:
    """The lives from their own start, under the band of a process with this mean and variance per unit of time."""
    figure, (axes,) = panels(1, 1, 4.6, 8.5)
    time, level = lives.readings.time, lives.readings.level
    every = -(-len(lives.first) // _MOST_PATHS)
    parts = [
        slice(a, b + 1, max((b - a) // 500, 1))
        for a, b in zip(lives.first[::every], lives.last[::every], strict=True)
    ]
    paths = [np.column_stack([time[part] - time[part][0], level[part] - level[part][0]]) for part in parts]
    axes.add_collection(LineCollection(paths, colors=GREY, linewidths=0.7, alpha=0.6, label="measured lives"))
    t = np.linspace(0, max(path[-1, 0] for path in paths), 101)[1:]
    m, v = mean * t, variance * t
    law = {
        "gamma": lambda: stats.gamma(m * m / v, scale=v / m),
        "inverse_gaussian": lambda: stats.invgauss(v / m**2, scale=m**3 / v),
        "wiener": lambda: stats.norm(m, np.sqrt(v)),
    }[process]()
    axes.fill_between(
        t,
        *law.ppf([[0.05], [0.95]]),
        color=BLUE,
        alpha=0.18,
        linewidth=0,
        label=f"{process} wear, 90 % of paths",
    )
    axes.plot(t, m, color=RED, label="fitted mean")
    highest = max(path[:, 1].max() for path in paths)
    axes.set(
        xlabel="time since the life began",
        ylabel="wear since the life began",
        xlim=(0, None),
        ylim=(None, 1.25 * highest),
    )
    legend_below(figure)
    return figure
