"""The Weibull probability plot: log(−log S) against log age, where a Weibull distribution is a straight line.

The points are Kaplan-Meier estimates, or Turnbull's where there are intervals.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from benchmarks.numerics.competing_lives import CompetingLives
from benchmarks.numerics.kaplan_meier import product_limit
from benchmarks.numerics.life_distributions import LifeFit
from benchmarks.numerics.newton import Z95, delta
from benchmarks.own_data.readers.lives.modes import Mode
from benchmarks.own_data.readers.lives.read import LifeData
from generator.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    legend_below,
    panels,
    plain_log_ticks,
    styled,
    with_unit,
)
from generator.support.arrays import Array

_PERCENTS = np.array([1e-4, 0.001, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.9])
_MOST_POINTS = 3000
_LINES = {"weibull": (BLUE, "-"), "lognormal": (RED, "--"), "exponential": (GREY, ":")}
_MODE_COLOURS = (ORANGE, GREEN, PINK, SKY, RED, GREY)


def plotting_positions(data: LifeData, fit: LifeFit | CompetingLives, z: Array) -> tuple[Array, Array]:
    """Ages of the average unit, and the fraction failed by each.

    An exact failure stands in the middle of its step of the product-limit estimate, and an inspection at the top.
    The estimate starts at the earliest entry, so the fraction that had failed by then comes from the fit.
    """
    factor = fit.time_ratio(z) if isinstance(fit, LifeFit) else 1.0
    lower, upper, entry = data.lower / factor, data.upper / factor, data.entry / factor
    ages, after = product_limit(lower, upper, entry, data.count)
    before = np.append(1.0, after[:-1])
    survival = np.where(np.isin(ages, upper[data.exact]), (before + after) / 2, after)
    shown = (before - after > 1e-6 * (1 - after)) & (survival > 1e-9) & (survival < 1)
    return ages[shown], 1 - survival[shown] * np.exp(-fit.cumulative_hazard(entry.min()))


def _height(fraction: Array) -> Array:
    return np.asarray(np.log(-np.log1p(-fraction)))


@styled()
def probability_plot(data: LifeData, fits: Mapping[str, LifeFit], chosen: LifeFit, z: Array) -> Figure:
    points = plotting_positions(data, chosen, z)
    figure, grid = _frame(data, points, CompetingLives.of([chosen]), _LINES[chosen.distribution][0], z)
    for family, fit in fits.items():
        if fit is chosen or not z.size:  # the others would adjust the ages otherwise
            colour, dashes = _LINES[family]
            height = np.log(np.maximum(fit.cumulative_hazard(grid), 1e-300))
            figure.axes[0].plot(grid, height, dashes, color=colour, linewidth=1.4, label=family)
    legend_below(figure, 6)
    return figure


@styled()
def modes_plot(data: LifeData, modes: Sequence[Mode], fits: Sequence[LifeFit]) -> Figure:
    """All failures, and each mode as if it acted alone. The fits have no covariates."""
    z, law = np.empty((len(data.row), 0)), CompetingLives.of(fits)
    figure, grid = _frame(data, plotting_positions(data, law, z), law, BLUE, z)
    axes = figure.axes[0]
    axes.plot(grid, np.log(law.cumulative_hazard(grid)), color=BLUE, linewidth=1.4, label="all modes")
    for place, (mode, fit) in enumerate(zip(modes, fits, strict=True)):
        lap, colour = divmod(place, len(_MODE_COLOURS))
        style: dict[str, Any] = {"color": _MODE_COLOURS[colour], "zorder": 1.5}
        ages, fractions = plotting_positions(mode.lives, fit, z)
        every = len(ages) // _MOST_POINTS + 1
        axes.plot(ages[::every], _height(fractions[::every]), "o", markersize=2.5, **style)
        height = np.log(np.maximum(fit.cumulative_hazard(grid), 1e-300))
        axes.plot(grid, height, ":" if lap else "--", linewidth=1.2, label=f"{mode.name} alone", **style)
    legend_below(figure, 3)
    return figure


def _frame(
    data: LifeData, points: tuple[Array, Array], law: CompetingLives, colour: str, z: Array
) -> tuple[Figure, Array]:
    """The axes with the points, and the band and B10 life of `law`. Also the ages at which to draw lines."""
    figure, (axes,) = panels(1, 1, 5.2, 8.5)
    ages, fractions = points
    every = len(ages) // _MOST_POINTS + 1
    b10 = float(np.exp(law.log_quantile(0.1)))
    low, high = np.log(ages.min(initial=b10)), np.log(ages.max(initial=b10))
    margin = max(0.12 * (high - low), 0.2 * min(float(spread) for _, _, spread in law.modes))
    grid = np.exp(np.linspace(low - margin, high + margin, 120))
    line, se = delta(lambda theta: np.log(law.at(theta).cumulative_hazard(grid)), law.theta, law.covariance)
    axes.fill_between(
        grid, line - Z95 * se, line + Z95 * se, color=colour, alpha=0.15, linewidth=0, label="95 %"
    )
    axes.plot(
        ages[::every], _height(fractions[::every]), "o", color="black", markersize=3.5, label="observed"
    )
    label = f"fitted B10: {b10:.4g}"
    axes.plot(b10, _height(np.array(0.1)), "D", color=colour, markerfacecolor="white", zorder=3, label=label)
    heights = _height(np.append(fractions, 0.1))
    axes.set_xscale("log")
    axes.set_yticks(_height(_PERCENTS / 100), [f"{percent:g}" for percent in _PERCENTS])
    axes.set(
        xlabel=with_unit("age", data.time_unit) + (", adjusted to average covariates" if z.size else ""),
        ylabel="failed, %",
        xlim=(grid[0], grid[-1]),
        ylim=(heights.min() - 0.8, heights.max() + 0.6),
    )
    plain_log_ticks(axes.xaxis)
    if grid[-1] < 8 * grid[0]:  # too short a range for ticks at 1, 2 and 5
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axes.minorticks_off()
    elif grid[-1] > 1e4 * grid[0]:
        axes.xaxis.set_major_locator(LogLocator(numticks=9))
    return figure, grid
