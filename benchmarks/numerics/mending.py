"""Mending a maintenance log: repeated rows are dropped, and the PMs that a regular schedule implies are filled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtrc, pdtrc

from generator.support.arrays import Array

# The events that restart each PM clock.
RESTARTS = {
    "calendar": ["pm"],
    "since_replacement": ["pm", "catastrophic"],
    "since_failure": ["pm", "catastrophic", "minor"],
}
_LEVEL = 0.002  # of each test
_SINGLE = 1.45  # times a machine's shortest gap: up to here, a gap is one interval
_TOLERANCE = (0.02, 0.25)  # the least and most by which a gap may miss a multiple, in intervals
_FEWEST_SINGLE = 0.35  # of all gaps. With fewer, the interval is not the rule.
_CLUSTERING = (
    3  # ageing crowds failures together, so ties may be this much more common than at a constant rate
)


@dataclass(frozen=True)
class Mended:
    """A log after mending.

    Attributes:
        events: With `seq` counted anew and a column `filled`. A filled PM has no cost or subtype, and otherwise
            copies the next row. So ages and history covariates are left for the caller to work out again.
        repeats: The number of rows dropped.
        filled: The number of PMs added in observed time.
        earlier: The number added before late starts.
        clock: The PM clock that was used.
    """

    events: pd.DataFrame
    repeats: int
    filled: int
    earlier: int
    clock: str


def mend(
    events: pd.DataFrame,
    intervals: pd.Series | None = None,
    clock: str | None = None,
    *,
    before_start: bool = False,
) -> Mended:
    """Mend what the log itself shows to be flawed. A log that shows nothing keeps its rows.

    Args:
        events: machine_id, time (since new) and event, in order of machine and time. Time is unobserved up to a row
            `start`, and up to one whose `watched` is false. Rows that differ in `cost` or `subtype` are no repeats.
            Nor are those that share a `row`, which is their place in a file, or that have a `time_lower`, since one
            inspection may find several failures.
        intervals: The known PM interval by machine_id, NaN for no PM. Without it, each machine's is estimated, and
            PMs are filled only if long gaps are multiples of it more often than chance allows.
        clock: The known PM clock, a key of `RESTARTS`.
        before_start: Whether to carry a regular calendar back from a late start to time 0, if no PM is logged there.
    """
    repeated = _repeated(events)
    events = events[~repeated].reset_index(drop=True)
    readings = [
        (name, _waits(events, name, from_new=from_new))
        for name in ([clock] if clock else RESTARTS)
        for from_new in ([True] if intervals is not None else [True, False])
    ]
    clock, waits = max(readings, key=lambda reading: _regularity(reading[1], intervals))
    gaps = waits[waits["whole"]]
    base = _base(gaps) if intervals is None else gaps["machine"].map(intervals)
    tolerance = _tolerance(gaps, base)
    before_start &= clock == "calendar" and bool(_unseen(events).any())
    shown = True
    if intervals is None:
        shown = _shows_multiples(gaps, base, tolerance, _grid(events))
        is_regular = shown or (before_start and _keeps_time(gaps, base, tolerance))
        intervals = _intervals(waits, base, tolerance) if is_regular else pd.Series(dtype=float)
    elif clock == "calendar":
        waits = _on_grid(waits, intervals)
    added = _missing(waits if shown else waits[:0], intervals, tolerance)
    earlier = _before_start(events, intervals, tolerance) if before_start else added[:0]
    mended = _with_pms(events, pd.concat([added, earlier]))
    return Mended(mended, int(repeated.sum()), len(added), len(earlier), clock)


def _unseen(events: pd.DataFrame) -> pd.Series:
    """Whether the time up to each row was not observed."""
    unseen = events["event"] == "start"
    return unseen | ~events["watched"].astype(bool) if "watched" in events else unseen


def _resolution(events: pd.DataFrame) -> float:
    """The smallest step between logged times, such as a day."""
    times = np.unique(events["time"])
    steps = np.diff(times)
    steps = steps[steps > 1e-12 * times[1:]]
    return float(steps.min()) if len(steps) else 0.0


def _grid(events: pd.DataFrame) -> float:
    """The resolution if all times lie a whole number of it apart, as months roughly do. Otherwise 0."""
    step = _resolution(events)
    apart = np.diff(np.unique(events["time"])) / (step or 1.0)
    return step if (np.abs(apart - apart.round()) <= np.minimum(0.12 * apart, 0.35) + 1e-6).all() else 0.0


def _repeated(events: pd.DataFrame) -> Array:
    """Minor failures can tie where times are coarse, so theirs count only if they are too many for chance."""
    keys = [name for name in ("machine_id", "time", "event", "cost", "subtype") if name in events]
    same = events.duplicated(keys) & ~events["event"].isin(["start", "end", "none"])
    if "time_lower" in events:
        same &= events["time_lower"].isna()
    if "row" in events:
        same &= events["row"] != events.groupby(keys, dropna=False, observed=True)["row"].transform("min")
    minor = events["event"] == "minor"
    if ties := int((same & minor).sum()):
        machines = events["machine_id"]
        count, span = minor.groupby(machines).sum(), events["time"].groupby(machines).max()
        step = _resolution(events[minor]) or _resolution(events)
        expected = _CLUSTERING * (count * (count - 1) / 2 * step / span.clip(lower=step)).sum()
        if pdtrc(ties - 1, expected) > _LEVEL:
            same &= ~minor
    return same.to_numpy()


def _waits(events: pd.DataFrame, clock: str, *, from_new: bool) -> pd.DataFrame:
    """The observed spans without a restart of the clock.

    One is `anchored` if it begins with a restart, and `whole`, a gap, if it also ends in a PM. `from_new` says that
    time 0 is a restart.
    """
    machine, event, unseen = events["machine_id"], events["event"], _unseen(events)
    restarts = event.isin(RESTARTS[clock])
    marks = restarts | unseen | unseen.groupby(machine).shift(-1, fill_value=True)
    machine, stop = machine[marks], events["time"][marks]
    start = stop.groupby(machine).shift(fill_value=0.0)
    anchored = restarts[marks].groupby(machine).shift(fill_value=False) | ((start == 0) & from_new)
    is_pm = event[marks] == "pm"
    waits = pd.DataFrame({"machine": machine, "start": start, "length": stop - start, "anchored": anchored})
    return waits.assign(is_pm=is_pm, whole=anchored & is_pm)[~unseen[marks] & (stop > start)]


def _base(gaps: pd.DataFrame) -> pd.Series:
    """For each gap, the mean of its machine's shortest gaps."""
    length, machine = gaps["length"], gaps["machine"]
    single = length <= _SINGLE * length.groupby(machine).transform("min")
    return length.where(single).groupby(machine).transform("mean")


