"""A few plain sentences that open a result, on the terminal, on a page and in a notebook.

They are plain text, and hold users' names as they are: whoever puts them in a page escapes them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy

from benchmarks.estimators.base import FAILED
from benchmarks.estimators.registry import built_in
from benchmarks.fitting.newton import Z95
from benchmarks.harness.cases import RankingMetric, ranking_metrics
from benchmarks.reports.cells import number, point_titles, sentence

_MISS = 0.05  # the share of right intervals that miss
_FALSE_ALARM = 0.001  # the chance of calling any of a result's right models wrong
_FAR = 5.0  # standard errors
_NAMED = 4  # a longer list ends in "and N more"
_NOTHING = "Nothing here has a true value or an oracle to be compared with."


def of_evaluation(scores: pd.DataFrame, predictions: pd.DataFrame) -> list[str]:
    """For the frames of `evaluate` and `score`, or those of one replication of a study."""
    scores = scores.assign(off=_standard_errors_off(scores))
    found = [*_contrast(scores), *_exact_intervals(scores), *_forecasts(predictions)]
    return [*found, *_missing_estimates(scores), *_missing_forecasts(predictions)] or [_NOTHING]


def of_study(summary: pd.DataFrame, predictions: pd.DataFrame) -> list[str]:
    """For the frames of `study`, with or without a sweep."""
    found = [*_biases(summary), *_coverage(summary)]
    if len(predictions):
        where = places(predictions)
        found += _forecasts(predictions[where == where.iloc[-1]], f", on average{where.iloc[-1]}")
    return [*found, *_failed_replications(summary, predictions)] or [_NOTHING]


def of_suite(leaderboard: pd.DataFrame) -> list[str]:
    """For the leaderboard of `suite`."""
    if leaderboard.empty:
        return ["No estimator answered a task that is ranked."]
    tasks = defaultdict(list)
    for task, rows in leaderboard.groupby("task", sort=False):
        tasks[_verdict(rows)].append(str(task))
    found = [f"{sentence(_listed(titles, len(titles)))}: {verdict}." for verdict, titles in tasks.items()]
    if leaderboard["confidence"].min() < 1 - _MISS:
        found.insert(0, "There are too few replications to trust the ranks: the order may be chance.")
    if readers := _names(leaderboard[leaderboard["reads_truth"].astype(bool)]):
        found.append(f"Not ranked, for reading the truth: {_listed(readers)}.")
    worst = leaderboard.groupby("estimator", sort=False)["failed_share"].max()
    if failing := [f"{name} (up to {_percent(share)})" for name, share in worst[worst > 0].items()]:
        found.append(f"Some answers to a task are missing, and count as the worst, from {_listed(failing)}.")
    return found


def _listed(items: Iterable[str], most: int = _NAMED) -> str:
    words = list(items)
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _names(rows: pd.DataFrame) -> list[str]:
    return [str(name) for name in rows["estimator"].unique()]


def _percent(share: float) -> str:
    """Never rounded to none or all."""
    return f"{100 * share:.{3 if share < 0.999 else 6}g} %"


def _labelled(row: pd.Series) -> str:
    kind = "exact" if row["exact"] else "approximate"
    return f"{row['estimator']} ({kind}{', reads truth' if row['reads_truth'] else ''})"


def is_built_in(frame: pd.DataFrame) -> pd.Series:
    return frame["estimator"].isin([kind.name for kind in built_in()])


def places(frame: pd.DataFrame) -> pd.Series:
    """For each row, " at " and its point of the sweep, if there is one."""
    return pd.Series([title and f" at {title}" for title in point_titles(frame)], frame.index, dtype=object)


def digits_to_tell(*values: float) -> int:
    """The fewest digits, from three, that keep different values different."""
    distinct = {value for value in values if np.isfinite(value)}
    return next((n for n in range(3, 10) if len({number(v, n) for v in distinct}) == len(distinct)), 10)


def missed(scores: pd.DataFrame) -> pd.Series:
    """Whether each row has an interval, and that leaves out the truth."""
    return scores["covered"].eq(False).fillna(False).astype(bool)


def _standard_errors_off(scores: pd.DataFrame) -> pd.Series:
    """How far a missed truth is from the estimate, by the interval's arm on that side. 0 if it is not missed."""
    error = scores["truth"] - scores["estimate"]
    arm = scores["ci_high"].where(error > 0, scores["ci_low"]) - scores["estimate"]
    return (Z95 * error / arm).abs().where(missed(scores)).fillna(0)


