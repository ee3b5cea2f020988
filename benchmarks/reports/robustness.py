"""Which flaw costs each model most: a heat map of a suite's prices."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from benchmarks.reports import price
from benchmarks.reports.html import Part
from generator.plots.style import legend_below, panels, short, styled

_PANELS = {
    price.BIAS: "Added bias, \n% of the true parameter",
    price.CRPS: "Added CRPS, \n% in remaining life",
    price.REGRET: "Added regret, \n% of the best plan's cost",
}
_DARKEST = 60.0  # percent; the same in every panel and report
_TEXT = (
    "A cell is what a scenario's flaws add to a model's error on the complete record of the same machines. A frame "
    "marks each model's costliest single flaw. A number in brackets has 0 in its 95 % Monte Carlo interval, and gets "
    "no frame. An empty cell has no answer. Bias is the root mean square over the model's parameters, less Monte "
    "Carlo variance."
)


def price_parts(estimates: pd.DataFrame, predictions: pd.DataFrame) -> list[Part]:
    table = price.prices(estimates, predictions)
    return [
        Part("Which flaw costs each model most", _TEXT, [heat_map(table)], name="price_of_flaws"),
        Part(
            "All prices",
            "The error is the paired Monte Carlo error.",
            table=price.prices_table(table),
            group="measure",
        ),
    ]


def heat_map(table: pd.DataFrame) -> Figure | None:
    """`table` is from `price.prices`."""
    shown = {name: rows for name in _PANELS if len(rows := table[table["measure"] == name])}
    if not shown:
        return None
    points = list(table.loc[table["measure"] == price.CRPS, "point"]) + list(table["point"])
    points, worst = list(dict.fromkeys(points)), price.costliest(table).index
    widths = [max(rows["estimator"].nunique(), 3) for rows in shown.values()]
    with styled():
        figure, axes = panels(
            1,
            len(shown),
            1.9 + 0.235 * len(points),
            1.65 * len(shown) + 0.42 * sum(widths),
            width_ratios=widths,
        )
        for panel, (name, rows) in zip(axes, shown.items(), strict=True):
            _draw(panel, rows.assign(worst=rows.index.isin(worst)), points)
            panel.set_title(_PANELS[name], fontweight="bold", size=9, y=1, pad=78)
        frame = {"markerfacecolor": "none", "color": "black", "markersize": 9, "markeredgewidth": 1.6}
        axes[0].plot([], [], "s", label="the model's costliest single flaw, of those that are clear", **frame)
        axes[0].plot([], [], " ", label="(in brackets): within Monte Carlo error of 0")
        legend_below(figure)
    return figure


def _draw(panel: Any, rows: pd.DataFrame, points: list[str]) -> None:
    models = list(rows["estimator"].unique())
    families = pd.Series(points).str.replace(r"_(mild|severe)$", "", regex=True)
    top = np.arange(len(points)) + 0.3 * (families != families.shift()).cumsum().to_numpy()
    row: Any
    for row in rows.itertuples():
        x, y = models.index(row.estimator), top[points.index(row.point)]
        depth = min(abs(row.price) / _DARKEST, 1.0) ** 0.5
        fill = colormaps["OrRd" if row.price > -0.05 else "Blues"](0.9 * depth)
        edge = {"edgecolor": "black", "linewidth": 1.6, "zorder": 2} if row.worst else {"edgecolor": "white"}
        panel.add_patch(Rectangle((x - 0.5, y), 1, 1, facecolor=fill, clip_on=False, **edge))
        ink = "white" if depth > 0.7 else "black" if row.clear or depth > 0.3 else "#777777"
        weight = "bold" if row.worst else "normal"
        text = price.percent(row.price) if row.clear else f"({price.percent(row.price)})"
        panel.text(x, y + 0.54, text, ha="center", va="center", color=ink, size=8, weight=weight)
    own = np.isin(points, rows["point"])
    labels = [short(point.replace("_", " "), 26).replace(" pms", " PMs") for point in np.array(points)[own]]
    panel.set_yticks(top[own] + 0.5, labels, size=8)
    panel.set_xticks(range(len(models)), [short(name, 20) for name in models], size=8)
    panel.tick_params(length=0, labeltop=True, labelbottom=False)
    for label in panel.get_xticklabels():
        label.set(rotation=90)  # slanted, the last would leave its panel
    panel.set(xlim=(-0.55, len(models) - 0.45), ylim=(top[-1] + 1.1, top[0] - 0.1))
    panel.spines[:].set_visible(False)
