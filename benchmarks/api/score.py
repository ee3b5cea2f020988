"""Scoring estimates and answers that were made elsewhere."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Never, TypeVar
from unicodedata import normalize

import numpy as np
import pandas as pd

from benchmarks.api.answers import answer_roles, holds_answers, score_answers
from benchmarks.api.evaluate import Evaluation, conclude, trusted
from benchmarks.estimators.base import Claim, Estimate
from benchmarks.harness.trial import Trial, training_data
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.recovery import ON_COMPLETE, score_estimates
from generator.config.schema.base import validate
from generator.config.schema.files import (
    DateOrder,
    DecimalMark,
    Delimiter,
    FileOptions,
    TimeUnit,
    given_options,
)
from generator.dataset.dataset import Dataset
from generator.readers.formats.cells import DEFAULT_MEGABYTES
from generator.readers.table import Table, read_table
from generator.results.folder import ResultFolder
from generator.support.errors import suggest, warn
from generator.support.filesystem import PathLike

# The other spellings are those of R's broom, lifelines and statsmodels.
_ROLES = {
    "parameter": ["parameter", "term|param|name|covariate"],
    "estimate": ["estimate", "coef|coefficient|value|est"],
    "se": ["se", "std.error|std err|standard error|se(coef)"],
    "ci_low": ["ci_low", "conf.low|lower|ci_lower|coef lower 95%"],
    "ci_high": ["ci_high", "conf.high|upper|ci_upper|coef upper 95%"],
    "estimator": ["estimator", "model|method"],
    "claim": ["claim"],
}
# The further columns of our own `scores.csv`, which may be scored again.
_OWN = ("exact", "truth", "covered", "reads_truth", "note", "claimed", *ON_COMPLETE)
_CLAIMS: dict[str, Claim] = {"exact": "exact", "approximate": "approximate", "none": "none"}
_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_NUMBERS = ("estimate", "se", "ci_low", "ci_high")

Value = TypeVar("Value")


@dataclass
class _Model:
    """What a table says of one model."""

    estimates: dict[str, Estimate] = field(default_factory=dict)
    unclaimed: set[str] = field(default_factory=set)
    reads_truth: bool = False


def score(
    dataset: Dataset | PathLike,
    estimates: PathLike | pd.DataFrame,
    *,
    out: PathLike | None = None,
    input_megabytes: float = DEFAULT_MEGABYTES,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    delimiter: Delimiter | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    time_unit: TimeUnit | None = None,
    time_scale: float | None = None,
    **file_options: Never,
) -> Evaluation:
    """Score estimates or answers that were made elsewhere, as in R.

    The table has the columns `parameter` and `estimate`, and optionally `estimator`, `se`, `ci_low`, `ci_high`
    and `claim`. A claim is exact, approximate or none, as in `Estimate`. A row without one is taken as
    approximate. In a `scores.csv` of ours, the column `exact` stands for the claim. We cannot see the
    model, so a row that is `exact` is also `claimed`.

    The table may instead answer the questions of `generator.export` in the layout "remaining-life" or
    "pm-count". It then has `machine_id`, optionally `estimator`, and one of `remaining_life`, `q05` to `q95`,
    `pm_count`, or `cost_0` to `cost_20`. These scores are in `predictions`, with `sealed` false.

    Args:
        dataset: A `Dataset`, its folder or its name. One on disk is verified first.
        estimates: The table, as a file or a data frame. How to read a file is worked out where it can be.
        out: A folder for `scores.csv`, `predictions.csv`, `answers.csv` and `report.html`; by default none.
        input_megabytes: The largest file to accept.
        columns: Headers or positions by role, as `{"time": "Hours"}`.
        sheet: The sheet of a workbook.
        header: Whether a row names the columns.
        encoding: The code page of a text file, such as "cp1250".
        delimiter: "comma", "semicolon", "tab", "pipe" or "space".
        decimal: "point" or "comma".
        date_order: "day_first", "month_first" or "year_first".
        time_unit: The unit in which dates and durations count, from "seconds" to "years"; by default "days".
        time_scale: A divisor for all times.
        **file_options: There are no others. A misspelt name gets an error with the nearest one.

    Returns:
        The frames `scores` and `predictions`, as from `evaluate`.

    Raises:
        WearbenchError: If the table cannot be read, or names a parameter or machine that the dataset lacks.

    Examples:
        >>> import benchmarks, generator, pandas as pd
        >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 5})
        >>> mine = pd.DataFrame({"parameter": ["minor.effects.x2"], "estimate": [0.28], "se": [0.02]})
        >>> result = benchmarks.score(data, mine)
        >>> result.scores[["truth", "covered"]].to_numpy().tolist()
        [[0.3, True]]
    """
    options = validate(FileOptions, given_options(FileOptions, locals()) | file_options)
    table = read_table(estimates, _ROLES | answer_roles(), options, input_megabytes)
    table.need_header()
    dataset = trusted(dataset)
    with ResultFolder.optional(out, "score", inputs=[estimates]) as folder:
        default_name = "external" if isinstance(estimates, pd.DataFrame) else Path(estimates).stem
        if holds_answers(table):
            return conclude(dataset, score_answers(dataset, table, _names(table, default_name)), folder)
        truth = training_data(dataset)[1]
        rows = [
            row
            for name, model in _read(table, truth, default_name).items()
            for row in score_estimates(
                name,
                list(model.estimates.values()),
                truth,
                model.reads_truth,
                unclaimed=model.unclaimed,
            )
        ]
        return conclude(dataset, Trial(rows), folder)


def _names(table: Table, default: str) -> list[str]:
    """The model of each row, as it is first spelt."""
    names = table.texts(column) if (column := table.find("estimator")) else [default] * len(table)
    spelt: dict[str, str] = {}
    return [spelt.setdefault(normalize("NFKC", name).casefold().rstrip("."), name) for name in names]


def _read(table: Table, truth: Truth, default_name: str) -> dict[str, _Model]:
    columns = {
        role: table.need(role) if role in ("parameter", "estimate") else table.find(role) for role in _ROLES
    }
    own = _OWN if {"exact", "truth"} <= set(table.headers) else ("exact",) * (not columns["claim"])
    if unused := [header for header in table.headers if header and header not in (*columns.values(), *own)]:
        warn(f"{table.source}: these columns are not used: {', '.join(unused[:10])}")
    blank = np.full(len(table), np.nan)
    numbers = np.array(
        [table.numbers(name, blanks=True) if (name := columns[role]) else blank for role in _NUMBERS]
    )
    names = _names(table, default_name)
    by_lower_case = {parameter.lower(): parameter for parameter in truth.values}
    claims = _claims(table, columns["claim"])
    reads_truth = _words(table, "reads_truth" if "reads_truth" in own else None, _FLAGS)
    notes = (
        table.texts("note", blanks=True) if "note" in own and "note" in table.headers else [""] * len(table)
    )
    found: dict[str, _Model] = defaultdict(_Model)
    for row, (name, given) in enumerate(zip(names, table.texts(table.need("parameter")), strict=True)):
        value, se, low, high = numbers[:, row].tolist()
        known = given in truth.values or given in truth.frailties or claims[row] == "none"
        parameter = given if known else by_lower_case.get(given.lower().removeprefix("model."))
        if parameter is None:
            endings = [key for key in truth.values if key.endswith(f".{given}") and truth.values[key]]
            hint = (
                f"Give its whole path, such as '{endings[0]}'." if endings else suggest(given, truth.values)
            )
            raise table.error(row, f"the dataset has no parameter '{given}'. {hint}")
        model = found[name]
        if parameter in model.estimates:
            raise table.error(
                row, f"{parameter} is given twice. Tell models apart with an 'estimator' column."
            )
        if se < 0 or low > high or np.isnan(low) != np.isnan(high):
            raise table.error(
                row, "se must be at least 0, and an interval needs both ends, with ci_low first"
            )
        why_missing = notes[row] if np.isnan(value) else ""
        claim = claims[row] or "approximate"
        model.estimates[parameter] = Estimate(parameter, value, se, low, high, claim, why_missing)
        model.reads_truth |= bool(reads_truth[row])
        if claims[row] is None:
            model.unclaimed.add(parameter)
    return found


def _claims(table: Table, column: str | None) -> list[Claim | None]:
    if column:
        return _words(table, column, _CLAIMS)
    exact = _words(table, "exact", _FLAGS)
    claims: list[Claim | None] = [
        None if flag is None else "exact" if flag else "approximate" for flag in exact
    ]
    if "truth" not in table.headers:
        return claims
    unscored = np.isnan(table.numbers("truth", blanks=True))
    return ["none" if claim and blank else claim for claim, blank in zip(claims, unscored, strict=True)]


def _words(table: Table, column: str | None, meanings: Mapping[str, Value]) -> list[Value | None]:
    """A column that holds one of a few words; None for an empty cell, or if there is no such column."""
    if column is None or column not in table.headers:
        return [None] * len(table)
    # Read as cells, since to the reader of labels "none" is a missing value.
    words = [str(cell).strip().lower() for cell in table.cells(column)]
    for row, word in enumerate(words):
        if word not in (*meanings, "", "na", "nan"):
            raise table.error(row, f"'{column}' cannot be '{word[:40]}'. {suggest(word, meanings)}")
    return [meanings.get(word) for word in words]
