"""Invented readings whose wear is known, and short ways to read them."""

import numpy as np
import pandas as pd

from generator.config.schema.files import FileOptions, LifeOptions
from generator.measured.lives import lives_of
from generator.readers.readings.read import ROLES, readings_of
from generator.readers.table import read_table

WORKED_PATHS = (
    [0, 1.4, 3.2, 3.4, 4.0, 5.1, 6.0, 7.9, 10.0],
    [0, 0.2, 1.4, 4.2, 4.3, 4.6, 6.5, 7.1, 7.9, 8.5, 10.0],
)


def one_machine(paths, events=None):
    """Lives back to back. Each restart is a second row at the time of the maintenance."""
    steps = np.concatenate([np.arange(len(path)) > 0 for path in paths])
    frame = pd.DataFrame({"time": steps.cumsum(), "condition": np.concatenate(paths)})
    if events:
        frame.loc[np.cumsum([len(path) for path in paths]) - 1, "event"] = events
    return frame


def units(levels, times=None):
    """A machine for each row of `levels`."""
    machine, step = np.indices(np.shape(levels))
    time = step if times is None else times
    return pd.DataFrame({"machine": machine.ravel(), "time": time.ravel(), "condition": np.ravel(levels)})


def from_zero(increments):
    return np.pad(np.cumsum(increments, axis=1), ((0, 0), (1, 0)))


def worn_paths(lives=60, restart=(0, 0), failure=(20, 20), speeding=0.0, seed=0):
    """Gamma steps of mean 1 + speeding · level, from a uniform restart level up to a uniform failure level."""
    rng, paths = np.random.default_rng(seed), []
    for _ in range(lives):
        path, limit = [rng.uniform(*restart)], rng.uniform(*failure)
        while path[-1] < limit:
            path.append(path[-1] + rng.gamma(2, 0.5) * (1 + speeding * path[-1]))
        paths.append(np.array(path))
    return paths


def cut(frame, **options):
    return lives_of(readings_of(read_table(frame, ROLES, FileOptions()), {}), LifeOptions(**options))
