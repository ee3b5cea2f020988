"""From when to when each machine was observed, where its own rows do not say."""

import numpy as np
import pandas as pd

from benchmarks.own_data.readers.log.joining import some
from benchmarks.own_data.readers.log.rows import FAILURES, Rows, is_calendar, places
from generator.readers.formats.dates import SECONDS
from generator.support.errors import WearbenchError, warn

BEGINNINGS = ["installed", "start"]


def _marks(moments: pd.Series, event: str) -> pd.DataFrame:
    """Rows that no file has, from moments by machine."""
    known = moments.dropna()
    columns = {"name": known.index, "time": known.to_numpy(float), "event": event, "count": 1, "row": -1}
    return pd.DataFrame(columns).assign(place=f"its {event}")


def _joined(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)], ignore_index=True)


def _edges(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows at which an observation begins or ends, in order of time."""
    edges = frame[frame["event"].isin([*BEGINNINGS, "end"])]
    return edges.iloc[np.lexsort((edges["event"].map([*BEGINNINGS, "end"].index), edges["time"]))]


def shown(log: Rows, moment: float) -> str:
    if log.dated:
        return str(pd.Timestamp(round(moment), unit="s")).removesuffix(" 00:00:00")
    return f"{moment * log.table.options.time_scale:g}"


def with_starts(
    log: Rows, machines: pd.DataFrame | None, since: float, notes: list[str], *, logged_late: bool
) -> pd.DataFrame:
    """The log's rows, with a beginning for each machine that needs one. `since` is when the log began, or NaN."""
    frame = log.frame
    names = pd.Index(frame["name"].unique()) if machines is None else machines.index
    born = (frame.groupby("name")["born"].min() if "born" in frame else pd.Series(dtype=float)).reindex(names)
    seen = pd.Series(since, index=names)
    if machines is not None:
        born, seen = machines["installed"].fillna(born), machines["from"].clip(lower=since).fillna(since)
    opening_edge = _edges(frame).groupby("name")["event"].first().reindex(names)
    own = {kind: opening_edge == kind for kind in BEGINNINGS}
    born = born.mask(own["installed"])
    earliest = frame.loc[~frame["event"].isin(BEGINNINGS)].groupby("name")["time"].min().reindex(names)
    bare = born.isna() & ~own["installed"] & ~own["start"]
    if log.dated and seen.isna().all() and logged_late:
        seen[:] = just_before(frame["time"], frame.loc[frame["event"].isin(FAILURES), "time"].min())
        born[bare] = frame["time"].min()
        notes.append(
            f"Dates give no age, so {bare.sum():,} machine(s) count as new at the first PM in the log."
        )
    elif log.dated and machines is not None and (bare & seen.isna()).any():
        opening = just_before(frame["time"], frame["time"].min())
        notes.append(
            f"{(bare & seen.isna()).sum():,} machine(s) have no start, and count as new when the log begins, on "
            f"{shown(log, opening)}. A column 'installed' in the list of machines gives their real age."
        )
        born[bare & seen.isna()] = opening
    elif log.dated and (bare & seen.isna()).any():
        frame = _first_rows_as_starts(frame, earliest[bare & seen.isna()], notes)
    elif log.dated and bare.any():
        notes.append(
            f"Dates give no age, so {bare.sum():,} machine(s) count as new when their observation begins."
        )
    elif not log.dated and (bare & seen.isna()).any() and own["start"].any():
        notes.append(
            f"These machines have no start, and count from time 0: {some(names[bare & seen.isna()])}."
        )
    frame = _joined(frame, _marks(born, "installed"))
    return _from(frame, seen.dropna(), log, notes)


def just_before(times: pd.Series, moment: float) -> float:
    """So that an event at this moment falls inside the observation: one step of the dates earlier."""
    step = next(
        (size for size in map(SECONDS.__getitem__, ("days", "hours", "minutes")) if not (times % size).any()),
        1,
    )
    return float(moment - step)


def _first_rows_as_starts(frame: pd.DataFrame, first: pd.Series, notes: list[str]) -> pd.DataFrame:
    opening = frame["time"] == frame["name"].map(first)
    notes.append(
        f"Dates give no age, so for {len(first):,} machine(s) the first row is taken as the start of life, and no "
        f"event of that date counts: {places(frame[opening])}. To keep them, add rows with the event 'start', or "
        "give --log-start DATE"
    )
    starts = frame[opening].drop_duplicates("name").assign(event="start", count=1)
    return _joined(starts, frame[~opening | (frame["event"] == "end")])


def _from(frame: pd.DataFrame, seen: pd.Series, log: Rows, notes: list[str]) -> pd.DataFrame:
    """Observe each machine in `seen` from then on at the earliest. PMs before that still tell its age."""
    if not len(seen):
        return frame
    limit = frame["name"].map(seen)
    if log.dated:
        on_the_day = (frame["time"] == limit) & frame["event"].isin(FAILURES)
        if on_the_day.any():
            seen = seen + just_before(frame["time"], 0.0)
            limit = frame["name"].map(seen)
    early = frame["time"] <= limit
    if (lost := early & frame["event"].isin(FAILURES)).any():
        notes.append(
            f"{lost.sum():,} failure(s) before the observation began are left out: {places(frame[lost])}."
        )
    edges = _edges(frame)
    before = edges[early[edges.index]].groupby("name")["event"].last().reindex(seen.index)
    upcoming = edges[~early[edges.index]].groupby("name")["event"].first().reindex(seen.index)
    waits = upcoming.isin(BEGINNINGS)
    over = _marks(seen[(before == "end") & ~waits], "end")  # which leaves such a machine no observed time
    # A start that is passed over was still the machine's first day, unless it has an installation.
    passed = frame[early & (frame["event"] == "start")].sort_values("time").drop_duplicates("name")
    passed = passed[
        ~passed["name"].isin(frame.loc[frame["event"] == "installed", "name"])
        & (log.dated or is_calendar(log.table.need("time")))
    ]
    kept = frame[~early | frame["event"].isin(["pm", "installed"])]
    return _joined(kept, passed.assign(event="installed"), _marks(seen[~waits], "start"), over)


def with_ends(
    log: Rows, machines: pd.DataFrame | None, until: float, notes: list[str]
) -> tuple[pd.DataFrame, int]:
    """The log's rows with an end for each machine, and how many are only followed to their last event."""
    frame = log.frame
    names = pd.Index(frame["name"].unique()) if machines is None else machines.index
    limit = pd.Series(until, index=names)
    if machines is not None:
        limit = machines["until"].clip(upper=until).fillna(until)
    edges = _edges(frame)
    beyond = edges["time"] > edges["name"].map(limit)
    unborn = edges.loc[beyond & edges["event"].isin(BEGINNINGS) & ~edges["name"].duplicated(), "name"]
    if len(unborn):
        notes.append(f"These machines start after the observation ended, and are left out: {some(unborn)}.")
        frame, names, limit = frame[~frame["name"].isin(unborn)], names.drop(unborn), limit.drop(unborn)
    edges = edges[~beyond].drop_duplicates("name", keep="last")
    closed = edges[edges["event"] == "end"].set_index("name")["time"].reindex(names)
    resumes = frame[(frame["event"] == "start") & (frame["time"] == frame["name"].map(closed))]
    closed = closed.mask(
        names.isin(resumes["name"]) & (frame.groupby("name")["time"].max().reindex(names) > closed)
    )
    from_pm_file = (frame["event"] == "pm") & (frame["row"] < 0)
    late = (frame["time"] > frame["name"].map(limit)) | (
        from_pm_file & (frame["time"] > frame["name"].map(closed))
    )
    if (lost := late & frame["event"].isin([*FAILURES, "pm"])).any():
        notes.append(
            f"{lost.sum():,} event(s) after the observation ended are left out: {places(frame[lost])}."
        )
    if late.all() and not len(names):
        raise WearbenchError(f"{log.table.source}: has no row before the end of the observation")
    latest, frame = frame["time"].max(), frame[~late]
    unknown, followed = closed.isna() & limit.isna(), 0
    if unknown.any() and machines is not None:
        limit[unknown] = latest
        notes.append(
            f"{unknown.sum():,} machine(s) have no end, and are followed up to the log's last entry, at "
            f"{shown(log, latest)}. --log-end, or a column 'end' in the list of machines, gives another."
        )
    elif unknown.any():
        limit = limit.fillna(frame.groupby("name")["time"].max())
        followed = int(unknown.sum())
        _say_open_ended(log, frame, limit[unknown], notes)
    return _joined(frame, _marks(limit[closed.isna()], "end")), followed


def _say_open_ended(log: Rows, frame: pd.DataFrame, last: pd.Series, notes: list[str]) -> None:
    """A machine that is followed only up to a failure loses about one time between failures.

    That is worth a warning from half a standard error of the rate. Counts for periods end with the last period.
    """
    text = f"{len(last):,} machine(s) have no end row, so they are followed up to their last event."
    failed = frame[frame["event"].isin(FAILURES)]
    cut_short, failures = (
        failed["name"][failed["time"] == failed["name"].map(last)].nunique(),
        failed["count"].sum(),
    )
    by_period = "count" in log.used.values() and (frame["event"] == "none").any()
    if by_period or cut_short <= max(1, np.sqrt(failures) / 2, failures / 50):
        notes.append(f"{text} If they ran on after it, give --log-end.")
        return
    percent = 100 * cut_short / (failures + cut_short)
    warn(
        f"{log.table.source}: {text} If they ran on after it, roughly {percent:.0f} % of the time in service is "
        "missing, and failures look too frequent. Give --log-end, or add rows with the event 'end'. Machines that "
        "never failed need such a row too."
    )
