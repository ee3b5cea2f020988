"""How closely the PM in a training log follows the machines' true risk."""

import numpy as np
import pandas as pd

from benchmarks.harness.study import Point, replicate
from generator.internal.configs import TbmModel
from generator.internal.datasets import Split, training_split

_ENOUGH_MACHINES = 4000


def confounding(point: Point) -> float:
    """The rank correlation of PM frequency and risk, as a mean over the point's first few training fleets.

    Risk is the factor that fixed covariates, hidden ones too, put on minor failures, or else on catastrophic
    ones. The correlation is 0 if all machines have the same schedule or the same factor.
    """
    found, machines = [], 0
    for number in point.replications:
        dataset = replicate(point.config_of(number), number, with_test=False)
        split = Split(dataset, training_split(dataset.splits))
        if not isinstance(split.model, TbmModel) or not (
            risk := split.model.minor or split.model.catastrophic
        ):
            return np.nan
        table = pd.concat(
            read("machines", None).merge(read("truth/machines", None), on="machine_id")
            for read in split.readers
        )
        fixed = [name for name in risk.effects if split.model.covariates[name].kind == "fixed"]
        log_factor = table[fixed].astype(float) @ np.array([risk.effects[name] for name in fixed])
        ranks = (
            pd.DataFrame({"pm": (1 / table["pm_interval"]).fillna(0.0), "risk": log_factor}).round(9).rank()
        )
        found.append(ranks["pm"].corr(ranks["risk"]) if (ranks.nunique() > 1).all() else 0.0)
        if (machines := machines + len(table)) >= _ENOUGH_MACHINES:
            break
    return float(np.mean(found))
