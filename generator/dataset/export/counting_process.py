"""Start-stop rows for survival software: one file for each risk, on that risk's own clock."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from generator.dataset.dataset import Dataset
from generator.dataset.export.blocks import Frames, Piece, need_engine, need_full_paths
from generator.support.arrays import Array
from generator.support.errors import warn

_FAILURES = ("minor", "catastrophic", "failure")
_FILES = {
    "minor": "minor failures, on virtual age",
    "catastrophic": "catastrophic failures, on time since replacement",
    "failure": "failures, on time since replacement; a perfect PM censors a life",
    "shock": "shocks, on calendar time",
    "calendar": "failures of any kind, on calendar time; this ignores what maintenance does to age",
}
# R's survival package takes times within 1.5e-8 for equal, and then refuses a row without length.
_SHORTEST = 1e-7


def _files(dataset: Dataset) -> list[str]:
    design = dataset._fleet_design()
    risks = list(design.risks) if design.engine == "tbm" else ["failure"]
    if "shocks" in dataset.tables:
        risks.append("shock")
    if "minor" in risks and _needs_truth(dataset) and not dataset._has_truth:
        risks.remove("minor")
    return [*risks, "calendar"]


def _needs_truth(dataset: Dataset) -> bool:
    """Whether virtual age can differ from the time since replacement."""
    designs = map(dataset._fleet_design, dataset.splits)
    return any(design.policy != "run_to_failure" or not design.minimal_repair for design in designs)


def notes(dataset: Dataset) -> list[str]:
    need_engine(dataset, "counting-process", "tbm", "cbm")
    need_full_paths(dataset, "counting-process")
    files = _files(dataset)
    lines = [
        "A machine is at risk on (start, stop]. event is 1 if the file's kind of event ends the row.",
        "The other columns are the covariates that hold in the row.",
        "",
        *(f"{name}: {_FILES[name]}." for name in files),
    ]
    if "minor" in files and _needs_truth(dataset):
        lines.append("Virtual age is taken from the truth, so the file minor reveals the restoration factor.")
    if "minor" in dataset._fleet_design().risks and "minor" not in files:
        warn("a blind release has no virtual age, so minor failures are only in the file 'calendar'")
    return [
        *lines,
        "",
        "Cox's model cannot fit a covariate that is the same for all machines at each time; drop such a column.",
        "lifelines: CoxTimeVaryingFitter().fit(rows, event_col='event', id_col='machine_id')",
        "R: coxph(Surv(start, stop, event) ~ . - machine_id, data = rows)",
    ]


def frames(piece: Piece) -> Frames:
    record, names = piece.record, list(piece.design.covariates)
    rows = record.start_stop()
    for file in _files(piece.dataset):
        source, start = rows, rows["start" if file == "calendar" else "age"].to_numpy()
        if file == "minor" and _needs_truth(piece.dataset):
            start = record.virtual_age(rows)
        elif file == "shock":
            source = record.shock_rows("covariates" in piece.dataset.tables)
            start = source["start"].to_numpy()
        ends_with = _FAILURES if file == "calendar" else [file]
        yield f"{piece.split}/{file}", _on_clock(source, start, ends_with, names)


def _on_clock(rows: pd.DataFrame, start: Array, ends_with: Sequence[str], names: list[str]) -> pd.DataFrame:
    stop, event = rows["stop"].to_numpy(), rows["event"].isin(ends_with).to_numpy()
    shortest = _SHORTEST * stop.max(initial=0.0)
    stop = stop + (start - rows["start"].to_numpy())
    kept = event | (stop - start >= shortest)
    start = np.minimum(start, np.maximum(stop - shortest, 0.0))
    timed = {"start": start, "stop": np.maximum(stop, shortest), "event": event.astype(np.int64)}
    return rows.assign(**timed).loc[kept, ["machine_id", *timed, *(name for name in names if name in rows)]]
