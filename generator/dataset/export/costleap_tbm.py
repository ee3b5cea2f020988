"""The tables of COSTLEAP's time-based engine."""

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.dataset.dataset import Dataset
from generator.dataset.export.blocks import Frames, Piece, need_full_paths
from generator.dataset.export.costleap_steps import held_by_step
from generator.support.errors import warn

_RISK_TYPES = {"minor": 1, "catastrophic": 2, "end": 0, "pm": -2}
_FAILURE_TYPES = {"minor": 1, "catastrophic": -1, "end": 0, "pm": -2}


def _numbered(dataset: Dataset, kind: str) -> dict[str, str]:
    """Our covariates by their numbered names; `kind` is fixed or dynamic."""
    names = dataset._fleet_design().covariate_names(fixed=kind == "fixed")
    return {f"{kind}_cov_{number}": name for number, name in enumerate(names, 1)}


def _has_history(dataset: Dataset) -> bool:
    return bool(
        _numbered(dataset, "dynamic") and dataset._fleet_design().dt and "covariates" in dataset.tables
    )


def _unlike_costleap(dataset: Dataset) -> list[str]:
    """What a reader of this layout would otherwise assume wrongly."""
    designs, lines = [dataset._fleet_design(split) for split in dataset.splits], []
    if not all(design.minimal_repair for design in designs):
        lines.append(
            "Unlike in COSTLEAP, repair is not minimal. failure_time is still the time since replacement."
        )
    if any(design.pm.clock == "since_failure" for design in designs):
        lines.append("Unlike in COSTLEAP, every failure restarts the PM schedule.")
    return lines


def notes(dataset: Dataset) -> list[str]:
    design = dataset._fleet_design()
    need_full_paths(dataset, "costleap")
    if _numbered(dataset, "dynamic") and not _has_history(dataset):
        warn("the history is left out, since it needs model.dt and the covariates table")
    names = _numbered(dataset, "fixed") | _numbered(dataset, "dynamic")
    return [
        "Covariates are as they were just before each event. In the history, a value holds from its time point.",
        "abs_event_time, event_type and dynamic_cov_N_at_failure repeat absolute_time, failure_type and dynamic_cov_N.",
        "event_cost is failure_cost plus pm_cost.",
        *_unlike_costleap(dataset),
        *(f"{theirs} is {ours}" for theirs, ours in names.items()),
        *(f"failure_type {number} is {name}" for number, name in enumerate(design.subtypes, 1)),
    ]


def _labels(design: FleetDesign, numbers: dict[str, int]) -> dict[int, str]:
    """The label of each `event_type`. Without subtypes, all minor failures are of type 1."""
    labels = {-2: "PM", -1: "Catastrophic", 0: "Censored", 1: "Minor_1"}
    for name, number in numbers.items():
        summands = "&".join(str(numbers[summand]) for summand in design.sums.get(name, ()))
        labels[number] = f"Minor_{number}" + (f" (combo {summands})" if summands else "")
    return labels


def frames(piece: Piece) -> Frames:
    events = piece.table("events")
    kind = events["event"]
    subtypes = {name: number for number, name in enumerate(piece.design.subtypes, 1)}
    fixed, dynamic = _numbered(piece.dataset, "fixed"), _numbered(piece.dataset, "dynamic")
    code = events["subtype"].map(subtypes).fillna(kind.map(_FAILURE_TYPES)).astype(np.int64)
    columns = {
        "machine_id": events["machine_id"],
        "failure_time": events["age"],
        "absolute_time": events["time"],
        "risk_type": kind.map(_RISK_TYPES),
        "failure_type": code,
        "censor_status": (kind != "end").astype(np.int64),
        "failure_cost": events["cost"].where(kind != "pm", 0.0),
        "pm_cost": events["cost"].where(kind == "pm", 0.0),
        **{theirs: events[ours] for theirs, ours in (fixed | dynamic).items()},
        "abs_event_time": events["time"],
        "event_type": code,
        "event_type_label": code.map(_labels(piece.design, subtypes)).astype(object),
        "event_cost": events["cost"],
        **{f"{theirs}_at_failure": events[ours] for theirs, ours in dynamic.items()},
    }
    yield f"{piece.split}/events", pd.DataFrame(columns)
    if _has_history(piece.dataset):
        for index, held in held_by_step(piece, closed=True):
            history = {"machine_id": held["machine_id"], "time_point": held["time"], "time_index": index}
            history |= {f"{theirs}_history": held[ours] for theirs, ours in dynamic.items()}
            yield f"{piece.split}/history", pd.DataFrame(history, copy=False)
