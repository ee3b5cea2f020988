"""The scores of one model's predictions for one kind of failure or shock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.shared.risks import KnownIntensity
from benchmarks.oracle.predictions import Function, NoValue, TrueRisk
from benchmarks.tasks.base import mean_score
from benchmarks.tasks.predict import likelihood, metrics
from benchmarks.tasks.predict.intervals import Clock, Intervals
from generator.support.arrays import Array, starts_machine
from generator.support.errors import WearbenchError

METRICS = ("log_likelihood", "concordance", "brier")
_OURS = (TrueRisk, KnownIntensity)
_CELLS = 24  # into which the Brier horizon is cut, to weigh the chance of failing in each


class Score(NamedTuple):
    value: float = np.nan
    se: float = np.nan
    note: str = ""


class _Chances(NamedTuple):
    """The true chance that each interval is seen to fail in each cell, and to outlive the horizon."""

    edges: Array
    of_failing: Array
    of_outliving: Array


@dataclass(frozen=True)
class Piece:
    """A prediction for one piece of the test split, as the few numbers that the metrics need.

    Attributes:
        log_likelihood: Of each machine.
        sites: That of each machine, if there are any.
        risk: The events expected in each interval up to the horizon.
        cutoff: The length above which an interval has outlived the horizon.
        gaps: Between events, in rescaled time.
        chances: With `ordered`, only for the oracle.
    """

    log_likelihood: Array | NoValue
    sites: Array | None
    intervals: Intervals
    risk: Array | NoValue
    cutoff: float
    gaps: Array
    chances: _Chances | NoValue | None = None
    ordered: bool = True


def reduce(
    data: Observed, target: str, model: str, expected: Function, source: object, horizon: float
) -> Piece:
    """`expected` is `source`, the prediction as it was given, with its answers checked."""
    rows, intervals, clock = data._intervals(target), Intervals.of(data, target), Clock.of(data, target)
    stop, failed = rows["stop"].to_numpy(), (rows["event"] == target).to_numpy()
    span = stop - rows["start"].to_numpy()
    # Two events may be closer together than calendar time can tell.
    span = np.where(failed & (span <= 0), np.spacing(stop) / 2, span)
    total = expected(span)
    if (total < -1e-9).any():  # it would raise the log-likelihood without limit
        raise WearbenchError(f"{model}: the expected events for '{target}' must be at least 0")
    # Laid end to end, the machines' rescaled times are one unit Poisson process.
    gaps = np.diff(np.cumsum(total)[failed], prepend=0.0)
    risk = expected(np.full(len(rows), clock.latest(np.array(horizon))))[intervals.row]
    known, ours = source.expected if isinstance(source, TrueRisk) else source, isinstance(source, _OURS)
    by_machine: Array | NoValue
    firsts = np.flatnonzero(starts_machine(rows["machine_id"].to_numpy()))
    try:
        if not ours:
            likelihood.check_rising(expected, span, total)
        if clock.step:
            terms = likelihood.on_grid(expected, clock, stop, failed, precise=ours)
        else:
            intensity = known.intensity if isinstance(known, KnownIntensity) else None
            terms = likelihood.in_continuous_time(expected, intensity, span, total, failed)
        by_machine = np.add.reduceat(terms, firsts)
    except NoValue as reason:
        by_machine = reason
    sites = rows["site_id"].to_numpy()[firsts] if data._design.sites else None
    piece = Piece(by_machine, sites, intervals, risk, clock.cutoff(horizon), gaps)
    if not isinstance(source, TrueRisk):
        return piece
    if source.unforeseen:
        return replace(piece, risk=NoValue(source.unforeseen))
    return replace(
        piece,
        chances=_chances(source, intervals, clock, horizon, len(rows)),
        ordered=source.ordered(intervals.row),
    )


def _chances(
    truth: TrueRisk, intervals: Intervals, clock: Clock, horizon: float, rows: int
) -> _Chances | NoValue:
    if isinstance(truth.rival, NoValue):
        return truth.rival

    def expected(function: Function | None, time: float) -> Array:
        span = np.zeros(rows)
        span[intervals.row] = np.minimum(time, intervals.planned)
        return function(span)[intervals.row] if function else np.zeros(len(intervals.row))

    edges = clock.latest(np.linspace(0, horizon, _CELLS + 1))
    failing = np.empty((len(intervals.row), _CELLS), np.float32)
    own = both = np.zeros(len(intervals.row))
    for cell, edge in enumerate(edges[1:]):
        own_next = expected(truth.expected, edge)
        both_next = own_next + expected(truth.rival, edge)
        fraction = np.divide(own_next - own, both_next - both, out=np.zeros(len(own)), where=both_next > both)
        failing[:, cell] = fraction * np.exp(-both) * -np.expm1(both - both_next)
        own, both = own_next, both_next
    return _Chances(edges, failing, np.exp(-both) * (intervals.planned > clock.cutoff(horizon)))


def scores(pieces: Sequence[Piece]) -> dict[str, Score]:
    return {"log_likelihood": _log_likelihood(pieces), **_over_intervals(pieces)}


def _joined(parts: Sequence[Array | NoValue]) -> Array | NoValue:
    reason = next((part for part in parts if isinstance(part, NoValue)), None)
    return reason or np.concatenate([part for part in parts if not isinstance(part, NoValue)])


def _log_likelihood(pieces: Sequence[Piece]) -> Score:
    values = _joined([piece.log_likelihood for piece in pieces])
    if isinstance(values, NoValue):
        return Score(note=str(values))
    if np.isneginf(values).any():
        return Score(-np.inf, note="an event took place that the prediction gives no chance")
    if not np.isfinite(values).all():
        return Score(note="the intensity at an event is not a finite number")
    sites = [piece.sites for piece in pieces if piece.sites is not None]
    return Score(*mean_score(values, np.concatenate(sites) if sites else None))


def _over_intervals(pieces: Sequence[Piece]) -> dict[str, Score]:
    risk = _joined([piece.risk for piece in pieces])
    if isinstance(risk, NoValue):
        return dict.fromkeys(("concordance", "brier"), Score(note=str(risk)))
    length = np.concatenate([piece.intervals.length for piece in pieces])
    failed = np.concatenate([piece.intervals.failed for piece in pieces])
    # Rounded, so that equal risks are not ranked by their last digits.
    concordance = metrics.concordance(length, failed, np.minimum(risk, 1e38).astype(np.float32))
    if np.isnan(concordance):
        note = "no interval is seen to fail before another ends"
    else:
        note = "" if all(piece.ordered for piece in pieces) else "is no bound, since true risks can cross"
    return {"concordance": Score(concordance, note=note), "brier": _brier(pieces, length, failed, risk)}


def _brier(pieces: Sequence[Piece], length: Array, failed: Array, risk: Array) -> Score:
    """The censoring weights are the same for all intervals, though the censoring need not be: an interval may be due
    to end before the horizon, or run a higher competing risk than another. The true chance of failing is
    then not the best answer. That is the interval's weighted chance of being seen to fail, as a fraction of its
    weighted chance of being seen either to fail or to outlive the horizon. The oracle answers so."""
    cutoff, probability = pieces[0].cutoff, -np.expm1(-risk)
    for piece in pieces:
        if isinstance(piece.chances, NoValue):
            return Score(note=str(piece.chances))
    if chances := [piece.chances for piece in pieces if isinstance(piece.chances, _Chances)]:
        uncensored, edges = metrics.uncensored(length, failed), chances[0].edges
        inside = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.05, 0.95, 10)
        staying = uncensored(np.append(inside, np.nextafter(cutoff, np.inf)))
        weights = np.divide(1, staying, out=np.zeros(len(staying)), where=staying > 0)
        failing = np.concatenate(
            [c.of_failing @ weights[:-1].reshape(inside.shape).mean(axis=1) for c in chances]
        )
        seen = failing + weights[-1] * np.concatenate([c.of_outliving for c in chances])
        best = np.divide(failing, seen, out=probability.copy(), where=seen > 0)
        if not np.allclose(best, probability, rtol=0, atol=1e-5):
            note = "allows for each interval's own censoring, which the score's weights do not"
            return Score(metrics.brier(length, failed, best, cutoff), note=note)
    return Score(metrics.brier(length, failed, probability, cutoff))
