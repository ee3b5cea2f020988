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
from benchmarks.harness.trial import RankingMetric, ranking_metrics
from benchmarks.numerics.newton import Z95
from benchmarks.reports import price
from benchmarks.reports.cells import (
    APPROXIMATE,
    CLAIMS,
    EXACT,
    kinds,
    number,
    on_complete,
    paired_error,
    point_titles,
    sentence,
)
from benchmarks.result import EVERYTHING, Focus

_ALPHA = 0.05  # the fraction of correct intervals that miss
_FAMILYWISE_ALPHA = 0.001  # the chance of flagging any correct model of a result, by Bonferroni's correction
_FAR_SES = 5.0  # standard errors
_NAMED = 4  # a longer list ends in "and N more"
_UNCHECKED = "We cannot check a claim to be exact, so it is not pooled with exact models."
_COST = "pm_timing.cost"
_NOTHING = "Nothing here has a true value or an oracle to be compared with."


def of_evaluation(scores: pd.DataFrame, predictions: pd.DataFrame, focus: Focus = EVERYTHING) -> list[str]:
    """For the frames of `evaluate` and `score`, or those of one replication of a study."""
    scores = scores.assign(off=_standard_errors_off(scores), kind=kinds(scores), named=focus.on(scores))
    early = scores["named"] | (scores["kind"] == EXACT)
    recovery = [*_contrast(scores, scores["named"]), *_own_intervals(scores)]
    recovery += [*_contrast(scores, early & ~scores["named"]), *_pooled_intervals(scores)]
    ran = {*focus.ran, *_names(scores), *_names(predictions)}
    return [
        *_failed_fits(scores, len(ran)),
        *_missing_forecasts(predictions),
        *_policy_costs(predictions),
        *_moved_estimate(scores),
        *_worsened_forecasts(predictions),
        *_in_order(recovery, list(_forecasts(predictions, focus)), scores, focus),
        *_contrast(scores, ~early),
        *_missing_estimates(scores),
    ] or [_NOTHING]


def of_study(summary: pd.DataFrame, predictions: pd.DataFrame, focus: Focus = EVERYTHING) -> list[str]:
    """For the frames of `study`, with or without a sweep."""
    rows = _judged(summary).assign(named=focus.on(summary))
    early = rows["named"] | (rows["kind"] == EXACT)
    recovery = [*_contradicted(rows), *_biases(rows, rows["named"]), *_own_coverage(rows)]
    recovery += [*_biases(rows, early & ~rows["named"]), *_pooled_coverage(rows)]
    forecasts: list[str] = []
    costs: list[str] = []
    if len(predictions):
        where = places(predictions)
        forecasts += _forecasts(predictions[where == where.iloc[-1]], focus, f", on average{where.iloc[-1]}")
        costs += _policy_costs(predictions[where == where.iloc[-1]], f", on average{where.iloc[-1]}")
    failed = summary["failed"] > summary["unidentified"]
    return [
        *_lacking("an estimate", summary[failed]),
        *_lacking("a forecast", _crashed(predictions)),
        *costs,
        *_added_bias(rows),
        *_worsened_forecasts(predictions),
        *_in_order(recovery, forecasts, rows, focus),
        *_biases(rows, ~early),
        *_lacking("an identified estimate", summary[~failed]),
    ] or [_NOTHING]


def of_suite(
    leaderboard: pd.DataFrame,
    summary: pd.DataFrame | None = None,
    prices: pd.DataFrame | None = None,
    predictions: pd.DataFrame | None = None,
) -> list[str]:
    """For the leaderboard of `suite`, its summary, its `price.prices` and its predictions.

    A model whose every fit failed is only in the summary.
    """
    found = [] if predictions is None else list(_suite_costs(predictions))
    found += [] if prices is None else _costliest_flaws(prices)
    if summary is not None:
        crashed = summary[summary["note"].astype(str).str.startswith(FAILED)]
        found += [f"A fit failed for {_listed(_names(crashed))}."] if len(crashed) else []
    worst = leaderboard.groupby("estimator", sort=False)["failed_share"].max()
    if failing := [f"{name} (up to {_percent(fraction)})" for name, fraction in worst[worst > 0].items()]:
        found.append(f"Some answers to a task are missing, and count as the worst, from {_listed(failing)}.")
    return [*found, *_ranks(leaderboard), *(() if summary is None else _contradicted(_judged(summary)))]


