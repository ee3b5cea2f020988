"""Putting a log in order: each machine's age at each row, and whether it was observed up to there.

Without `--age-from`, a header such as `age` or `mileage` means `zero`, and `date` means `start`. A column `age`
that is above 0 in `start` rows also means `zero`. Otherwise both are fitted, and an AIC that is lower by 6
decides. If neither is, there is a warning, and `start`; for windows and for starts that another file or an option
gives, `zero`.

At one machine and time, a failure comes before a PM, and every minor failure counts. Several PMs count as one, as
do several replacements, with a warning that names their lines.
"""

import numpy as np
import pandas as pd

from benchmarks.own_data.readers.log.joining import some
from benchmarks.own_data.readers.log.rows import FAILURES, Rows, places
from benchmarks.own_data.readers.log.spans import BEGINNINGS
from generator.support.errors import WearbenchError, warn

# At one time a failure comes before a PM, or it would end a life of no length.
_ORDER = ["installed", "start", "minor", "catastrophic", "none", "pm", "end"]
_MANY_TIES, _FEW = 0.1, 5  # a fraction of the failures, and a number of them


def in_order(log: Rows, notes: list[str]) -> pd.DataFrame:
    """Sorted, without repeats, and with `watched`: whether the interval that ends at a row was observed."""
    frame = log.frame
    written = frame["row"].where(frame["row"] >= 0).groupby(frame["name"], sort=False).min()
    machine = written.sort_values(kind="stable").index.get_indexer(pd.Index(frame["name"]))
    order = np.lexsort((frame["event"].map(_ORDER.index), frame["time"], machine))
    frame = _without_repeats(frame.iloc[order].reset_index(drop=True), log, notes)
    name, event = frame["name"], frame["event"]

    # Where one window ends just as the next starts, there is no break.
    moment = [name, frame["time"]]
    opens, closes = ((event == kind).groupby(moment).transform("any") for kind in ("start", "end"))
    times = frame.groupby("name")["time"]
    inner = frame["time"].between(times.transform("min"), times.transform("max"), "neither")
    edge = event.where(event.isin([*BEGINNINGS, "end"]) & ~(opens & closes & inner))
    before = edge.groupby(name).shift().groupby(name).ffill()
    upcoming = edge.groupby(name).bfill()
    observed = ~upcoming.isin(BEGINNINGS) & (before != "end") & upcoming.notna()

    failed = event.isin(FAILURES)
    for wrong, problem in (
        ((edge == "start") & (before == "start"), "starts the observation again, though no end came before"),
        (
            (edge == "installed") & before.notna(),
            "is the machine's start, but another of its rows comes earlier",
        ),
    ):
        if wrong.any():
            raise _refusal(log, frame[wrong].iloc[0], problem)
    if (wrong := (before == "end") & (failed | (edge == "end") | upcoming.isna())).any():
        later = frame[wrong].iloc[0]
        end = frame[(edge == "end") & (frame.index < later.name)].iloc[-1]
        whose = f" of machine '{end['name']}'" if end["name"] else ""
        raise _refusal(
            log,
            end,
            f"ends the observation{whose}, but {later['place']} comes later. If the observation resumed, add a "
            "row with the event 'start'. If each row is a life of its own, give --kind lives.",
        )
    if (wrong := failed & ~observed).any():
        start = frame[edge.isin(BEGINNINGS) & (frame.index > frame.index[wrong][0])].iloc[0]
        raise _refusal(
            log, start, f"is the machine's start, but {frame['place'][wrong].iloc[0]} comes earlier"
        )
    return frame.assign(
        watched=observed, event=event.mask(event.isin(["start", "end"]) & edge.isna(), "none")
    )


def _refusal(log: Rows, row: pd.Series, problem: str) -> WearbenchError:
    where = row["place"] if row["row"] >= 0 else f"machine '{row['name']}', {row['place']}"
    return WearbenchError(f"{log.table.source}, {where}: {problem}")


