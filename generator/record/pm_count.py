"""Questions about how much PM to do, and their examples."""

import numpy as np
import pandas as pd

from generator.record.categories import with_indicators
from generator.record.record import Record
from generator.support.errors import WearbenchError

COUNTS = np.arange(21)  # of PMs, in the plans that are priced
CURVE_COLUMNS = tuple(f"cost_{count}" for count in COUNTS)


def ask(record: Record) -> pd.DataFrame:
    """A question for each machine of one block. Its own PM settings would give away a hidden confounder."""
    questions = record.table(
        "machines", ["machine_id", "horizon", *record.design.covariate_names(fixed=True)]
    ).copy()
    questions.insert(1, "time", 0.0)
    return with_indicators(record.design, questions)


def examples(record: Record) -> pd.DataFrame:
    """The questions, with the number of PMs that each machine had, and what it cost in all."""
    if "pm_count" in record.design.covariate_names(fixed=True):
        raise WearbenchError("the covariate 'pm_count' has the name of a label of this task. Rename it.")
    done = record.table("machines", ["n_pm", "total_cost"])
    return ask(record).assign(pm_count=done["n_pm"], total_cost=done["total_cost"])