def _off(ratio: pd.Series) -> pd.Series:
    """The distance to the nearest whole number of intervals."""
    return (ratio - ratio.round().clip(lower=1)).abs()


def _regularity(waits: pd.DataFrame, intervals: pd.Series | None) -> float:
    """Gaps that fit, less those that do not. One gap of each machine is spent on estimating its interval."""
    gaps = waits[waits["whole"]]
    base = _base(gaps) if intervals is None else gaps["machine"].map(intervals)
    fit = (1 - 4 * _off(gaps["length"] / base)).clip(lower=-1).sum()
    return round(float(fit) - (gaps["machine"].nunique() if intervals is None else 0), 6)


def _tolerance(gaps: pd.DataFrame, base: pd.Series) -> float:
    """About three standard deviations of the jitter in a single interval."""
    ratio = gaps["length"] / base
    single = ratio < 1.5
    count = single.groupby(gaps["machine"]).transform("sum")
    jitter = ((ratio - 1).abs() * np.sqrt(count / (count - 1)))[single & (count > 1)]
    return float(np.clip(4 * jitter.mean(), *_TOLERANCE)) if len(jitter) else _TOLERANCE[1]


def _shows_multiples(gaps: pd.DataFrame, base: pd.Series, tolerance: float, grid: float) -> bool:
    """A binomial test: under irregular PM, a long gap lies near a multiple with probability 2 * tolerance."""
    ratio = (gaps["length"] / base)[base > 4 * grid]  # coarse times make multiples of everything
    long, chance = ratio[ratio >= 1.5], 2 * tolerance
    hits, machines = int((_off(long) <= tolerance).sum()), gaps["machine"][ratio.index].nunique()
    return bool(
        hits > 0
        and hits >= len(long) * (0.4 + 0.6 * chance)
        and len(ratio) - len(long) - machines >= _FEWEST_SINGLE * (len(ratio) - machines)
        and bdtrc(hits - 1, len(long), chance) < _LEVEL
        and not _come_in_runs(ratio >= 1.5, gaps["machine"][ratio.index])
    )


def _come_in_runs(is_long: pd.Series, machine: pd.Series) -> bool:
    """Whether a long gap is nearly always followed by another, as when the interval was doubled."""
    following = is_long[is_long.groupby(machine).shift(fill_value=False)]
    return bool(following.mean() > 0.8 and bdtrc(following.sum() - 1, len(following), is_long.mean()) < 0.05)


def _keeps_time(gaps: pd.DataFrame, base: pd.Series, tolerance: float) -> bool:
    """Whether nine gaps in ten are on schedule, of at least five beyond each machine's first."""
    spare = len(gaps) - gaps["machine"].nunique()
    strays = ((gaps["length"] / base - 1).abs() > tolerance).sum()
    return bool(spare >= 5 and tolerance < _TOLERANCE[1] and strays <= 0.1 * spare)


