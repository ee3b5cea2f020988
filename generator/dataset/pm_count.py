"""Questions about how much PM to do, their examples, and the machines that they are about."""

import numpy as np
import pandas as pd

from generator.config.tbm import TbmModel
from generator.dataset.read import Read
from generator.dataset.split import Split
from generator.design import FleetDesign
from generator.engines.tbm.prospects import COUNTS, SHARES, Mixture, Prospects, fixed_that_cost
from generator.errors import WearbenchError

CURVE_COLUMNS = tuple(f"cost_{count}" for count in COUNTS)


def ask(design: FleetDesign, read: Read) -> pd.DataFrame:
    """A question for each machine of one block. Its own PM settings would give away a hidden confounder."""
    questions = read("machines", ["machine_id", "horizon", *design.covariate_names(fixed=True)]).copy()
    questions.insert(1, "time", 0.0)
    return questions


def examples(design: FleetDesign, read: Read) -> pd.DataFrame:
    """The questions, with the number of PMs that each machine had, and what it cost in all."""
    if "pm_count" in design.covariate_names(fixed=True):
        raise WearbenchError("the covariate 'pm_count' has the name of a label of this task. Rename it.")
    done = read("machines", ["n_pm", "total_cost"])
    return ask(design, read).assign(pm_count=done["n_pm"], total_cost=done["total_cost"])


def true_machines(split: Split, read: Read) -> Prospects:
    """The machines of one block, with their own hidden covariates and restorations."""
    model = split.model
    assert isinstance(model, TbmModel)
    table = read("machines", None).merge(read("truth/machines", None), on="machine_id")
    size, repair = len(table), model.minor.restoration if model.minor and not model.minimal_repair else 0.0
    shares = (
        np.nan_to_num(table["restoration"].to_numpy()),  # there is none under `pm.rule`
        table["minor_restoration"].to_numpy() if model.repair_varies else np.full(size, repair),
    )
    return Prospects(
        table["machine_id"].to_numpy() - split.first_id,
        table["horizon"].to_numpy(),
        Mixture.certain({name: table[name].to_numpy() for name in fixed_that_cost(model)}, size),
        {key: Mixture.certain({key: share}, size) for key, share in zip(SHARES, shares, strict=True)},
    )