def _finds(row: pd.Series) -> str:
    """Rounded to the first digit of the standard error, unless that would hide a miss."""
    values = row[["estimate", "ci_low", "ci_high"]].astype(float)
    if pd.isna(row["covered"]):
        return f"{_labelled(row)} finds {number(values['estimate'])}"
    digits = digits_to_tell(row["truth"], row["ci_low"], row["ci_high"])
    if 0 < (se := (row["ci_high"] - row["ci_low"]) / (2 * Z95)) < np.inf:
        rounded = values.round(-int(np.floor(np.log10(se)))) + 0.0
        if (rounded["ci_low"] <= row["truth"] <= rounded["ci_high"]) == row["covered"]:
            values, digits = rounded, 10
    estimate, low, high = (number(value, digits) for value in values)
    return f"{_labelled(row)} finds {estimate} ({low} to {high}){'' if row['covered'] else ', a miss'}"


def _example(wrong: pd.DataFrame) -> pd.Series:
    """The worst row of the first estimator that is far off, or else the worst of all."""
    if len(far := wrong[wrong["off"] > _FAR]):
        wrong = far[far["estimator"] == far["estimator"].iloc[0]]
    return wrong.iloc[wrong["off"].argmax()]


def _beside_an_exact_one(rows: pd.DataFrame, wrong: pd.Series) -> list[pd.Series]:
    """`wrong`, after the first other exact estimator of its parameter. Taking the closest would flatter them."""
    others = rows[(rows["parameter"] == wrong["parameter"]) & (rows["estimator"] != wrong["estimator"])]
    exact = others[others["exact"].astype(bool)].sort_values("reads_truth", kind="stable")
    return [*(row for _, row in exact.head(1).iterrows()), wrong]


def _contrast(scores: pd.DataFrame) -> Iterator[str]:
    """A miss that is too wide for chance, of an approximate estimator and of one that claims to be exact."""
    answered = scores[np.isfinite(scores["estimate"]) & scores["truth"].notna()]
    for _, far in answered[answered["off"] > _FAR].groupby("exact"):
        row = _example(far)
        text = "; ".join(map(_finds, _beside_an_exact_one(answered, row)))
        others = [name for name in _names(far) if name != row["estimator"]]
        also = f" Also far off somewhere: {_listed(others)}." if others else ""
        yield f"The true {row['parameter']} is {number(row['truth'], 6)}: {text} too wide for chance.{also}"


def _exact_intervals(scores: pd.DataFrame) -> Iterator[str]:
    judged = scores[scores["covered"].notna()].astype({"covered": bool, "exact": bool})
    exact, approximate = judged[judged["exact"]], judged[~judged["exact"]]
    if len(exact):
        text = f"Exact 95 % intervals that cover the truth: {exact['covered'].sum()} of {len(exact)}."
        text += " One in twenty misses by chance."
        counts = (~exact["covered"]).groupby(exact["estimator"], sort=False).agg(["sum", "size"])
        unlikely = scipy.special.bdtrc(counts["sum"] - 1, counts["size"], _MISS) < _FALSE_ALARM / len(counts)
        if many := [f"{name} ({k} of {n})" for name, (k, n) in counts[unlikely].iterrows()]:
            text += f" Many more miss for {_listed(many)}; a study tells chance from bias."
        if len(readers := exact[exact["reads_truth"].astype(bool)]):
            text += f" Models that read the truth gave {len(readers)} of the {len(exact)}."
        yield text
    elif len(approximate):
        yield (
            f"95 % intervals that cover the truth: {approximate['covered'].sum()} of {len(approximate)}. "
            "All are from approximate models, which need not cover it."
        )
    elif len(bare := scores[np.isfinite(scores["estimate"]) & scores["truth"].notna()]):
        yield f"Estimates with a true value: {len(bare)}. None has an interval, so chance cannot be told from bias."


