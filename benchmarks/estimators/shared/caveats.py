"""Estimates with what a reader must know about them: few machines, no finite value, failures left out."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from benchmarks.estimators.base import NOT_IDENTIFIED, Claim, Estimate, estimate
from benchmarks.numerics.cluster_robust import Spread

UNBOUNDED = f"{NOT_IDENTIFIED}: it has no finite estimate, since the event never occurs at some of its values"
FEW = 5  # degrees of freedom


def noted(item: Estimate, note: str) -> Estimate:
    """Adds a note, unless there is no estimate to qualify."""
    if not note or math.isnan(item.estimate):
        return item
    return replace(item, note=f"{item.note}; {note}" if item.note else note)


def few_machines(spread: Spread) -> str:
    """What to know about one estimate's interval, if anything."""
    if math.isnan(spread.error):
        return "there are too few machines for an interval"
    if spread.borrowed:
        return "one machine alone decides it, so the interval assumes that it scatters like the others"
    if spread.freedom < FEW:
        return f"the interval rests on few machines ({spread.freedom:.1f} degrees of freedom), and is rough"
    return ""


def robust_estimate(parameter: str, value: float, spread: Spread, claim: Claim = "exact") -> Estimate:
    """An estimate whose error is clustered by machine."""
    interval = value - float(spread.margin), value + float(spread.margin)
    return noted(
        estimate(parameter, value, float(spread.error), *interval, claim=claim), few_machines(spread)
    )


def explain_unbounded(items: Iterable[Estimate], unbounded: Iterable[bool]) -> Iterator[Estimate]:
    """Says why the effects that run off to infinity have no estimate."""
    for item, endless in zip(items, unbounded, strict=True):
        yield replace(item, note=UNBOUNDED) if endless and math.isnan(item.estimate) else item


def without_age_zero(items: Iterable[Estimate], left_out: int) -> list[Estimate]:
    """Says how many failures came too soon after a renewal to have an age."""
    note = f"leaves out failures at the very time of a start, PM or replacement ({left_out})"
    return [noted(item, note if left_out else "") for item in items]
