"""Baselines for remaining-life models, on the `rul` export."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from generator.internal.datasets import Dataset, export

_NOT_FEATURES = ["machine_id", "life", "time", "rul", "censored", "ended_by"]


def remaining_life_scores(dataset: Dataset) -> pd.DataFrame:
    """The mean absolute error on test, over the readings of lives that end in a failure."""
    with tempfile.TemporaryDirectory() as folder:
        export(dataset, folder, "rul", format="parquet")
        train, test = (
            pd.read_parquet(Path(folder, split, "rul.parquet")).query("censored == 0")
            for split in ("train", "test")
        )
    rows = []
    for name, features in (("boosting_on_age", ["age"]), ("boosting", train.columns.drop(_NOT_FEATURES))):
        model = HistGradientBoostingRegressor(early_stopping=False, random_state=0)
        error = model.fit(train[features], train["rul"]).predict(test[features]) - test["rul"]
        rows.append({"estimator": name, "metric": "rul.mae", "value": np.abs(error).mean()})
    return pd.DataFrame(rows)
