"""Estimates with what a reader must know about them: few machines, no finite value, failures left out."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from benchmarks.estimators.base import NOT_IDENTIFIED, Claim, Estimate, estimate
from benchmarks.numerics.cluster_robust import Spread
from benchmarks.numerics.intensity import IntensityFit
from generator.config.schema.design import FleetDesign

UNBOUNDED = f"{NOT_IDENTIFIED}: it has no finite estimate, since the event never occurs at some of its values"
FEW = 5  # degrees of freedom


def noted(item: Estimate, note: str) -> Estimate:
    """Adds a note, unless there is no estimate to qualify."""
    if not note or math.isnan(item.estimate):
        return item
    return replace(item, note=f"{item.note}; {note}" if item.note else note)


def unit_of(design: FleetDesign) -> str:
    """What is independent of its like, and so a cluster of robust errors."""
    return "site" if design.sites else "machine"


def few_machines(spread: Spread, unit: str = "machine") -> str:
    """What to know about one estimate's interval, if anything."""
    if math.isnan(spread.error):
        return f"there are too few {unit}s for an interval"
    if spread.borrowed:
        return f"one {unit} alone decides it, so the interval assumes that it scatters like the others"
    if spread.freedom < FEW:
        return f"the interval rests on few {unit}s ({spread.freedom:.1f} degrees of freedom), and is rough"
    return ""


def robust_estimate(
    parameter: str, value: float, spread: Spread, claim: Claim = "exact", unit: str = "machine"
) -> Estimate:
    """An estimate whose error is clustered by `unit`."""
    interval = value - float(spread.margin), value + float(spread.margin)
    return noted(
        estimate(parameter, value, float(spread.error), *interval, claim=claim), few_machines(spread, unit)
    )


def explain_unbounded(items: Iterable[Estimate], unbounded: Iterable[bool]) -> Iterator[Estimate]:
    """Says why the effects that run off to infinity have no estimate."""
    for item, endless in zip(items, unbounded, strict=True):
        yield replace(item, note=UNBOUNDED) if endless and math.isnan(item.estimate) else item


def on_its_clock(items: Iterable[Estimate], fit: IntensityFit | None) -> list[Estimate]:
    """Nothing is exact on a virtual age whose restorations come from a stand-in."""
    if not (fit and fit.stand_in):
        return list(items)
    note = "no smooth mode gives a restoration that its virtual age needs, so a Weibull fit stands in"
    return [noted(replace(item, claim="approximate"), note) for item in items]


def without_age_zero(items: Iterable[Estimate], left_out: int) -> list[Estimate]:
    """Says how many failures came too soon after a renewal to have an age."""
    note = f"leaves out failures at the very time of a start, PM or replacement ({left_out})"
    return [noted(item, note if left_out else "") for item in items]
