"""Every picture of a dataset."""

from collections.abc import Callable

from matplotlib.figure import Figure

from generator.plots import flaws, fleet, histories, line, pm_settings
from generator.plots.style import Figures, styled
from generator.plots.view import View

_OF_FLEETS = (
    histories.timelines,
    flaws.logged_events,
    flaws.logged_sensors,
    fleet.mean_cumulative_failures,
    fleet.failures_by_category,
    fleet.costs,
    pm_settings.cost_by_pm,
)
_PICTURES: dict[str, tuple[Callable[[View], Figure | None], ...]] = {
    "tbm": (histories.virtual_age, *_OF_FLEETS),
    "cbm": (histories.paths, *_OF_FLEETS),
    "line": (line.state_shares,),
}
SHOW_TRUTH = ("virtual_age", "paths", "logged_events", "logged_sensors")


def draw(engine: str, view: View) -> Figures:
    """The pictures that fit, by name."""
    with styled():
        drawn = {picture.__name__: picture(view) for picture in _PICTURES[engine]}
    return Figures({name: figure for name, figure in drawn.items() if figure})
