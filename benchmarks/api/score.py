"""Scoring estimates and answers that were made elsewhere."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Never, TypeVar
from unicodedata import normalize

import numpy as np
import pandas as pd

from benchmarks.api.answers import answer_roles, holds_answers, score_answers
from benchmarks.api.evaluate import Evaluation, conclude, trusted
from benchmarks.estimators.base import Claim, Estimate
from benchmarks.harness.study import Point, Replication, Study, collect, numbered
from benchmarks.harness.trial import Trial, cases_of, training_data
from benchmarks.oracle.truth import Truth
from benchmarks.reports import presentations
from benchmarks.result import EVERYTHING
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
from generator.dataset.replications import replication_seed, study_config
from generator.readers.formats.cells import DEFAULT_MEGABYTES
from generator.readers.table import Table, read_table
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError, suggest, warn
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
_REPLICATION = {"replication": ["replication", "replicate|rep"]}
_SEED_TOLERANCE = 1e-2  # relative, since a spreadsheet saves what it shows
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
    replications: int | None = None,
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
) -> Evaluation | Study:
    """Score estimates or answers that were made elsewhere, as in R.

    The table has the columns `parameter` and `estimate`, and optionally `estimator`, `se`, `ci_low`, `ci_high`
    and `claim`. A claim is exact, approximate or none, as in `Estimate`. A row without one is taken as
    approximate. In a `scores.csv` of ours, the column `exact` stands for the claim. We cannot see the
    model, so a row that is `exact` is also `claimed`.

    The table may instead answer the questions of `generator.export` in the layout "remaining-life" or
    "pm-count". It then has `machine_id`, optionally `estimator`, and one of `remaining_life`, `q05` to `q95`,
    `pm_count`, or `cost_0` to `cost_20`. These scores are in `predictions`, with `sealed` false.

    With `replications`, the estimates are from the datasets of `generator.export(..., replications=)`, and a
    column `replication` says from which. One without an estimate counts as failed. A column `seed` is checked.

    Args:
        dataset: A `Dataset`, its folder or its name. One on disk is verified first.
        estimates: The table, as a file or a data frame. How to read a file is worked out where it can be.
        replications: How many were exported. The table cannot tell, since the last ones may have failed.
        out: A folder for the result's tables and `report.html`; by default nothing is written.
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
        The frames `scores` and `predictions`, as from `evaluate`. With `replications`, the frames `summary`
        and `estimates`, as from `study`.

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
    table = read_table(estimates, _ROLES | _REPLICATION | answer_roles(), options, input_megabytes)
    table.need_header()
    dataset = trusted(dataset)
    default_name = "external" if isinstance(estimates, pd.DataFrame) else Path(estimates).stem
    if replications is not None:
        point = Point({}, study_config(dataset), numbered(replications))
        with ResultFolder.optional(out, "pooled score", inputs=[estimates]) as folder:
            return _pool(dataset, point, table, default_name, folder)
    with ResultFolder.optional(out, "score", inputs=[estimates]) as folder:
        if holds_answers(table):
            return conclude(dataset, score_answers(dataset, table, _names(table, default_name)), folder)
        if "replication" in (headers := {header.lower(): header for header in table.headers}):
            advice = (
                "To pool a study, say how many were exported: --replications N, or replications=N in Python."
            )
            if len(set(table.cells(headers["replication"]))) > 1:
                raise WearbenchError(f"{table.source}: has several replications. {advice}")
            warn(f"{table.source}: its one replication is taken to be this very dataset. {advice}")
        truth = training_data(dataset)[1]
        return conclude(dataset, _trial(_read(table, truth, default_name)[None], truth), folder)


def _trial(models: Mapping[str, _Model], truth: Truth) -> Trial:
    rows = [
        row
        for name, model in models.items()
        for row in score_estimates(
            name, list(model.estimates.values()), truth, model.reads_truth, unclaimed=model.unclaimed
        )
    ]
    return Trial(rows)


def _pool(
    dataset: Dataset, point: Point, table: Table, default_name: str, folder: ResultFolder | None
) -> Study:
    """Every replication has the dataset's own true parameters, so none is simulated."""
    if holds_answers(table):
        raise WearbenchError(
            f"{table.source}: replications pools estimates of parameters, not answers to a task"
        )
    truth, cases = training_data(dataset)[1], cases_of(dataset)
    found = _read(table, truth, default_name, _replications(table, point))
    if absent := [number for number in point.replications if number not in found]:
        warn(
            f"{table.source}: no row for {len(absent):,} of {len(point.replications):,} replications, "
            f"which count as failed. The first is {absent[0]}."
        )
    study = collect([[Replication(point, n, cases, _trial(found[n], truth)) for n in point.replications]])
    if folder:
        from benchmarks.reports.pages import study_page

        folder.write_tables(summary=study.summary, estimates=study.estimates, predictions=study.predictions)
        folder.write("report.html", study_page([point], study))
    return study._shown_as(presentations.of_study([point], EVERYTHING))


def _replications(table: Table, point: Point) -> list[int]:
    """The replication of each row."""
    given, last = table.numbers(table.need("replication")), point.replications[-1]
    for row in np.flatnonzero((given < 1) | (given > last) | (given % 1 != 0)):
        raise table.error(
            int(row), f"there is no replication {given[row]:.15g}. They count from 1 to {last}."
        )
    numbers = [int(number) for number in given]
    if "seed" in table.headers:
        seeds = {number: replication_seed(point.config.run.seed, number) for number in set(numbers)}
        ratios = table.numbers("seed", blanks=True) / [seeds[number] for number in numbers]
        for row in np.flatnonzero(np.abs(ratios - 1) > _SEED_TOLERANCE):
            raise table.error(
                int(row),
                f"replication {numbers[row]} has the seed {seeds[numbers[row]]}, not this one. "
                "Are these the estimates of another study?",
            )
    return numbers


def _names(table: Table, default: str) -> list[str]:
    """The model of each row, as it is first spelt."""
    names = table.texts(column) if (column := table.find("estimator")) else [default] * len(table)
    spelt: dict[str, str] = {}
    return [spelt.setdefault(normalize("NFKC", name).casefold().rstrip("."), name) for name in names]


def _read(
    table: Table, truth: Truth, default_name: str, replications: Sequence[int] = ()
) -> dict[int | None, dict[str, _Model]]:
    """The models of each replication, or of None. `replications` has that of each row."""
    columns = {
        role: table.need(role) if role in ("parameter", "estimate") else table.find(role) for role in _ROLES
    }
    own = _OWN if {"exact", "truth"} <= set(table.headers) else ("exact",) * (not columns["claim"])
    used = (*columns.values(), *own, *((table.find("replication"), "seed") if replications else ()))
    if unused := [header for header in table.headers if header and header not in used]:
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
    found: dict[int | None, dict[str, _Model]] = defaultdict(lambda: defaultdict(_Model))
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
        number = replications[row] if replications else None
        model = found[number][name]
        if parameter in model.estimates:
            where = f" in replication {number}" if number else ""
            raise table.error(
                row, f"{parameter} is given twice{where}. Tell models apart with an 'estimator' column."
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
