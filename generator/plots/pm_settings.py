"""Machines' costs against their PM settings."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from generator.plots.style import BLUE, GREY, legend_below, panels, plain_log_ticks
from generator.plots.view import View
from generator.support.arrays import Array

_MOST_VALUES = 12  # a setting with more is put into bands
_BANDS = 10
_FEWEST = 5  # machines that are pooled
_WIDEST = 30  # ratio of PM intervals on a linear axis
_NAMES = {"pm_level": "PM level", "pm_interval": "PM interval"}


def cost_by_pm(view: View) -> Figure | None:
    """A panel for each setting that varies, and a narrow one beside it for the machines that lack the setting."""
    machines = view.machines.assign(rate=view.machines["total_cost"] / view.machines["horizon"])
    varying = [name for name in _NAMES if name in machines and machines[name].nunique(dropna=False) > 1]
    if not varying:
        return None
    groups = [
        (name, lacking, own)
        for name in varying
        for lacking, own in machines.groupby(machines[name].isna().to_numpy())
    ]
    widths = [1 if lacking else 7 for _, lacking, _ in groups]
    figure, all_axes = panels(1, len(groups), 4.2, sharey=True, width_ratios=widths)
    highest = 0.0
    for axes, (name, lacking, own) in zip(all_axes, groups, strict=True):
        if lacking:
            spread = (np.arange(len(own)) + 0.5) / len(own) - 0.5
            highest = max(highest, _draw(axes, own, spread, np.zeros(len(own))))
            axes.set_xticks([0], [f"no\n{_NAMES[name]}"])
            axes.set_xlim(-1, 1)
        else:
            banded = own[name].nunique() > _MOST_VALUES
            count = int(np.clip(len(own) // (2 * _FEWEST), 1, _BANDS))
            bands = (own[name].rank(method="min") - 1) * count // len(own) if banded else own[name]
            highest = max(highest, _draw(axes, own, own[name].to_numpy(), bands.to_numpy()))
            axes.set_xlabel(view.timed(_NAMES[name]) if name == "pm_interval" else _NAMES[name])
            if name == "pm_interval" and own[name].max() > _WIDEST * own[name].min():
                axes.set_xscale("log")
                plain_log_ticks(axes.xaxis)
    all_axes[0].set_ylabel(view.timed("cost per unit of time"))
    # One costly event in a short horizon gives a rate that would flatten all the others.
    top = max(1.5 * machines["rate"].quantile(0.99), 1.05 * highest)
    above = int((machines["rate"] > top).sum()) if top > 0 else 0
    if above:
        all_axes[0].set_ylim(min(machines["rate"].min(), 0) - 0.03 * top, top)
    figure.suptitle(
        f"Cost by PM setting ({view.scope}{f'; {above:,} above the top' if above else ''})\n"
        "Machines may differ in more than this setting, so a slope need not be its effect",
        x=0.01,
        ha="left",
        fontsize=10,
    )
    legend_below(figure)
    return figure


def _draw(axes: Axes, machines: pd.DataFrame, x: Array, bands: Array) -> float:
    """Each machine, and each band's cost over its time. Returns the highest of the latter."""
    alpha = float(np.clip(10 / np.sqrt(len(machines)), 0.1, 0.8))
    axes.plot(x, machines["rate"], ".", color=GREY, alpha=alpha, markeredgewidth=0, label="machine")
    large = [own for _, own in machines.assign(x=x).groupby(bands) if len(own) >= _FEWEST]
    if not large:
        return 0.0
    middle, rate, margin = np.transpose([(own["x"].median(), *_pooled(own)) for own in large])
    label = "machines with a similar setting, pooled (95 % interval)"
    axes.errorbar(middle, rate, margin, fmt="o", color=BLUE, markersize=4, label=label, zorder=3)
    return float(rate.max())


def _pooled(machines: pd.DataFrame) -> tuple[float, float]:
    """The ratio of the sums, so that a machine counts as long as it was seen, and half its 95 % interval."""
    cost, time, count = machines["total_cost"], machines["horizon"], len(machines)
    rate = cost.sum() / time.sum()
    return rate, special.stdtrit(count - 1, 0.975) * (cost - rate * time).sem() / time.mean()
