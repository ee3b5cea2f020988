"""Pictures of a production line."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from generator.plots.style import BLUE, GREEN, ORANGE, PINK, RED, SKY, legend_below, panels, short
from generator.plots.view import View

_STATES = {
    "producing": GREEN,
    "blocked": ORANGE,
    "starved": SKY,
    "minor": PINK,
    "reactive": RED,
    "proactive": BLUE,
}
_MOST_RUNS = 200
_MOST_LABELS = 60


def state_shares(view: View) -> Figure:
    split = view.layout
    runs = view.chosen or range(split["first_id"], split["first_id"] + min(split["size"], _MOST_RUNS))
    shares = view.of("machines", runs).groupby("station", sort=False).mean()
    belts = view.of("conveyors", runs).groupby("station", sort=False).mean()
    rows, left = np.arange(len(shares)), np.zeros(len(shares))
    figure, (states, fills) = panels(1, 2, min(1.8 + 0.25 * len(rows), 14), width_ratios=(3, 1))
    for state, colour in _STATES.items():
        states.barh(
            rows, share := 100 * shares[f"{state}_share"].to_numpy(), 0.75, left, color=colour, label=state
        )
        left += share
    fill = 100 * (belts["mean_level"] / belts["capacity"]).to_numpy()
    fills.barh(between := rows[:-1] + 0.5, fill, 0.5, color="#999999")
    every = -(-len(rows) // _MOST_LABELS)
    names = [
        f"{short(source, 14)} → {short(target, 14)} ({capacity:,.0f})"
        for (source, target), capacity in zip(pairwise(shares.index), belts["capacity"], strict=True)
    ]
    fills.set_yticks(between[::every], names[::every])
    fills.yaxis.tick_right()
    states.set_yticks(rows[::every], [short(name, 24) for name in shares.index[::every]])
    states.set(
        xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6), xlabel="% of time, mean over the station's machines"
    )
    states.set_title(f"States by station ({view.split}, {len(runs):,} of {split['size']:,} runs)")
    fills.set(
        xlim=(0, 100), ylim=states.get_ylim(), xlabel="mean fill, % of capacity", title="Conveyors (capacity)"
    )
    legend_below(figure, 6)
    return figure