def _lost(waits: pd.DataFrame, interval: pd.Series, tolerance: float) -> pd.Series:
    """How many PMs each wait lacks. One that was due just as a wait ended is not missed."""
    ratio = waits["length"] / interval
    return (ratio.round() - 1).where(waits["whole"], (ratio - tolerance) // 1).clip(lower=0)


def _intervals(waits: pd.DataFrame, base: pd.Series, tolerance: float) -> pd.Series:
    """Each machine's posterior mode among a few candidates, or NaN if its gaps do not keep to that.

    PMs are lost independently, and the fleet's own intervals are the prior.
    """
    machine, whole, length = waits["machine"], waits["whole"], waits["length"]
    counts = (length[whole] / base).round()
    share = float(np.clip(1 - len(counts) / counts.sum(), 0.02, 0.6))
    own = base.groupby(machine).first()
    fleet = np.sort(np.log(own))
    usual = pd.Series(own.median(), machine[waits["is_pm"]].unique())
    if (np.abs(own / own.median() - 1) <= tolerance).mean() < 0.5:
        usual *= np.nan
    candidates, scores = [], []
    for guess in (own, own / 2, own / 3, own / 4, length[whole].groupby(machine).median(), usual):
        spanned = (length / machine.map(guess)).round().clip(lower=1)[whole].groupby(machine).sum()
        interval = (length[whole].groupby(machine).sum() / spanned).reindex(usual.index).fillna(guess)
        interval = interval.where(guess.reindex(usual.index).notna())
        due = machine.map(interval)
        off = (_off(length / due) * (due / machine.map(own)).clip(upper=1) / tolerance).where(whole, 0.0)
        terms = _lost(waits, due, tolerance) * np.log(share) - (4.5 * off**2).clip(upper=8)
        low, high = (np.searchsorted(fleet, np.log(interval) + side * tolerance) for side in (-1, 1))
        scores.append(terms.groupby(machine).sum(min_count=1).reindex(usual.index) + np.log(high - low + 0.5))
        candidates.append(interval)
    best = np.nan_to_num(np.array(scores), nan=-np.inf).argmax(axis=0)
    chosen = pd.Series(np.array(candidates)[best, np.arange(len(best))], usual.index)
    strays = (_off(length / machine.map(chosen)) > 1.5 * tolerance)[whole].groupby(machine).mean()
    lost = _lost(waits, machine.map(chosen), tolerance).groupby(machine).sum()
    too_many = lost > 3 + 2 * waits["is_pm"].groupby(machine).sum()
    return chosen.mask((strays.reindex(chosen.index) > 1 / 3) | too_many.reindex(chosen.index))


def _on_grid(waits: pd.DataFrame, intervals: pd.Series) -> pd.DataFrame:
    """A known calendar gives the phase of a window that has no PM: its wait began at the last multiple."""
    since = (waits["start"] % waits["machine"].map(intervals)).where(~waits["anchored"] & ~waits["is_pm"])
    return waits.assign(
        start=waits["start"] - since.fillna(0.0),
        length=waits["length"] + since.fillna(0.0),
        anchored=waits["anchored"] | since.notna(),
    )


def _missing(waits: pd.DataFrame, intervals: pd.Series, tolerance: float) -> pd.DataFrame:
    """The PMs to fill: evenly within a gap, else counted on from a restart, else counted back from a PM."""
    waits = waits.assign(interval=waits["machine"].map(intervals).astype(float))
    waits = waits[(waits["anchored"] | waits["is_pm"]) & (waits["interval"] > 0)]
    lost = _lost(waits, waits["interval"], tolerance).astype(int)
    waits = waits.assign(step=(waits["length"] / (lost + 1)).where(waits["whole"], waits["interval"]))
    rows = waits.loc[waits.index.repeat(lost)]
    offset = (rows.groupby(level=0).cumcount() + 1) * rows["step"]
    time = rows["start"] + np.where(rows["anchored"], offset, rows["length"] - offset)
    return pd.DataFrame({"machine_id": rows["machine"], "time": time})


def _before_start(events: pd.DataFrame, intervals: pd.Series, tolerance: float) -> pd.DataFrame:
    """Counted back from each machine's first PM."""
    machine, time, unseen = events["machine_id"], events["time"], _unseen(events)
    start = time.where(unseen & ~machine.duplicated()).groupby(machine).first()
    first = time.where(events["event"] == "pm").groupby(machine).first()
    late = pd.DataFrame({"machine": first.index, "start": 0.0, "length": first})[first > start]
    due = _missing(late.assign(anchored=False, is_pm=True, whole=False), intervals, tolerance)
    limit = start + tolerance * intervals.reindex(start.index)
    due = due[due["time"].to_numpy() < due["machine_id"].map(limit).to_numpy()]
    return due if not (unseen & (events["event"] == "pm")).any() else due[:0]


def _with_pms(events: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """At one time, a failure comes before a PM."""
    machine, time = (np.concatenate([events[name], added[name]]) for name in ("machine_id", "time"))
    order = np.lexsort((time, pd.factorize(machine)[0]))
    filled = order >= len(events)
    source = pd.Series(order).mask(filled).bfill().astype(int)
    mended = events.iloc[source].reset_index(drop=True).assign(time=time[order], filled=filled)
    if filled.any():
        mended["event"] = mended["event"].astype(object).mask(filled, "pm")
    for name in mended.columns.intersection(["cost", "subtype"]):
        mended[name] = mended[name].mask(filled)
    if "seq" in mended:
        mended["seq"] = mended.groupby("machine_id").cumcount() + events["seq"].min()
    return mended
