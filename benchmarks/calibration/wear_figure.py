"""Measured lives beside the fitted wear process."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import stats

from generator.internal.drawing import BLUE, GREY, RED, legend_below, panels, styled, with_unit
from generator.internal.files import Lives

_MOST_PATHS = 150


@styled()
def wear_paths(lives: Lives, process: str, mean: float, variance: float) -> Figure:
    """The lives from a common start, under the band of a process with this mean and variance per unit of time."""
    figure, (axes,) = panels(1, 1, 4.6, 8.5)
    time, level = lives.readings.time, lives.readings.level
    new, shown = np.median(level[lives.first]), lives.readings.converted
    every = -(-len(lives.first) // _MOST_PATHS)
    parts = [
        slice(a, b + 1, max((b - a) // 500, 1))
        for a, b in zip(lives.first[::every], lives.last[::every], strict=True)
    ]
    paths = [
        np.column_stack([time[part] - time[part][0], shown(new + lives.measured[part] - level[part][0])])
        for part in parts
    ]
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
        *shown(new + law.ppf([[0.05], [0.95]])),
        color=BLUE,
        alpha=0.18,
        linewidth=0,
        label=f"{process} wear, 90 % of paths",
    )
    axes.plot(t, shown(new + m), color=RED, label="fitted mean")
    wear = shown(np.concatenate(paths)[:, 1]) - new
    limits = shown(new + np.array([wear.min() - 0.05 * wear.max(), 1.25 * wear.max()]))
    axes.set(
        xlabel=with_unit("time since the life began", lives.readings.time_unit),
        ylabel="condition, from a common start",
        xlim=(0, None),
        ylim=sorted(limits),
    )
    legend_below(figure)
    return figure