def _policy_rows(predictions: pd.DataFrame) -> pd.DataFrame:
    return predictions[(predictions["metric"] == _COST) & predictions["value"].notna()]


def _policy_costs(predictions: pd.DataFrame, where: str = "") -> Iterator[str]:
    """The cheapest policies, and every user's own."""
    if (rows := _policy_rows(predictions).sort_values("value", kind="stable")).empty:
        return
    named = rows[(np.arange(len(rows)) < _NAMED) | ~is_built_in(rows)]
    costs = []
    for _, row in named.iterrows():
        remarks = [f"{100 * (row['value'] / row['floor'] - 1):+.0f} %"] if row["floor"] > 0 else []
        remarks += ["reads truth"] if row["reads_truth"] else []
        remarks += [f"without {row['failed']} failed"] if row.get("failed", 0) else []
        costs.append(
            f"{number(row['value'])} for {row['estimator']}" + f" ({', '.join(remarks)})" * bool(remarks)
        )
    costs += [f"{len(rows) - len(named)} more"] if len(named) < len(rows) else []
    floor = rows["floor"].iloc[rows["replications"].argmax() if "replications" in rows else 0]
    text = f"The cost of a machine{where}: {'; '.join(costs)}. "
    if pd.isna(floor):
        yield text + "There is no floor to compare with." + _lead(rows)
    else:
        luck = " To beat that takes luck, or a look at the truth." * bool(
            (rows["value"] < rows["floor"]).any()
        )
        yield (
            text
            + f"Percentages are over the floor, which sees the hidden state and costs {number(floor)}.{luck}"
            + _lead(rows)
        )
    yield from _forecast_worth(predictions)


def _suite_costs(predictions: pd.DataFrame) -> Iterator[str]:
    if (rows := _policy_rows(predictions)).empty:
        return
    rows = rows[rows["floor"] > 0]
    excess = (rows["value"] / rows["floor"] - 1).groupby(rows["estimator"]).agg(["mean", "size"])
    if len(excess):
        count = rows["scenario"].nunique()
        costs = [
            f"{100 * mean:+.0f} % for {name}" + (f" (in {size:.0f} of them)" if size < count else "")
            for name, (mean, size) in excess.sort_values("mean").iterrows()
        ]
        yield f"Cost over the floor, on average over the scenarios that have one ({count}): {'; '.join(costs)}."
    yield from _forecast_worth(predictions)


def _forecast_worth(predictions: pd.DataFrame) -> Iterator[str]:
    """Counts the concordant pairs of forecasters within each point, as Kendall's tau does."""
    rows = predictions.assign(where=places(predictions))[["where", "estimator", "metric", "value"]].dropna()
    both = rows[rows["metric"] == _COST].merge(
        rows[rows["metric"] == "remaining_life.crps"], on=["where", "estimator"], suffixes=("", "_crps")
    )
    pairs = both.merge(both, on="where")
    pairs = pairs[pairs["value_crps_x"] < pairs["value_crps_y"]]
    if len(pairs):
        yield (
            f"Pairs of forecasters in which the one with the lower CRPS also costs less: "
            f"{(pairs['value_x'] < pairs['value_y']).sum()} of {len(pairs)}. Chance may order a close pair."
        )


def _costliest_flaws(prices: pd.DataFrame) -> Iterator[str]:
    for measure, rows in price.costliest(prices).groupby("measure", sort=False):
        flaws = [
            f"{point} for " + _listed((own["estimator"] + " (+" + own["price"].map(price.percent) + " %)"), 2)
            for point, own in rows.sort_values("price", ascending=False).groupby("point", sort=False)
        ]
        yield f"Beyond Monte Carlo error, the flaw that adds most to {measure}: {'; '.join(flaws)}."


