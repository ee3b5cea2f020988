"""Pictures of a fit beside the data."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from generator.internal.basics import Array
from generator.internal.drawing import GREY, legend_below, panels, styled, with_unit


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
