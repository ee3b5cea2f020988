"""Scoring estimates that were made elsewhere."""

from collections import defaultdict
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from benchmarks.estimators.base import Estimate
from benchmarks.harness.trial import Trial, training_data
from benchmarks.recovery.scores import score_estimates
from benchmarks.recovery.truth import Truth
from benchmarks.runs.evaluate import Evaluation, conclude, trusted
from generator.internal.basics import PathLike, suggest, warn
from generator.internal.configs import FileOptions, validate
from generator.internal.datasets import Dataset
from generator.internal.files import DEFAULT_MEGABYTES, Table, read_table
from generator.internal.results import ResultFolder

# The other spellings are those of R's broom, lifelines and statsmodels.
_ROLES = {
    "parameter": ["parameter", "term|param|name|covariate"],
    "estimate": ["estimate", "coef|coefficient|value|est"],
    "se": ["se", "std.error|std err|standard error|se(coef)"],
    "ci_low": ["ci_low", "conf.low|lower|ci_lower|coef lower 95%"],
    "ci_high": ["ci_high", "conf.high|upper|ci_upper|coef upper 95%"],
    "estimator": ["estimator", "model|method"],
}
_NUMBERS = ("estimate", "se", "ci_low", "ci_high")


def score(
    dataset: Dataset | PathLike,
    estimates: PathLike | pd.DataFrame,
    *,
    out: PathLike | None = None,
    input_megabytes: float = DEFAULT_MEGABYTES,
    **file_options: Any,
) -> Evaluation:
    """Score a table with the columns `parameter` and `estimate`, and optionally `estimator`, `se`, `ci_low`
    and `ci_high`. `file_options` say how to read it, as in `decimal="comma"`."""
    table = read_table(estimates, _ROLES, validate(FileOptions, file_options), input_megabytes)
    dataset = trusted(dataset)
    folder = None if out is None else ResultFolder(out, "score", inputs=[estimates])
    truth = training_data(dataset)[1]
    default_name = "external" if isinstance(estimates, pd.DataFrame) else Path(estimates).stem
    rows = [
        row
        for name, items in _read(table, truth, default_name).items()
        for row in score_estimates(name, items, truth)
    ]
    return conclude(dataset, Trial(rows), folder)


def _read(table: Table, truth: Truth, default_name: str) -> dict[str, list[Estimate]]:
    columns = {
        role: table.need(role) if role in ("parameter", "estimate") else table.find(role) for role in _ROLES
    }
    if unused := [header for header in table.headers if header and header not in columns.values()]:
        warn(f"{table.source}: these columns are not used: {', '.join(unused[:10])}")
    blank = np.full(len(table), np.nan)
    numbers = np.array(
        [table.numbers(name, blanks=True) if (name := columns[role]) else blank for role in _NUMBERS]
    )
    names = table.texts(columns["estimator"]) if columns["estimator"] else [default_name] * len(table)
    spelt: dict[str, str] = {}
    names = [spelt.setdefault(normalize("NFKC", name).casefold().rstrip("."), name) for name in names]
    by_lower_case = {parameter.lower(): parameter for parameter in truth.values}
    found: dict[str, dict[str, Estimate]] = defaultdict(dict)
    for row, (name, given) in enumerate(zip(names, table.texts(table.need("parameter")), strict=True)):
        value, se, low, high = numbers[:, row].tolist()
        parameter = (
            given if given in truth.values else by_lower_case.get(given.lower().removeprefix("model."))
        )
        if parameter is None:
            endings = [key for key in truth.values if key.endswith(f".{given}") and truth.values[key]]
            hint = (
                f"Give its whole path, such as '{endings[0]}'." if endings else suggest(given, truth.values)
            )
            raise table.error(row, f"the dataset has no parameter '{given}'. {hint}")
        if parameter in found[name]:
            raise table.error(
                row, f"{parameter} is given twice. Tell models apart with an 'estimator' column."
            )
        if se < 0 or low > high or np.isnan(low) != np.isnan(high):
            raise table.error(
                row, "se must be at least 0, and an interval needs both ends, with ci_low first"
            )
        found[name][parameter] = Estimate(parameter, value, se, low, high)
    return {name: list(items.values()) for name, items in found.items()}