def _first_of(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the models that were named, or else all."""
    return rows[rows["named"]] if rows["named"].any() else rows


def _moved_estimate(scores: pd.DataFrame) -> Iterator[str]:
    """The estimate that the flaws moved by the most standard errors."""
    if not on_complete(scores, "estimate"):
        return
    moved = (scores["estimate"] - scores["estimate_on_complete"]).abs() / scores["se"].where(scores["se"] > 0)
    if (rows := _first_of(scores.assign(moved=moved).dropna(subset=["moved", "truth"]))).empty:
        return
    row = rows.iloc[rows["moved"].argmax()]
    if row["moved"] <= price.CLEAR:
        yield "The record's flaws move no estimate by more than two standard errors."
        return
    digits = digits_to_tell(row["estimate"], row["estimate_on_complete"])
    yield (
        f"The record's flaws move {(rows['moved'] > price.CLEAR).sum()} of {len(rows)} estimates by more than two "
        f"standard errors. The most: {row['estimator']}'s {row['parameter']} is {number(row['estimate'], digits)}, "
        f"and {number(row['estimate_on_complete'], digits)} on the complete record; the truth is "
        f"{number(row['truth'])}."
    )


def _added_bias(summary: pd.DataFrame) -> Iterator[str]:
    """The row whose bias the flaws raised most, in empirical standard errors, among those clearly biased."""
    if not on_complete(summary, "bias"):
        return
    rows = _first_of(summary.dropna(subset=["bias", "bias_on_complete"]))
    added = (rows["bias"].abs() - rows["bias_on_complete"].abs()) / rows["empirical_se"]
    if (added := added[rows["biased"] & (added > 1)]).empty:
        yield "The record's flaws add no bias that is clear, and larger than the estimates' scatter."
        return
    row = rows.loc[added.index].iloc[added.argmax()]
    text = (
        f"The record's flaws add most bias to {row['estimator']}'s {row['parameter']}{row['where']}: "
        f"{number(row['bias'], 3)}, against {number(row['bias_on_complete'], 3)} on the complete record."
    )
    if row[["coverage", "coverage_on_complete"]].notna().all():
        text += (
            f" Its coverage goes from {_percent(row['coverage_on_complete'])} to {_percent(row['coverage'])}."
        )
    yield text


def _worsened_forecasts(predictions: pd.DataFrame) -> Iterator[str]:
    """For each sealed task, the model that loses most among those that clearly lose."""
    if not on_complete(predictions, "value"):
        return
    loss = predictions["price"]
    rows = predictions.assign(loss=loss, error=paired_error(predictions), where=places(predictions))
    rows = rows[rows["sealed"].astype(bool) & np.isfinite(loss.astype(float))]
    losing = rows[rows["loss"] > price.CLEAR * rows["error"]]
    for metric in ranking_metrics():
        if len(own := losing[losing["metric"] == metric.name]):
            row = own.iloc[own["loss"].argmax()]
            digits = digits_to_tell(row["value"], row["value_on_complete"])
            yield (
                f"In {metric.name}, {row['estimator']} loses most to the flaws{row['where']}: "
                f"{number(row['value'], digits)}, against {number(row['value_on_complete'], digits)} on the "
                f"complete record (paired error {number(row['error'], 2)})."
            )


def _in_order(recovery: list[str], forecasts: list[str], rows: pd.DataFrame, focus: Focus) -> list[str]:
    """Forecasts lead if tasks were named, or only models that estimate nothing."""
    only_forecasts = bool(focus.named) and rows.loc[rows["named"], "truth"].isna().all()
    return forecasts + recovery if focus.forecasts or only_forecasts else recovery + forecasts


def _ranks(leaderboard: pd.DataFrame) -> list[str]:
    if leaderboard.empty:
        return ["No estimator answered a task that is ranked."]
    tasks = defaultdict(list)
    for task, rows in leaderboard.groupby("task", sort=False):
        tasks[_verdict(rows)].append(str(task))
    found = [f"{sentence(_listed(titles, len(titles)))}: {verdict}." for verdict, titles in tasks.items()]
    if leaderboard["confidence"].min() < 1 - _ALPHA:
        found.insert(0, "There are too few replications to trust the ranks: the order may be chance.")
    if readers := _names(leaderboard[leaderboard["reads_truth"].astype(bool)]):
        found.append(f"Not ranked, for reading the truth: {_listed(readers)}.")
    return found


def _listed(items: Iterable[str], most: int = _NAMED) -> str:
    words = list(items)
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _names(rows: pd.DataFrame) -> list[str]:
    return [str(name) for name in rows["estimator"].unique()]


def _percent(fraction: float) -> str:
    """Never rounded to none or all."""
    return f"{100 * fraction:.{3 if fraction < 0.999 else 6}g} %"


def _labelled(row: pd.Series) -> str:
    return f"{row['estimator']} ({row['kind']}{', reads truth' if row['reads_truth'] else ''})"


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
    if len(far := wrong[wrong["off"] > _FAR_SES]):
        wrong = far[far["estimator"] == far["estimator"].iloc[0]]
    return wrong.iloc[wrong["off"].argmax()]


def _beside_an_exact_one(rows: pd.DataFrame, wrong: pd.Series) -> list[pd.Series]:
    """`wrong`, after the first other exact estimator of its parameter. Taking the closest would flatter them."""
    others = rows[(rows["parameter"] == wrong["parameter"]) & (rows["estimator"] != wrong["estimator"])]
    exact = others[others["kind"] == EXACT].sort_values("reads_truth", kind="stable")
    return [*(row for _, row in exact.head(1).iterrows()), wrong]


def _contrast(scores: pd.DataFrame, among: pd.Series) -> Iterator[str]:
    """A miss that is too wide for chance, for each kind of model `among` these rows."""
    answered = scores[np.isfinite(scores["estimate"]) & scores["truth"].notna()]
    for _, far in answered[(answered["off"] > _FAR_SES) & among[answered.index]].groupby("kind"):
        row = _example(far)
        text = "; ".join(map(_finds, _beside_an_exact_one(answered, row)))
        others = [name for name in _names(far) if name != row["estimator"]]
        also = f" Also far off somewhere: {_listed(others)}." if others else ""
        yield f"The true {row['parameter']} is {number(row['truth'], 6)}: {text} too wide for chance.{also}"


def _singled_out(rows: pd.DataFrame) -> pd.Series:
    """The rows that get figures of their own: claims, and models that were named beside others that were not."""
    return (rows["kind"] == CLAIMS) | (rows["named"] & (not rows["named"].all()))


def _too_many_misses(rows: pd.DataFrame) -> str:
    counts = (~rows["covered"].astype(bool)).groupby(rows["estimator"], sort=False).agg(["sum", "size"])
    unlikely = scipy.special.bdtrc(counts["sum"] - 1, counts["size"], _ALPHA) < _FAMILYWISE_ALPHA / len(
        counts
    )
    many = [f"{name} ({k} of {n})" for name, (k, n) in counts[unlikely].iterrows()]
    return f" Many more miss for {_listed(many)}; a study tells chance from bias." if many else ""


def _own_intervals(scores: pd.DataFrame) -> Iterator[str]:
    rows = scores[_singled_out(scores) & scores["covered"].notna()]
    counts = [
        f"{own['covered'].sum()} of {len(own)} for {_labelled(own.iloc[0])}"
        for _, own in rows.groupby(["estimator", "kind"], sort=False)
    ]
    if counts:
        text = f"95 % intervals that cover the truth: {_listed(counts)}."
        if len(claims := rows[rows["kind"] == CLAIMS]):
            text += f" {_UNCHECKED} One right interval in twenty misses by chance.{_too_many_misses(claims)}"
        yield text


def _pooled_intervals(scores: pd.DataFrame) -> Iterator[str]:
    judged = scores[scores["covered"].notna()].astype({"covered": bool})
    exact, approximate = judged[judged["kind"] == EXACT], judged[judged["kind"] == APPROXIMATE]
    if len(exact):
        text = f"Exact 95 % intervals that cover the truth: {exact['covered'].sum()} of {len(exact)}"
        text += (
            ""
            if scores["named"].all() and not scores["claimed"].any()
            else f", from {_listed(_names(exact))}"
        )
        text += f". One in twenty misses by chance.{_too_many_misses(exact)}"
        if len(readers := exact[exact["reads_truth"].astype(bool)]):
            text += f" Models that read the truth gave {len(readers)} of the {len(exact)}."
        yield text
    elif len(approximate):
        yield (
            f"95 % intervals of approximate models that cover the truth: {approximate['covered'].sum()} of "
            f"{len(approximate)}. Such models need not cover it."
        )
    elif judged.empty and len(bare := scores[np.isfinite(scores["estimate"]) & scores["truth"].notna()]):
        yield f"Estimates with a true value: {len(bare)}. None has an interval, so chance cannot be told from bias."


def _has_failed(scores: pd.DataFrame) -> pd.Series:
    return ~np.isfinite(scores["estimate"]) & scores["note"].astype(str).str.startswith(FAILED)


def _failed_fits(scores: pd.DataFrame, ran: int) -> Iterator[str]:
    if names := _names(scores[_has_failed(scores)]):
        yield f"A fit failed for {len(names)} of {ran} estimators: {_listed(names)}."


def _missing_estimates(scores: pd.DataFrame) -> Iterator[str]:
    missing = scores[~np.isfinite(scores["estimate"]) & ~_has_failed(scores)]
    if len(counts := missing.groupby("estimator", sort=False).size()):
        yield f"Parameters without an estimate: {_listed(f'{n} of {name}' for name, n in counts.items())}."


def _missing_forecasts(predictions: pd.DataFrame) -> Iterator[str]:
    failed = predictions["value"].isna() & predictions["note"].astype(str).str.startswith(FAILED)
    if failed.any():
        yield f"A forecast failed for {_listed(_names(predictions[failed]))}."


def _forecasts(predictions: pd.DataFrame, focus: Focus, where: str = "") -> Iterator[str]:
    """Each ranking metric that a user's or a named model entered, and at least one sealed and one not."""
    metrics = {metric.name: metric for metric in ranking_metrics() if metric.name != _COST}
    scored = predictions[predictions["metric"].isin(metrics) & predictions["value"].notna()]
    # Among models that all were named, none stands out.
    singled = focus.on(scored) & (not focus.on(predictions).all())
    scored = scored.assign(own=~is_built_in(scored) | singled)
    for sealed in (True, False):
        groups = [rows for _, rows in scored[scored["sealed"] == sealed].groupby("metric", sort=False)]
        with_reference = [rows for rows in groups if rows[["oracle", "floor"]].notna().any(axis=None)]
        with_reference.sort(key=lambda rows: (rows["oracle"].isna().all(), -len(rows)))
        for rows in [rows for rows in groups if rows["own"].any()] or with_reference[:1]:
            yield _forecast(metrics[rows["metric"].iloc[0]], rows, sealed, where)


def _forecast(metric: RankingMetric, rows: pd.DataFrame, sealed: bool, where: str) -> str:
    rows = rows.sort_values("value", ascending=not metric.higher_is_better, kind="stable")
    values = rows["value"].map(number)
    names = defaultdict(list)
    # Of many, the best, the worst and the user's own, who comes first among equals.
    named = values.isin(values.iloc[[0, -1]]) | rows["own"] | (values.nunique() <= 3)
    for (_, row), value, ours in zip(rows[named].iterrows(), values[named], ~rows["own"][named], strict=True):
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
    endless = rows.loc[np.isinf(rows["value"].astype(float)) & (rows["note"] != ""), "note"]
    why = "".join(f" {sentence(note)}." for note in endless.head(1))
    return f"{sentence(metric.title)} ({about}): {text}. {_reference(metric, rows, sealed)}{why}{_lead(rows)}"


def _lead(rows: pd.DataFrame) -> str:
    """The best model against the next, or against the user's best if that is not first. `rows` are in order."""
    if "behind_se" not in rows or (others := rows[(rows["behind"] > 0) & (rows["behind_se"] > 0)]).empty:
        return ""
    own = others[~is_built_in(others) & is_built_in(rows).iloc[0]]
    row = (own if len(own) else others).iloc[0]
    gap, error = row["behind"], row["behind_se"]
    if number(row["value"]) == number(rows["value"].iloc[0]):
        return ""
    doubt = ", which may be chance" * bool(gap <= price.CLEAR * error)
    return (
        f" {row['estimator']} is behind {rows['estimator'].iloc[0]} by {number(gap, 3)} "
        f"(paired error {number(error, 2)}){doubt}."
    )


def _reference(metric: RankingMetric, rows: pd.DataFrame, sealed: bool) -> str:
    fullest = rows.iloc[rows["replications"].argmax() if "replications" in rows else 0]
    oracle, floor = fullest["oracle"], fullest["floor"]
    if pd.isna(bound := floor if pd.isna(oracle) else oracle):
        return "There is no oracle to compare with."
    if pd.isna(oracle):
        text = f"There is no oracle; the floor, which also knows the hidden state, scores {number(floor)}."
    elif sealed:
        text = f"The best possible forecast, the oracle's, scores {number(oracle)}."
    else:
        text = f"The true model scores {number(oracle)}."
    best = rows["value"].iloc[0]
    if number(best) != number(bound) and (best > bound) == metric.higher_is_better:
        text += f" To beat that takes luck, or a look at the {'truth' if sealed else 'outcomes'}."
    return text


def _judged(summary: pd.DataFrame) -> pd.DataFrame:
    """A row is `biased` if its bias is both beyond Monte Carlo error and large beside the empirical standard error."""
    size, fits = (
        summary["bias"].astype(float).abs(),
        (summary["replications"] - summary["failed"]).astype(float),
    )
    critical = -scipy.special.stdtrit(fits - 1, _FAMILYWISE_ALPHA / 2 / max(size.count(), 1))
    off = size / summary["empirical_se"].astype(float)
    biased = (size > critical * summary["bias_mcse"]) & (off > 1) & (size > 1e-6 * summary["truth"].abs())
    return summary.assign(
        where=places(summary), kind=kinds(summary), off=off, biased=biased, low=undercovered(summary)
    )


def _contradicted(rows: pd.DataFrame) -> Iterator[str]:
    against = rows[(rows["kind"] == CLAIMS) & (rows["biased"] | rows["low"])]
    for name, own in against.groupby("estimator", sort=False):
        row = own.iloc[own["off"].fillna(0).argmax()]
        fault = "is clearly biased" if row["biased"] else f"has a coverage of {_percent(row['coverage'])}"
        yield (
            f"These results contradict the claim that {name} is exact: its {row['parameter']} {fault}{row['where']}. "
            f"Only too small a fleet{'' if row['biased'] else ' or wrong standard errors'} would excuse that."
        )


def _biases(summary: pd.DataFrame, among: pd.Series) -> Iterator[str]:
    rows = summary[summary["bias"].notna()]
    for _, biased in summary[summary["biased"] & among].groupby("kind"):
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
    chance = scipy.special.bdtrc(misses - 1, count, _ALPHA)
    return (misses > 0) & (chance < _FAMILYWISE_ALPHA / max((count > 0).sum(), 1))


def _own_coverage(summary: pd.DataFrame) -> Iterator[str]:
    rows = summary[_singled_out(summary) & (summary["intervals"] > 0)]
    for (_, kind), own in rows.groupby(["estimator", "kind"], sort=False):
        yield _coverage(own, _labelled(own.iloc[0])) + f" {_UNCHECKED}" * (kind == CLAIMS)


def _pooled_coverage(summary: pd.DataFrame) -> Iterator[str]:
    rows = summary[summary["intervals"] > 0]
    kind = EXACT if (rows["kind"] == EXACT).any() else APPROXIMATE
    if len(pooled := rows[rows["kind"] == kind]):
        readers = _names(pooled[pooled["reads_truth"].astype(bool)])
        counting = f", counting models that read the truth ({_listed(readers)})" if readers else ""
        yield _coverage(pooled, f"{kind} models", counting)
    elif rows.empty and summary["bias"].notna().any():
        yield "No estimate has an interval, so there is no coverage."


def _coverage(rows: pd.DataFrame, whose: str, remark: str = "") -> str:
    fraction = np.average(rows["coverage"], weights=rows["intervals"])
    text = f"The 95 % intervals of {whose} cover the truth {_percent(fraction)} of the time{remark}"
    if (low := rows[rows["low"]]).empty:
        return f"{text}. With {rows['replications'].max():,} replications, none is clearly too low."
    worst = low.iloc[low["coverage"].argmin()]
    return (
        f"{text}. Clearly too low: {len(low)} of {len(rows)}, down to {_percent(worst['coverage'])} for "
        f"{worst['estimator']}'s {worst['parameter']}{worst['where']}."
    )


def _crashed(predictions: pd.DataFrame) -> pd.DataFrame:
    """A metric that a model never has, for a reason that its note gives, is no failure."""
    crashed = (predictions["replications"] > 0) | predictions["note"].astype(str).str.startswith(FAILED)
    asked = predictions["replications"] + predictions["failed"]
    return predictions.assign(replications=asked)[crashed.astype(bool)]


def _lacking(what: str, rows: pd.DataFrame) -> Iterator[str]:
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
