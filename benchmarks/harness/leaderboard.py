"""Ranking estimators over the scenarios of a suite, task by task.

Intervals invert the sign-flip test, by Hartigan's (1969) subsample means. If n independent values are symmetric
about their centre, the means of their 2^n − 1 subsets cut the line into 2^n pieces that are equally likely to
hold it. For skewed values that holds as n grows.

Unlike a t interval, neither end can fall when a value rises. Under a t interval, a model that is slightly
but surely behind could crash once, and so widen its interval into a tie.

Failing cannot help. A missing answer is charged the bound of the loss, the score is a mean of losses with
fixed weights, and each rule that puts one estimator behind another still holds when its losses rise.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness.losses import BOUND, CASE, Losses
from generator.support.arrays import Array

_ALL_SUBSETS_UP_TO = 12  # values; beyond that, as many random subsets as twelve values have
_TAIL = 0.025
COLUMNS = [
    *("task", "rank", "estimator", "measure", "score", "coverage", "failed_share", "cases", "cases_offered"),
    *("reads_truth", "score_low", "score_high", "behind", "behind_low", "behind_high", "confidence"),
    *("intervals", "note"),
]
_DECIMALS = 8  # two fits of one model differ by less, and should tie
_MOST_BATCHES = 1_000


def leaderboard(tasks: Iterable[Losses]) -> pd.DataFrame:
    """A row for each task and estimator. Lower scores are better."""
    rows = [row for losses in tasks for row in _rows(losses)]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})


def _rows(losses: Losses) -> list[dict[str, Any]]:
    charged = losses.table.fillna(BOUND)
    batches = _batches(charged)
    names = list(batches.mean().sort_values(kind="stable").index)
    silent = {name: "not ranked: it gave no answer" for name in names if losses.table[name].isna().all()}
    unranked = silent | losses.unranked
    ranked = [name for name in names if name not in unranked]
    uninformed = _uninformed(charged, losses.constant)
    ranks = _ranks(batches[ranked], uninformed)
    remarks = dict.fromkeys(
        uninformed, "no better than constant answers here, counting 1 for each that it lacks"
    )
    for name in (name for name in ranked if ranks[name] == 1):
        if ahead := [other for other in losses.baselines if _clearly_behind(batches[name], batches[other])]:
            ranks[name], remarks[name] = 2, f"clearly behind {ahead[0]}, which is not ranked"
    rows = []
    for name in sorted(names, key=lambda name: ranks.get(name, np.inf)):
        rows.append(
            {
                "task": losses.title,
                "rank": ranks.get(name),
                "estimator": name,
                "measure": losses.measure,
                **_with_interval("score", batches[name]),
                **(_with_interval("behind", batches[name] - batches[ranked[0]]) if ranked else {}),
                "confidence": confidence(len(batches)),
                **_completeness(losses, name),
                "note": "; ".join(filter(None, [(remarks | unranked).get(name), losses.caveat])),
            }
        )
    return rows


def _batches(losses: pd.DataFrame) -> pd.DataFrame:
    """Each estimator's mean loss over the cases, in independent rows.

    Scenarios share their seeds, so a row holds one replication of all of them. A scenario with more
    replications than another deals its further ones over the rows.
    """
    count = min(int(losses.groupby(CASE).size().min()), _MOST_BATCHES)
    batch = (losses.index.get_level_values("replication") - 1) % count
    return losses.groupby([*CASE, batch]).mean().groupby("replication").mean()


def _uninformed(losses: pd.DataFrame, constant: pd.Series) -> set[str]:
    """The estimators that do not beat the best constant answers. No reciter can, however lucky."""
    if constant.empty:
        return set()
    gain = losses.loc[constant.index].rsub(constant, axis=0).groupby(CASE).mean().mean()
    return set(gain.index[gain.round(_DECIMALS) <= 0])


def _ranks(batches: pd.DataFrame, uninformed: set[str]) -> dict[str, int]:
    """One more than the number of estimators ahead. The uninformed are behind all others, and never first."""

    def is_behind(name: str, other: str) -> bool:
        if (name in uninformed) != (other in uninformed):
            return name in uninformed
        return _clearly_behind(batches[name], batches[other])

    names = list(batches.columns)
    return {
        name: max(1 + sum(is_behind(name, other) for other in names), 2 if name in uninformed else 1)
        for name in names
    }


def _clearly_behind(own: pd.Series, other: pd.Series) -> bool:
    """Whether the interval of the gap stays at or above 0. So a copy of a model that sometimes fails is behind it."""
    gaps = (own - other).round(_DECIMALS).to_numpy()
    return bool(gaps.mean() > 0 and mean_interval(gaps)[0] >= 0)


def _with_interval(column: str, values: pd.Series) -> dict[str, float]:
    low, high = mean_interval(values.to_numpy()) if len(values) > 1 else (np.nan, np.nan)
    return {column: values.mean(), f"{column}_low": low, f"{column}_high": high}


def _completeness(losses: Losses, name: str) -> dict[str, Any]:
    """How much of the task an estimator answered, and how its own intervals did."""
    answered = losses.table[name].notna().groupby(CASE).mean()
    own = losses.answers[losses.answers["estimator"] == name]
    covered = own["covered"].dropna().astype(bool)
    return {
        "coverage": covered.mean(),
        "intervals": len(covered),
        "failed_share": 1 - answered[answered > 0].mean() if answered.any() else 1.0,
        "cases": int((answered > 0).sum()),
        "cases_offered": len(answered),
        "reads_truth": bool(own["reads_truth"].any()),
    }


def mean_interval(values: Array) -> tuple[float, float]:
    means = np.sort(_subset_weights(len(values)) @ values)
    cut = _cut(len(means))
    return float(means[cut - 1]), float(means[-cut])


def confidence(count: int) -> float:
    """At least 0.95 from six values on. With fewer, the interval is their range, which holds less often."""
    subsets = len(_subset_weights(count))
    return min(0.95, 1 - 2 * _cut(subsets) / (subsets + 1))


def _cut(subsets: int) -> int:
    return max(1, int(_TAIL * (subsets + 1)))


@lru_cache(maxsize=4)
def _subset_weights(count: int) -> Array:
    """A row for each subset, that averages its members."""
    if count <= _ALL_SUBSETS_UP_TO:
        members = (np.arange(1, 2**count)[:, None] >> np.arange(count)) & 1
    else:
        members = np.random.default_rng(0).integers(2, size=(2**_ALL_SUBSETS_UP_TO - 1, count))
        members = members[members.any(axis=1)]
    return members / members.sum(axis=1, keepdims=True)
