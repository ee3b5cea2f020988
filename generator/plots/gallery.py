"""Every picture of a dataset."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from generator.dataset.dataset import Dataset, opened
from generator.plots import fleet, histories, line, pm_settings
from generator.plots.notebook import Figures
from generator.plots.style import png, styled
from generator.plots.view import View
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError, suggest
from generator.support.filesystem import PathLike
from generator.support.staging import check_outside

_OF_FLEETS = (histories.timelines, fleet.mean_cumulative_failures, fleet.costs, pm_settings.cost_by_pm)
_PICTURES: dict[str, tuple[Callable[[View], Figure | None], ...]] = {
    "tbm": (histories.virtual_age, *_OF_FLEETS),
    "cbm": (histories.paths, *_OF_FLEETS),
    "line": (line.state_shares,),
}
SHOW_TRUTH = ("virtual_age", "paths")
_MOST_CHOSEN = 30


def plot(
    dataset: Dataset | PathLike,
    out: PathLike | None = None,
    *,
    split: str | None = None,
    machines: Iterable[int] | None = None,
    truth: bool = True,
) -> Figures:
    """Draw the pictures that fit a dataset, and return the matplotlib figures by name.

    Args:
        dataset: A `Dataset`, its folder or its name.
        out: A folder to save them in as PNG files; by default nothing is written.
        split: By default the first, or the one that holds `machines`.
        machines: The ids of the machines (or line runs) to show one by one; by default the first few.
        truth: Whether to show latent levels, virtual ages and intensities, if the dataset has them.

    Returns:
        A dict of matplotlib figures by name. A notebook shows them all, or the one that you pick.

    Raises:
        WearbenchError: If there is no such split or machine.

    Examples:
        >>> import generator
        >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
        >>> "paths" in generator.plot(data, machines=[1, 2])
        True
    """
    source = opened(dataset)
    chosen = None if machines is None else np.unique(list(machines)).tolist()
    if chosen is not None and not 0 < len(chosen) <= _MOST_CHOSEN:
        raise WearbenchError(f"machines: name 1 to {_MOST_CHOSEN}, not {len(chosen):,}")
    if split is not None and split not in source.splits:
        raise WearbenchError(f"this dataset has no split '{split}'. {suggest(split, source.splits)}")
    view = View(
        source, source._blocks(split, chosen and np.array(chosen))[0][0], chosen, truth and source._has_truth
    )
    if out is not None:
        check_outside(Path(out), source.path)
    with ResultFolder.optional(out, "plot") as folder, source._distrusted(), styled():
        drawn = {draw.__name__: draw(view) for draw in _PICTURES[source._design_of().engine]}
        figures = {name: figure for name, figure in drawn.items() if figure}
        if folder:
            for name, figure in figures.items():
                folder.write(f"{name}.png", png(figure))
    return Figures(figures)