def _missing_estimates(scores: pd.DataFrame) -> Iterator[str]:
    missing = scores[~np.isfinite(scores["estimate"])]
    failed = missing["note"].astype(str).str.startswith(FAILED)
    if failed.any():
        names = _names(missing[failed])
        yield f"A fit failed for {len(names)} of {len(_names(scores))} estimators: {_listed(names)}."
    if len(counts := missing[~failed].groupby("estimator", sort=False).size()):
        yield f"Parameters without an estimate: {_listed(f'{n} of {name}' for name, n in counts.items())}."


def _missing_forecasts(predictions: pd.DataFrame) -> Iterator[str]:
    failed = predictions["value"].isna() & predictions["note"].astype(str).str.startswith(FAILED)
    if failed.any():
        yield f"A forecast failed for {_listed(_names(predictions[failed]))}."


def _forecasts(predictions: pd.DataFrame, where: str = "") -> Iterator[str]:
    """Each ranking metric that a user's model entered, and at least one sealed and one not."""
    metrics = {metric.name: metric for metric in ranking_metrics()}
    scored = predictions[predictions["metric"].isin(metrics) & predictions["value"].notna()]
    for sealed in (True, False):
        groups = [rows for _, rows in scored[scored["sealed"] == sealed].groupby("metric", sort=False)]
        with_reference = [rows for rows in groups if rows[["oracle", "floor"]].notna().any(axis=None)]
        with_reference.sort(key=lambda rows: (rows["oracle"].isna().all(), -len(rows)))
        for rows in [rows for rows in groups if not is_built_in(rows).all()] or with_reference[:1]:
            yield _forecast(metrics[rows["metric"].iloc[0]], rows, sealed, where)


def _forecast(metric: RankingMetric, rows: pd.DataFrame, sealed: bool, where: str) -> str:
    """It names no winner, since the frames do not hold the error of a difference between two models."""
    rows = rows.sort_values("value", ascending=not metric.higher_is_better, kind="stable")
    values = rows["value"].map(number)
    names = defaultdict(list)
    # Of many, the best, the worst and the user's own, who comes first among equals.
    named = values.isin(values.iloc[[0, -1]]) | ~is_built_in(rows) | (values.nunique() <= 3)
    for (_, row), value, ours in zip(
        rows[named].iterrows(), values[named], is_built_in(rows)[named], strict=True
    ):
        remarks = ["reads truth"] if row["reads_truth"] else []
        if row.get("failed", 0):
            remarks.append(f"without {row['failed']} failed")
        names[value].append((ours, row["estimator"] + (f" ({', '.join(remarks)})" if remarks else "")))
    scores = [
        f"{value} for {_listed((name for _, name in sorted(tied)), 2)}" for value, tied in names.items()
    ]
    text = "; ".join(scores) + ("" if named.all() else f"; {(~named).sum()} more in between")
    measure = metric.name.partition(".")[2].replace("_", " ")
    better = "higher" if metric.higher_is_better else "lower"
    about = f"{measure}{where}; {better} is better{'' if sealed else '; not sealed'}"
    return f"{sentence(metric.title)} ({about}): {text}. {_reference(metric, rows, sealed)}"


def _reference(metric: RankingMetric, rows: pd.DataFrame, sealed: bool) -> str:
    fullest = rows.iloc[rows["replications"].argmax() if "replications" in rows else 0]
    oracle, floor = fullest["oracle"], fullest["floor"]
    if pd.isna(bound := floor if pd.isna(oracle) else oracle):
        return "There is no oracle to compare with."
    if pd.isna(oracle):
        text = f"There is no oracle; one who also knows the hidden state scores {number(floor)}."
    elif sealed:
        text = f"The best possible forecast, the oracle's, scores {number(oracle)}."
    else:
        text = f"The true model scores {number(oracle)}."
    best = rows["value"].iloc[0]
    if number(best) != number(bound) and (best > bound) == metric.higher_is_better:
        text += f" To beat that takes luck, or a look at the {'truth' if sealed else 'outcomes'}."
    return text


