"""What the tasks that ask about one event share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.oracle.at_events import hidden_in
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import Unknown
from generator.config.schema.design import FleetDesign
from generator.record.categories import with_indicators
from generator.record.record import pm_settings

IF_FLAWED = "; with flawed records, also the default output.covariates and output.every"


def can_be_asked(design: FleetDesign) -> bool:
    """An event may have no row in a flawed record, so its question is made from the other tables."""
    needs = {"readings"} if design.engine == "cbm" else set()
    needs |= {"covariates"} if design.covariate_names(fixed=False) else set()
    return not (design.records and needs) or (design.every == 1 and needs <= set(design.tables))


def first_after_uniform_time(data: Observed, events: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each machine's first row of `events` after a time drawn uniformly over its horizon, if it has one."""
    horizon = data.table("machines", ["machine_id", "horizon"]).set_index("machine_id")["horizon"]
    drawn = horizon * rng.random(len(horizon))
    return events[events["time"] > events["machine_id"].map(drawn)].drop_duplicates("machine_id")


def known_at(data: Observed, events: pd.DataFrame, told: Sequence[str] = ()) -> pd.DataFrame:
    """What is known just before each of `events`, and its columns `told`."""
    design = data._design
    known = events[["machine_id", "time", "age", *design.covariates, *told]]
    if design.engine == "cbm":  # a second event in one step has no reading of its own
        readings = data._events().groupby(["machine_id", "time"], sort=False)["observed"].ffill()
        known = known.assign(observed=readings[events.index])
    settings = data.table("machines", ["machine_id", *pm_settings(design)])
    return with_indicators(design, known.merge(settings, on="machine_id", how="left"))


def hidden_cause(parts: Sequence[str], truth: Truth) -> Unknown | None:
    """Why there is no oracle, if a hidden covariate acts in one of `parts`."""
    for part in parts:
        for name in hidden_in(part, truth):
            return Unknown(f"the hidden covariate '{name}' would have to be inferred from the history")
    return None
