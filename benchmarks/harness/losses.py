"""Each estimator's loss in each case and replication of a task. No answer can lose more than `BOUND`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchmarks.harness.study import Replication
from benchmarks.harness.trial import RankingMetric, ranking_metrics
from benchmarks.tasks.recovery import TITLES

BOUND = 1.0
CASE = ["scenario", "case"]
_CELL = [*CASE, "replication"]
_READS_TRUTH = "not ranked: it reads the truth"
_UNSEALED = "not ranked: its predict sees the test split's outcomes"


@dataclass(frozen=True)
class Losses:
    """One task of a leaderboard.

    Attributes:
        table: A row for each scenario, case and replication on offer, and a column for each estimator that
            entered the task. NaN where it gave no answer.
        answers: The estimators' own rows, with `estimator`, `reads_truth` and `covered`.
        unranked: Why an estimator cannot be ranked.
        caveat: What to know about every score of the task.
        constant: The losses of the best constant answers, in the cases that have one and whose truth varies.
        baselines: Built-in models, ranked or not. A model that is clearly behind any of them is not first.
    """

    title: str
    measure: str
    table: pd.DataFrame
    answers: pd.DataFrame
    unranked: dict[str, str]
    caveat: str = ""
    constant: pd.Series = field(default_factory=pd.Series)
    baselines: Sequence[str] = ()


def losses_by_task(replications: Sequence[Replication]) -> Iterator[Losses]:
    """The tasks that at least one estimator entered."""
    estimates = _frame(replications, "scores", "parameter", ["estimate", "truth", "covered"])
    predictions = _frame(
        replications, "predictions", "metric", ["value", "oracle", "floor", "constant", "sealed", "built_in"]
    )
    for title in TITLES:
        cells = _parameter_cells(replications, title)
        if len(answers := _within(estimates, cells)):
            yield _recovery(title, cells, answers)
    for metric in ranking_metrics():
        offered = [
            (item.point.labels["scenario"], metric.name, item.number)
            for item in replications
            if metric.name in item.cases.metrics
        ]
        cells = pd.DataFrame(offered, columns=_CELL).set_index(_CELL)
        if len(answers := _within(predictions, cells)):
            yield _prediction(metric, cells, answers)


def _frame(replications: Sequence[Replication], kind: str, case: str, columns: list[str]) -> pd.DataFrame:
    columns = ["estimator", "reads_truth", *columns]
    rows = [
        (item.point.labels["scenario"], row[case], item.number, *(row.get(column) for column in columns))
        for item in replications
        for row in getattr(item.trial, kind)
    ]
    return pd.DataFrame(rows, columns=[*_CELL, *columns]).set_index(_CELL)


def _within(rows: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.index.isin(cells.index)]


def _by_estimator(answers: pd.DataFrame, column: str, cells: pd.DataFrame) -> pd.DataFrame:
    """`column` with a row for each cell and a column for each estimator. An infinite value is no answer."""
    table = answers.pivot(columns="estimator", values=column).reindex(cells.index).astype(float)
    return table.where(np.isfinite(table))


def _truth_readers(answers: pd.DataFrame) -> dict[str, str]:
    return dict.fromkeys(answers.loc[answers["reads_truth"].astype(bool), "estimator"], _READS_TRUTH)


def _parameter_cells(replications: Sequence[Replication], title: str) -> pd.DataFrame:
    """The truth of each cell, and the unit of its error: the width of the range that it is drawn from."""
    rows = []
    for item in replications:
        ranges = item.point.draws.ranges if item.point.draws else {}
        for parameter, truth in item.cases.parameters[title].items():
            low, high = ranges.get(f"model.{parameter}", (0.0, max(abs(truth), 1.0)))
            rows.append((item.point.labels["scenario"], parameter, item.number, truth, high - low))
    return pd.DataFrame(rows, columns=[*_CELL, "truth", "unit"]).set_index(_CELL)


def _recovery(title: str, cells: pd.DataFrame, answers: pd.DataFrame) -> Losses:
    # An estimate that claims to have no true counterpart has no `truth`, and so is no answer.
    errors = answers.assign(error=(answers["estimate"] - answers["truth"]).abs())
    table = _by_estimator(errors, "error", cells).div(cells["unit"], axis=0).clip(upper=BOUND)
    truths = cells["truth"].groupby(CASE)
    varies = truths.transform("nunique") > 1
    # The median has the least absolute error of all constants.
    constant = ((cells["truth"] - truths.transform("median")).abs() / cells["unit"])[varies]
    fixed = int((truths.nunique() == 1).sum())
    caveat = (
        f"the truth is the same throughout in {fixed} of {truths.ngroups} cases, so reciting it wins there"
    )
    return Losses(
        title, "error / range", table, answers, _truth_readers(answers), caveat if fixed else "", constant
    )


def _prediction(metric: RankingMetric, cells: pd.DataFrame, answers: pd.DataFrame) -> Losses:
    # A model may answer both ways. Then its sealed answers alone count.
    sealed = answers["sealed"].astype(bool)
    answers = answers[(sealed == sealed.groupby(answers["estimator"]).transform("max")).to_numpy()]
    trusted = answers["sealed"].astype(bool) | answers["built_in"].astype(bool)
    unranked = dict.fromkeys(answers.loc[~trusted, "estimator"], _UNSEALED) | _truth_readers(answers)

    sign = -1 if metric.higher_is_better else 1
    values = sign * _by_estimator(answers, "value", cells)
    oracle, floor, constant = (
        sign * _by_estimator(answers, column, cells).median(axis=1)
        for column in ("oracle", "floor", "constant")
    )
    built_in = list(answers.loc[answers["built_in"].astype(bool), "estimator"].unique())
    reference = oracle.fillna(floor)  # or else the best built-in model, which keeps other users' models out
    for stand_ins in (values[built_in], values.drop(columns=list(unranked)), values):
        reference = reference.fillna(stand_ins.min(axis=1))

    def loss(scores: pd.DataFrame) -> pd.DataFrame:
        excess = scores.sub(reference, axis=0).div(reference.abs().clip(lower=1.0), axis=0)
        return BOUND * excess / (1 + excess.abs())

    caveats = [
        f"no oracle in {count} of the scenarios, so {what} stands in for it"
        for what, used in (
            ("the floor", floor.notna()),
            ("the run's best model", floor.isna() & reference.notna()),
        )
        if (count := cells.index[oracle.isna() & used].get_level_values("scenario").nunique())
    ]
    # Where one answer is the best for every question, nobody can beat it, and so nobody need.
    uniform = loss(constant.to_frame()).iloc[:, 0].dropna()
    is_best = (uniform == 0).groupby(CASE).transform("all").astype(bool)
    if count := uniform.index[is_best].get_level_values("scenario").nunique():
        caveats.append(
            f"one answer suits all machines in {count} of the scenarios, so reciting it wins there"
        )
    return Losses(
        metric.title,
        f"{metric.name.partition('.')[2].replace('_', ' ')} lost",
        loss(values),
        answers.assign(covered=None),
        unranked,
        "; ".join(caveats),
        uniform[~is_best],
        baselines=built_in,
    )
