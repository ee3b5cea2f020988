"""The advice in words: what it is, what it assumes, and where not to trust it."""

import numpy as np
import pandas as pd

from benchmarks.own_data.advise.planner import MOST_PMS, Planner, Plans
from benchmarks.own_data.advise.result import logged_range
from benchmarks.own_data.advise.risks import Model
from benchmarks.own_data.fit.log.pm_schedule import clock_in_words
from benchmarks.own_data.fit.log.verdict import described
from benchmarks.own_data.fit.saved_log import SavedLog
from benchmarks.reports.cells import amount, number
from generator.support.arrays import Array
from generator.support.errors import warn

_BEYOND = 1.05  # times the oldest logged age
_WIDE = 0.5  # the length of a restoration's interval
_EVENTS = {"pm": "A PM", "minor": "A failure", "catastrophic": "A failure with replacement"}


def span(value: float, log: SavedLog) -> str:
    return amount(number(float(value)), log.time_unit)


def _machines(count: int) -> str:
    return f"{count:,} machine{'' if count == 1 else 's'}"


def conclusions(log: SavedLog, plans: Plans, fleet: pd.Series) -> list[str]:
    horizon, advised = fleet["horizon"], plans.advised
    if not advised.any():
        lines = ["Advice: no PM, on any machine."]
    else:
        intervals = horizon / (advised[advised > 0] + 1)
        shortest = f"{number(intervals.min())} to " if np.ptp(intervals) else ""
        others = f", and none on {_machines(int((advised == 0).sum()))}" if not advised.all() else ""
        lines = [
            f"Advice: PM every {shortest}{span(intervals.max(), log)} {clock_in_words(log.clock)}{others}."
        ]
    more, less = (int(changed.sum()) for changed in (advised > plans.now, advised < plans.now))
    if not more + less:
        cost = number(fleet["cost_now"])
        return [*lines, f"That is what they get now, at an expected cost of {cost} in {span(horizon, log)}."]
    changes = {"More PM": more, "Less PM": less, "No change": len(advised) - more - less}
    lines.append(" ".join(f"{change} for {_machines(count)}." for change, count in changes.items() if count))
    lines.append(
        f"Over a horizon of {span(horizon, log)}, the fleet's expected cost goes from {number(fleet['cost_now'])} to "
        f"{number(fleet['cost_advised'])}. That saves {number(fleet['saving'])}, or "
        f"{100 * fleet['saving'] / fleet['cost_now']:.1f} % (95 % interval: {number(fleet['saving_low'])} to "
        f"{number(fleet['saving_high'])})."
    )
    if fleet["saving_low"] <= 0:
        lines.append("The interval includes 0, so the log does not show that the change would pay.")
    totals = plans.curves.sum(axis=0)
    if np.ptp(advised) and totals.min() >= fleet["cost_advised"]:
        count = plans.counts[totals.argmin()]
        plan = f"PM every {span(horizon / (count + 1), log)}" if count else "no PM"
        lines.append(f"The best single plan for all, {plan}, would cost {number(totals.min())}.")
    return lines