def _without_repeats(frame: pd.DataFrame, log: Rows, notes: list[str]) -> pd.DataFrame:
    """Only failures that leave the machine in service can happen twice at one time."""
    key, event = ["name", "time", "event"], frame["event"]
    again = frame.duplicated(key)
    if "cost" in frame and (again & (event == "pm")).any():
        distinct = frame["cost"].mask(frame.duplicated([*key, "cost"]) & (frame["row"] >= 0))
        total = distinct.groupby([frame[column] for column in key]).transform("sum", min_count=1)
        frame["cost"] = frame["cost"].mask(event == "pm", total)
    if (pms := again & (event == "pm")).any():
        warn(
            f"{log.table.source}: {pms.sum():,} PM(s) share their machine and time with another, and count as one "
            f"with it: {places(frame[pms])}."
        )
    if (replaced := (event == "catastrophic") & (again | (frame["count"] > 1))).any():
        warn(
            f"{log.table.source}: {replaced.sum():,} replacement(s) share their machine and time with another. A "
            f"life cannot have length 0, so each counts as one with it: {places(frame[replaced])}."
        )
    if (ties := again & (event == "minor")).any():
        notes.append(
            f"{ties.sum():,} failure(s) share their machine and time with another: {places(frame[ties])}. Each counts."
        )
    counts = frame["count"][event == "minor"]
    if (tied := ties.sum() + (counts - 1).sum()) > max(_MANY_TIES * counts.sum(), _FEW):
        warn(
            f"{log.table.source}: {tied:,} of {counts.sum():,} failures come at the very time of another. The fit "
            "takes times as exact, so if these are counts for a period, it puts failures too late. If they are parts "
            "of one repair, keep one row for it."
        )
    frame = frame[~again | (event == "minor")]
    return frame.loc[frame.index.repeat(frame["count"].where(frame["event"] == "minor", 1))].reset_index(
        drop=True
    )


def origins(frame: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """By machine, the moment of its installation and that of a start which opens its rows. NaN without one."""
    edges = frame[frame["event"].isin([*BEGINNINGS, "end"])].drop_duplicates("name").set_index("name")
    return edges["time"].where(edges["event"] == "installed"), edges["time"].where(edges["event"] == "start")


def aged(frame: pd.DataFrame, born: pd.Series, unit: float, log: Rows, notes: list[str]) -> pd.DataFrame:
    """The events of `EventLog`, with each machine's time counted from `born`."""
    frame = frame.assign(time=(frame["time"] - frame["name"].map(born)) / unit)
    failed, time = frame["event"].isin(FAILURES), frame["time"]
    if (unborn := (time < 0) & (frame["event"] == "pm") & (log.dated | (frame["row"] < 0))).any():
        notes.append(
            f"{unborn.sum():,} PM(s) before their machine's start are left out: {places(frame[unborn])}."
        )
    if (stillborn := (time == 0) & failed & log.dated).any():
        warn(
            f"{log.table.source}: {stillborn.sum():,} failure(s) have the date of their machine's start, so they have "
            f"no age, and are left out: {places(frame[stillborn])}."
        )
    if (wrong := ((time < 0) & ~unborn) | ((time == 0) & failed & ~stillborn)).any():
        row = frame[wrong].iloc[0]
        raise _refusal(log, row, f"the time is {row['time']:g}, but must be above 0: it is the machine's age")
    resumed = time.where(~frame["watched"]).groupby(frame["name"]).ffill()
    if (unexposed := failed & (time > 0) & (time == resumed)).any():
        warn(
            f"{log.table.source}: {unexposed.sum():,} failure(s) come at the very start of an observation, after no "
            f"time at risk, and are left out: {places(frame[unexposed])}."
        )
        frame.loc[unexposed, "event"] = "none"
    if (idle := (time == 0) & (frame["event"] == "pm")).any():
        notes.append(
            f"{idle.sum():,} PM(s) at age 0 change nothing, and are left out: {places(frame[idle])}."
        )
    lasts = frame.groupby("name")["time"].diff().fillna(time) > 0
    seen = (frame["watched"] & lasts & (time > 0)).groupby(frame["name"]).transform("any")
    if not seen.all():
        unseen = frame.loc[~seen, "name"].unique()
        notes.append(
            f"{len(unseen):,} machine(s) have no row after their start, and are left out: {some(unseen)}. "
            "Are they misspelt?"
        )
    last = ~frame["name"].duplicated(keep="last")
    frame["event"] = frame["event"].mask(frame["event"].isin([*BEGINNINGS, "end"]) & ~last, "none")
    row = frame["row"].where(frame["row"] >= 0).groupby(frame["name"]).bfill().groupby(frame["name"]).ffill()
    frame = frame.assign(row=row.fillna(-1).astype(int))[seen & (time > 0)].reset_index(drop=True)
    frame["machine_id"] = pd.factorize(frame["name"])[0] + 1
    if "subtype" in frame:
        frame["subtype"] = frame["subtype"].fillna("")
    wanted = ["machine_id", "time", "event", "row", "name", "cost", "subtype"]
    kept = [column for column in wanted if column in frame] + ([] if frame["watched"].all() else ["watched"])
    return frame[kept].assign(seq=frame.groupby("machine_id").cumcount())
