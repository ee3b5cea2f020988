"""A row for each step of each machine, as COSTLEAP's covariate histories have."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from generator.dataset.export.blocks import Piece
from generator.engines.shared.clock import steps_within, tidy
from generator.record.keys import keys
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_ROWS = 2**20  # made at a time
_MOST_POINTS = 10_000_000  # of one machine, which are made together


def held_by_step(piece: Piece, *, closed: bool, every: int = 1) -> Iterator[tuple[Array, pd.DataFrame]]:
    """Step numbers, and the `machine_id`, `time` and changing covariates at the start of these steps.

    With `closed`, a machine also has a row for the end of its last step.
    """
    machines, dt = piece.table("machines", ["machine_id", "horizon"]), piece.design.step
    if machines["horizon"].max() > _MOST_POINTS * dt * every:
        raise WearbenchError(
            f"the layout costleap has a row for every step of dt={dt:g}, which would be more than "
            f"{_MOST_POINTS:,} for one machine. Use the layout counting-process."
        )
    names = piece.design.covariate_names(fixed=False)
    paths = piece.table("covariates") if names else machines.assign(time=0.0)
    steps = np.maximum(steps_within(machines["horizon"].to_numpy(), dt).astype(np.int64) + closed, 1)
    stride = min(every, steps.max())
    points = (steps - 1) // stride + 1
    changes, chunk = keys(paths), max(_ROWS // points.max(), 1)
    for first in range(0, len(machines), chunk):
        counts = points[first : first + chunk]
        ids = np.repeat(machines["machine_id"].to_numpy()[first : first + chunk], counts)
        index = (np.arange(len(ids)) - np.repeat(np.cumsum(counts) - counts, counts)) * stride
        row = np.searchsorted(changes, ids + 1j * (index + 1e-9) * dt) - 1
        columns = {"machine_id": ids, "time": tidy(index * dt, steps.max() * dt)}
        yield index, pd.DataFrame(columns | {name: paths[name].to_numpy()[row] for name in names}, copy=False)