def assumptions(
    log: SavedLog, planner: Planner, fleet: pd.Series, given: dict[str, float | None]
) -> list[str]:
    """`given` has the user's `horizon` and `pm_restoration`."""
    notes = []
    for risk in planner.risks:
        subject = "Failures" if len(planner.risks) == 1 else f"{risk.event.capitalize()} failures"
        if given["pm_restoration"] is None or risk.chosen.candidate.risk != "minor":
            notes.append(described(subject, risk.chosen.candidate, risk.chosen.fit))
        else:
            age = "age" if risk.chosen.candidate.upkeep.memory == "all" else "age gained since the PM before"
            notes.append(
                f"{subject} follow the model '{risk.chosen.candidate.name}'. As you say, a PM removes "
                f"{100 * given['pm_restoration']:g} % of the {age}; the intervals take that as exact."
            )
    if any(len(risk.models) > 1 for risk in planner.risks):
        notes.append("Other models fit about as well. Costs are averaged over them, weighted by their fit.")
    if any(risk.chosen.candidate.frailty for risk in planner.risks):
        notes.append("Each machine's own record is used to tell its frailty.")
    costs = []
    for event, price in planner.prices.items():
        amount = number(price.mean.min()) + (
            f" to {number(price.mean.max())} by covariates" if price.varies else ""
        )
        costs.append(
            f"{_EVENTS[event]} costs {amount} ({f'from {price.logged:,} logged' if price.logged else 'given'})."
        )
    notes.append(" ".join([*costs, "Downtime counts only if it is in those costs."]))
    default = "" if given["horizon"] else ", the median age at which the records end. --horizon changes it"
    notes.append(f"Each machine is planned from new, for {span(planner.horizon, log)}{default}.")
    if irregular := log.regular.count(False):
        notes.append(
            f"PM was irregular on {_machines(irregular)}. It is priced as if evenly spread, so the saving "
            "leaves out what regularity itself would gain."
        )
    if log.assumed:
        notes.append(
            f"The present interval is unknown for {_machines(len(log.assumed))}: a failure or the end of the record "
            "always came first. Each is priced at the median of the other machines' intervals that its record "
            "allows, and the interval of the saving takes that as exact."
        )
    if fleet["optimism"] > 0:
        notes.append(
            f"A plan that is chosen and priced on one fit looks too good, here by about "
            f"{number(float(f'{fleet.optimism:.2g}'))}. The interval reaches that much further down."
        )
    if not any(risk.hidden_risk for risk in planner.risks):
        notes.append(
            "The logged PM is taken to depend only on the covariates and the logged history. The log shows no clear "
            "sign that planners knew which machines are weak, but a small one may hide it. The advice would then be "
            "biased, and the interval would not show it."
        )
    return notes


def warn_of_fit(log: SavedLog, model: Model | None, horizon: float, kept: Array) -> None:
    """`model` is that of the failures on which PM acts."""
    if model and not model.rises:
        warn(
            "the log does not show that failures rise with age, and only then can PM prevent any. So no machine "
            "is advised more PM than it gets. PM may have other reasons, such as safety or warranty."
        )
    if model and "pm" in model.fit.restorations:
        *_, low, high = model.fit.restorations["pm"]
        if not high - low < _WIDE:
            warn("the log says little about what a PM restores. If you know it, give --pm-restoration.")
    if kept.any():
        warn(
            f"a group of {_machines(int(kept.sum()))} never failed, so its rate is unknown. Its PM is left as it is."
        )
    if horizon > _BEYOND * (oldest := log.events["time"].max()):
        warn(
            f"the horizon passes the oldest age in the log, {span(oldest, log)}. Beyond it the model is untested."
        )
    values = log.events.groupby("machine_id")[log.covariates].nunique().max()
    if varying := list(values.index[values > 1]):
        warn(
            f"these covariates change over time: {', '.join(varying)}. Each machine is priced at its mean risk over "
            "the log. If they follow age, failures or PM, the advice is wrong: fit again without them."
        )


def warn_of_advice(log: SavedLog, planner: Planner, machines: pd.DataFrame, plans: Plans) -> None:
    sign = (
        "how often a machine gets PM tells of its failures, beyond the covariates and what the PMs restore. "
    )
    if any(risk.adjusted for risk in planner.risks):
        warn(
            f"{sign}Planners seem to know something that the log does not record. So the model was chosen again, "
            "with each machine's present schedule standing in for that. Record what they go by, if you can."
        )
    elif any(risk.hidden_risk for risk in planner.risks):
        warn(
            f"{sign}PM was irregular, so it may just follow the logged failures, which does no harm. But if planners "
            "know which machines are weak, the advice and its interval are wrong: add what they go by as a covariate."
        )
    if any(risk.chosen.candidate.risk == "catastrophic" for risk in planner.risks):
        remedy = "" if len(planner.risks) > 1 else " --pm-restoration says by how much."
        warn(
            f"in the model, PM prevents no failure with replacement. If it does, more PM pays than is advised.{remedy}"
        )
    if outside := int(machines["outside_log"].sum()):
        shortest, longest = logged_range(log)
        tried = "it has no PM"
        if np.isfinite(shortest):
            lower = (
                f"{number(shortest)} to "
                if number(shortest) != number(longest) and shortest < longest
                else ""
            )
            tried = f"PM every {lower}{span(max(shortest, longest), log)}"
        warn(
            f"for {_machines(outside)} the advice lies outside the schedules in the log ({tried}). There it rests "
            "on the model's form, so try it on a few machines first."
        )
    if plans.advised.max() >= MOST_PMS:
        warn(
            f"the search ends at {MOST_PMS:,} PMs, and more might be cheaper. Check the costs, or shorten --horizon."
        )
