"""Start-stop rows as a log of events."""

import numpy as np
import pandas as pd

from benchmarks.own_data.readers.log.rows import FAILURES, Rows
from generator.readers.grid import first_true

_ROUNDING = 2e-7  # of the latest time: our own exports give an empty row half that length


def restarts(rows: Rows) -> pd.Series:
    """The rows that start before the machine's row above them stops."""
    return _gaps(rows.frame) < -_slack(rows)


def overlaps(rows: Rows) -> pd.Series:
    """The table's rows that overlap another of their machine."""
    frame = _sorted(rows.frame)
    return frame["row"][_gaps(frame) < -_slack(rows)]


def _slack(rows: Rows) -> float:
    return 0.0 if rows.dated else _ROUNDING * rows.frame["time"].abs().max()


def as_events(rows: Rows, notes: list[str], *, age_resets: bool) -> None:
    """Give each unbroken run of rows a `start` and an `end`."""
    table = rows.table
    advice = (
        f"If the rows are repairs and not times in service, give {table.setting('columns.start', 'none')}"
    )
    if (place := first_true(rows.frame["time"] < rows.frame["since"])) is not None:
        raise table.error(place, f"a row must stop after it starts. {advice}")
    if age_resets:
        run = restarts(rows).groupby(rows.frame["name"]).cumsum().astype(str)
        rows.frame["name"] += " run " + run
    elif len(wrong := overlaps(rows)):
        raise table.error(wrong.iloc[0], f"a row must start where or after the one before stops. {advice}")
    frame, slack = _sorted(rows.frame), _slack(rows)
    gaps = _gaps(frame)
    resumes, opens = gaps > slack, ~(gaps <= slack)
    after_failure = frame["event"].shift().isin(FAILURES)[resumes].all()
    if after_failure and gaps[resumes].sum() > (frame["time"] - frame["since"]).sum():
        raise table.error(
            frame["row"][resumes].iloc[0],
            f"the rows cover less time than the gaps between them, and a gap only ever follows a failure. {advice}",
        )
    if resumes.any():
        notes.append(
            f"{resumes.sum():,} gap(s) between a machine's rows are time in which it was not observed."
        )
    frame.loc[frame["event"] == "end", "event"] = "none"
    edges = frame.drop(columns=["cost", "subtype"], errors="ignore").assign(count=1)
    starts = edges[opens].assign(time=frame["since"], event="start")
    closes = np.roll(opens, -1)
    kept = frame[~(closes & (frame["event"] == "none"))]
    rows.frame = pd.concat([starts, kept, edges[closes].assign(event="end")], ignore_index=True)


def _sorted(frame: pd.DataFrame) -> pd.DataFrame:
    order = np.lexsort((frame["time"], frame["since"], pd.factorize(frame["name"])[0]))
    return frame.iloc[order].reset_index(drop=True)


def _gaps(frame: pd.DataFrame) -> pd.Series:
    """From the stop of the machine's row before to each row's start. NaN for its first row."""
    return frame["since"] - frame.groupby("name")["time"].shift()
