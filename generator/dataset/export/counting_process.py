"""Start-stop rows for survival software: one file for each risk, on that risk's own clock."""

import numpy as np
import pandas as pd

from generator.dataset.dataset import Dataset
from generator.dataset.export.blocks import Frames, Piece, indicator_notes, need_engine, need_full_paths
from generator.record.record import site_column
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
    """A TBM risk's file is named by its path."""
    design = dataset._fleet_design()
    risks = list(design.risks) if design.engine == "tbm" else ["failure"]
    if "shocks" in dataset.tables:
        risks.append("shock")
    known = not _without_virtual_age(dataset)
    return [*(risk for risk in risks if known or not _needs_truth(dataset, risk)), "calendar"]


def _without_virtual_age(dataset: Dataset) -> str | None:
    """What the dataset is, if its rows have no true virtual age."""
    flaws = dataset._fleet_design().records
    if flaws and (flaws.start or flaws.until or flaws.events):
        return "a flawed log of events"
    return None if dataset._has_truth else "a blind release"


def _needs_truth(dataset: Dataset, file: str) -> bool:
    """Whether the file is on a virtual age that can differ from the time since replacement."""
    return any(
        design.policy != "run_to_failure" or not risk.minimal_repair
        for design in map(dataset._fleet_design, dataset.splits)
        for risk in design.competing_risks
        if risk.path == file and not risk.replaces
    )


def _meaning(file: str) -> str:
    event, _, mode = file.partition(".modes.")
    return f"{_FILES[event]}, of the mode {mode} alone" if mode else _FILES[event]


def notes(dataset: Dataset) -> list[str]:
    need_engine(dataset, "counting-process", "tbm", "cbm")
    need_full_paths(dataset, "counting-process")
    files, design = _files(dataset), dataset._fleet_design()
    lines = [
        "A machine is at risk on (start, stop]. event is 1 if the file's kind of event ends the row.",
        "The other columns are the covariates that hold in the row.",
        *indicator_notes(design),
        *(
            ["site_id is no covariate. Machines of one site are dependent, so cluster errors by it."]
            * design.sites
        ),
        "",
        *(f"{name}: {_meaning(name)}." for name in files),
    ]
    lines += [
        f"Virtual age is taken from the truth, so the file {file} reveals the restoration factor."
        for file in files
        if _needs_truth(dataset, file)
    ]
    if lost := [path for path in design.risks if path not in files]:
        warn(
            f"{_without_virtual_age(dataset)} has no virtual age, "
            f"so {', '.join(lost)} failures are only in the file 'calendar'"
        )
    rows, by_site = (
        ("rows.drop(columns='site_id')", " - site_id, cluster = site_id") if design.sites else ("rows", "")
    )
    return [
        *lines,
        "",
        "Cox's model cannot fit a covariate that is the same for all machines at each time; drop such a column.",
        f"lifelines: CoxTimeVaryingFitter().fit({rows}, event_col='event', id_col='machine_id')",
        f"R: coxph(Surv(start, stop, event) ~ . - machine_id{by_site}, data = rows)",
    ]


def frames(piece: Piece) -> Frames:
    record, design = piece.record, piece.design
    names = [*site_column(design), *design.terms_of(design.covariates)]
    rows = record.start_stop()
    for file in _files(piece.dataset):
        source, start = rows, rows["start" if file == "calendar" else "age"].to_numpy()
        event, _, mode = file.partition(".modes.")
        if _needs_truth(piece.dataset, file):
            start = record.virtual_age(rows, mode)
        elif file == "shock":
            source = record.shock_rows("covariates" in piece.dataset.tables)
            start = source["start"].to_numpy()
        ended = source["event"].isin(_FAILURES if file == "calendar" else [event])
        if mode:
            ended &= source.get("subtype") == mode
        yield f"{piece.split}/{file}", _on_clock(source, start, ended.to_numpy(), names)


def _on_clock(rows: pd.DataFrame, start: Array, event: Array, names: list[str]) -> pd.DataFrame:
    stop = rows["stop"].to_numpy()
    shortest = _SHORTEST * stop.max(initial=0.0)
    stop = stop + (start - rows["start"].to_numpy())
    kept = event | (stop - start >= shortest)
    start = np.minimum(start, np.maximum(stop - shortest, 0.0))
    timed = {"start": start, "stop": np.maximum(stop, shortest), "event": event.astype(np.int64)}
    return rows.assign(**timed).loc[kept, ["machine_id", *timed, *(name for name in names if name in rows)]]
