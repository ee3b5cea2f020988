"""The tables of the published COSTLEAP engines."""

import numpy as np
import pandas as pd

from generator.dataset.dataset import Dataset
from generator.dataset.export.piece import Frames, Piece, need_engine, need_full_paths
from generator.dataset.intervals import keys
from generator.errors import WearbenchError, warn
from generator.fleet.clock import steps_within, tidy

_RISK_TYPES = {"minor": 1, "catastrophic": 2, "end": 0, "pm": -2}
_FAILURE_TYPES = {"minor": 1, "catastrophic": -1, "end": 0, "pm": -2}
_TYPES = {
    "perfect_pm": "perfect_preventive_maintenance",
    "imperfect_pm": "imperfect_repair",
    "failure": "catastrophic_failure_replacement",
}
_TRIGGERS = {
    "level": "level_threshold_observed",
    "schedule": "scheduled_time",
    "still_above_level": "post_repair_still_above_threshold",
}
_HISTORY_ROWS = 2**20  # made at a time
_MOST_POINTS = 10_000_000  # of one machine, which are made together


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
    need_engine(dataset, "costleap", "tbm", "cbm")
    design = dataset._fleet_design()
    if design.engine == "cbm":
        if not dataset._has_truth:
            raise WearbenchError("the layout costleap has latent levels, which a blind release lacks")
        return [
            "These files hold latent levels, which are truth.",
            "No reading is taken after maintenance, so an observed level there repeats the latent one.",
            "A machine without a PM level has the strategy time_only or run_to_failure.",
        ]
    need_full_paths(dataset, "costleap")
    if _numbered(dataset, "dynamic") and not _has_history(dataset):
        warn("the history is left out, since it needs model.dt and the covariates table")
    names = _numbered(dataset, "fixed") | _numbered(dataset, "dynamic")
    return [
        "Covariates are as they were just before each event. In the history, a value holds from its time point.",
        *_unlike_costleap(dataset),
        *(f"{theirs} is {ours}" for theirs, ours in names.items()),
        *(f"failure_type {number} is {name}" for number, name in enumerate(design.subtypes, 1)),
    ]


def frames(piece: Piece) -> Frames:
    return _time_based(piece) if piece.design.engine == "tbm" else _condition_based(piece)


def _time_based(piece: Piece) -> Frames:
    events = piece.table("events")
    kind = events["event"]
    subtypes = {name: number for number, name in enumerate(piece.design.subtypes, 1)}
    covariates = _numbered(piece.dataset, "fixed") | _numbered(piece.dataset, "dynamic")
    columns = {
        "machine_id": events["machine_id"],
        "failure_time": events["age"],
        "absolute_time": events["time"],
        "risk_type": kind.map(_RISK_TYPES),
        "failure_type": events["subtype"].map(subtypes).fillna(kind.map(_FAILURE_TYPES)).astype(np.int64),
        "censor_status": (kind != "end").astype(np.int64),
        "failure_cost": events["cost"].where(kind != "pm", 0.0),
        "pm_cost": events["cost"].where(kind == "pm", 0.0),
        **{theirs: events[ours] for theirs, ours in covariates.items()},
    }
    yield f"{piece.split}/events", pd.DataFrame(columns)
    if _has_history(piece.dataset):
        yield from _history(piece)


def _history(piece: Piece) -> Frames:
    machines, paths, dt = piece.table("machines"), piece.table("covariates"), piece.design.step
    if machines["horizon"].max() > _MOST_POINTS * dt:
        raise WearbenchError(
            f"the layout costleap has a row for every step of dt={dt:g}, which would be more than "
            f"{_MOST_POINTS:,} for one machine. Use the layout counting-process."
        )
    points = steps_within(machines["horizon"].to_numpy(), dt).astype(np.int64) + 1
    changes, chunk = keys(paths), max(_HISTORY_ROWS // points.max(), 1)
    for first in range(0, len(machines), chunk):
        counts = points[first : first + chunk]
        ids = np.repeat(machines["machine_id"].to_numpy()[first : first + chunk], counts)
        index = np.arange(len(ids)) - np.repeat(np.cumsum(counts) - counts, counts)
        row = np.searchsorted(changes, ids + 1j * (index + 1e-9) * dt) - 1
        columns = {"machine_id": ids, "time_point": tidy(index * dt, points.max() * dt), "time_index": index}
        for theirs, ours in _numbered(piece.dataset, "dynamic").items():
            columns[f"{theirs}_history"] = paths[ours].to_numpy()[row]
        yield f"{piece.split}/history", pd.DataFrame(columns, copy=False)


def _condition_based(piece: Piece) -> Frames:
    machines = piece.table("machines")
    truth = piece.table("truth/events", ["level_before", "level_after", "effectiveness"])
    events = piece.table("events", ["machine_id", "time", "event", "trigger", "observed", "cost"]).join(truth)
    events["observed"] = events["observed"].fillna(events["level_before"])
    policy = machines[["machine_id"]].assign(
        PM_level=machines["pm_level"], PM_interval=machines["pm_interval"]
    )
    ends, events = (
        events[(events["event"] == "end") == last].reset_index(drop=True) for last in (True, False)
    )
    yield (
        f"{piece.split}/events",
        events[["machine_id"]]
        .merge(policy, on="machine_id", how="left")
        .assign(
            time=events["time"],
            type=events["event"].map(_TYPES).astype(object),
            trigger_reason=events["trigger"].map(lambda trigger: _TRIGGERS.get(trigger, "N/A")),
            level_before_latent=events["level_before"],
            level_before_observed=events["observed"],
            level_after_latent=events["level_after"],
            level_after_observed=events["level_after"],
            repair_effectiveness=events["effectiveness"].where(events["event"] == "imperfect_pm"),
            cost=events["cost"],
        ),
    )
    strategies = np.array(["run_to_failure", "time_only", "level_only", "time_and_level"], dtype=object)
    counts = {"n_perfect_pm": "n_perfect_pm", "n_imperfect_pm": "n_imperfect_pm", "n_cm": "n_failure"}
    yield (
        f"{piece.split}/machines",
        policy.assign(
            strategy=strategies[2 * machines["pm_level"].notna() + machines["pm_interval"].notna()],
            total_cost=machines["total_cost"],
            final_level_latent=ends["level_before"],
            final_level_observed=ends["observed"],
            **{theirs: machines[ours] for theirs, ours in counts.items()},
            total_events=machines[list(counts.values())].sum(axis=1),
            cost_perfect_pm=machines["cost_perfect_pm"],
            cost_imperfect_pm=machines["cost_imperfect_pm"],
            cost_cm=machines["cost_failure"],
        ),
    )