def _biases(summary: pd.DataFrame) -> Iterator[str]:
    """A bias that is both beyond Monte Carlo error and large beside the spread of the estimates."""
    rows = summary.assign(where=places(summary), fits=summary["replications"] - summary["failed"])
    rows = rows[rows["bias"].notna()]
    if rows.empty:
        return
    size, fits = rows["bias"].abs(), rows["fits"].astype(float)
    critical = -scipy.special.stdtrit(fits - 1, _FALSE_ALARM / 2 / len(rows))
    rows = rows.assign(off=size / rows["empirical_se"])
    clear = (size > critical * rows["bias_mcse"]) & (rows["off"] > 1) & (size > 1e-6 * rows["truth"].abs())
    for _, biased in rows[clear].groupby("exact"):
        row = _example(biased)
        shown = _beside_an_exact_one(rows[rows["where"] == row["where"]], row)
        digits = digits_to_tell(row["truth"], row["truth"] + row["bias"])
        text = "; ".join(_averages(item, digits) for item in shown)
        truth = f"{'averages' if row['truth_sd'] > 0 else 'is'} {number(row['truth'], digits + 1)}"
        others = [name for name in _names(biased) if name != row["estimator"]]
        also = f" Also clearly biased somewhere: {_listed(others)}." if others else ""
        yield f"The true {row['parameter']} {truth}{row['where']}: {text}, a clear bias.{also}"


def _averages(row: pd.Series, digits: int) -> str:
    covers = "" if pd.isna(row["coverage"]) else f" (coverage {_percent(row['coverage'])})"
    return f"{_labelled(row)} averages {number(row['truth'] + row['bias'], digits)}{covers}"


def undercovered(summary: pd.DataFrame) -> pd.Series:
    """Which rows of a study cover the truth less than 95 % of the time, beyond what chance does to so many rows."""
    count = summary["intervals"].astype(int)
    misses = ((1 - summary["coverage"].astype(float).fillna(1)) * count).round().astype(int)
    chance = scipy.special.bdtrc(misses - 1, count, _MISS)
    return (misses > 0) & (chance < _FALSE_ALARM / max((count > 0).sum(), 1))


def _coverage(summary: pd.DataFrame) -> Iterator[str]:
    rows = summary.assign(where=places(summary), low=undercovered(summary))
    rows = rows[rows["intervals"] > 0]
    kind = "exact" if rows["exact"].any() else "approximate"
    if (rows := rows[rows["exact"] == (kind == "exact")]).empty:
        if summary["bias"].notna().any():
            yield "No estimate has an interval, so there is no coverage."
        return
    share = np.average(rows["coverage"], weights=rows["intervals"])
    text = f"The 95 % intervals of {kind} models cover the truth {_percent(share)} of the time"
    if readers := _names(rows[rows["reads_truth"].astype(bool)]):
        text += f", counting models that read the truth ({_listed(readers)})"
    if (low := rows[rows["low"]]).empty:
        yield f"{text}. With {rows['replications'].max():,} replications, none is clearly too low."
        return
    worst = low.iloc[low["coverage"].argmin()]
    yield (
        f"{text}. Clearly too low: {len(low)} of {len(rows)}, down to {_percent(worst['coverage'])} for "
        f"{worst['estimator']}'s {worst['parameter']}{worst['where']}."
    )


def _failed_replications(summary: pd.DataFrame, predictions: pd.DataFrame) -> Iterator[str]:
    asked = predictions["replications"] + predictions["failed"]
    # A metric that a model never has, for a reason that its note gives, is no failure.
    crashed = (predictions["replications"] > 0) | predictions["note"].astype(str).str.startswith(FAILED)
    for what, rows in (
        ("an estimate", summary),
        ("a forecast", predictions.assign(replications=asked)[crashed.astype(bool)]),
    ):
        worst: Any = rows[rows["failed"] > 0].sort_values("failed", ascending=False, kind="stable")
        if counts := [
            f"{row.estimator} (up to {row.failed:,} of {row.replications:,})"
            for row in worst.drop_duplicates("estimator").itertuples()
        ]:
            yield f"Replications that lack {what}, and are left out of its means: {_listed(counts)}."


def _verdict(rows: pd.DataFrame) -> str:
    ranked = rows[rows["rank"].notna()]
    first = _names(ranked[ranked["rank"] == 1])
    if not first:
        return "no model ranks first" if len(ranked) else "no model is ranked"
    if len(first) > 1:
        return f"{_listed(first)} tie for first"
    return f"{first[0]} ranks first" if len(ranked) > 1 else f"{first[0]} is the only ranked model"
