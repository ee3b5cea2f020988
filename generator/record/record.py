"""Each machine's observed record up to a question about it."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array

# Takes a table's name, and its columns or None for all.
Read = Callable[[str, Sequence[str] | None], pd.DataFrame]


def pm_settings(design: FleetDesign) -> list[str]:
    """The columns of `machines` that say when PM is due."""
    return ["pm_interval", "pm_level"] if design.engine == "cbm" else ["pm_interval"]


def tables_before(
    design: FleetDesign, read: Read, questions: pd.DataFrame, events_seen: Array
) -> dict[str, pd.DataFrame]:
    """The record up to each question, with the first `events_seen` events of its machine.

    Events are cut by number, since two may share a time. A reading or a shock at the question's time
    came before any maintenance, so it is known. A row of `covariates` that starts then is not: it may
    already reflect the event that is asked about.
    """
    asked, time = pd.Index(questions["machine_id"]), questions["time"].to_numpy()

    def cut(name: str, column: str, known: np.ufunc, limit: Array) -> pd.DataFrame:
        table = read(name, None)
        question = asked.get_indexer(pd.Index(table["machine_id"]))  # -1 picks the NaN, and nothing is known
        return table[known(table[column].to_numpy(), np.append(limit, np.nan)[question])]

    # Columns are let in by name, so that one added to the format later cannot leak.
    machines = read(
        "machines", ["machine_id", "horizon", *pm_settings(design), *design.covariate_names(fixed=True)]
    )
    tables = {
        "machines": machines[machines["machine_id"].isin(asked)],
        "events": cut("events", "seq", np.less, events_seen),
    }
    for name, known in (("covariates", np.less), ("readings", np.less_equal), ("shocks", np.less_equal)):
        if name in design.tables:
            tables[name] = cut(name, "time", known, time)
    return {name: table.reset_index(drop=True) for name, table in tables.items()}
