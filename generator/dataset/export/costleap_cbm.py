"""The tables of COSTLEAP's condition-based engine."""

import numpy as np
import pandas as pd

from generator.dataset.dataset import Dataset
from generator.dataset.export.blocks import Frames, Piece
from generator.dataset.export.costleap_steps import held_by_step
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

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


def _every(dataset: Dataset) -> int:
    return int(dataset._manifest["output"]["every"])


def _has_paths(dataset: Dataset) -> bool:
    return {"readings", "truth/levels"} <= set(dataset.tables)


def _has_history(dataset: Dataset) -> bool:
    design = dataset._fleet_design()
    return bool(design.covariates) and (
        "covariates" in dataset.tables or not design.covariate_names(fixed=False)
    )


def notes(dataset: Dataset) -> list[str]:
    if not dataset._has_truth:
        raise WearbenchError("the layout costleap has latent levels, which a blind release lacks")
    gaps = []
    if not _has_paths(dataset):
        gaps.append("the paths are left out, since they need output.readings and output.levels")
    if dataset._fleet_design().covariates and not _has_history(dataset):
        gaps.append("the covariates that change are left out, since they need output.covariates")
    if (every := _every(dataset)) > 1 and (_has_paths(dataset) or _has_history(dataset)):
        gaps.append(f"paths and covariate histories hold one step in {every}, as output.every says")
    for gap in gaps:
        warn(gap)
    return [
        "The events, machines and paths hold latent levels, which are truth. No file holds a hidden covariate.",
        "No reading is taken at time 0 or after maintenance, so an observed level there repeats the latent one.",
        "A machine without a PM level has the strategy time_only or run_to_failure.",
        "covariate_NAME is the value at time 0. In covariate_history, a value holds for the step from its time.",
        "In the paths, each event adds a row at the same time, with the level that it left.",
        *(f"Note: {gap}." for gap in gaps),
    ]


def frames(piece: Piece) -> Frames:
    machines = piece.table("machines")
    events = piece.table("events", ["machine_id", "seq", "time", "event", "trigger", "observed", "cost"])
    truth = piece.record.truth("events", events, ["level_before", "level_after", "effectiveness"])
    events = events.drop(columns="seq").join(truth)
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
            obs_time=machines["horizon"],
            **{f"covariate_{name}": values for name, values in _first_values(piece, machines).items()},
        ),
    )
    if _has_paths(piece.dataset):
        yield f"{piece.split}/paths", _paths(piece, events)
    if _has_history(piece.dataset):
        fixed = machines[["machine_id", *piece.design.covariate_names(fixed=True)]].set_index("machine_id")
        for _, held in held_by_step(piece, closed=False, every=_every(piece.dataset)):
            history = held.join(fixed, on="machine_id")[["machine_id", "time", *piece.design.covariates]]
            yield f"{piece.split}/covariate_history", history


def _first_values(piece: Piece, machines: pd.DataFrame) -> dict[str, Array]:
    """Each machine's observed covariates at time 0, as far as they are stored."""
    if piece.design.covariate_names(fixed=False) and _has_history(piece.dataset):
        machines = machines.merge(piece.table("covariates").drop_duplicates("machine_id"), on="machine_id")
    return {name: machines[name].to_numpy() for name in piece.design.covariates if name in machines}


def _paths(piece: Piece, events: pd.DataFrame) -> pd.DataFrame:
    """The levels at time 0, at the end of each stored step, and before and after each of the `events`."""

    def rows(table: pd.DataFrame, latent: str, observed: str) -> pd.DataFrame:
        columns = {"times": "time", "degra_level_latent": latent, "degra_level_observed": observed}
        return table[["machine_id"]].assign(**{theirs: table[ours] for theirs, ours in columns.items()})

    starts = piece.table("truth/machines", ["machine_id", "initial_level"]).assign(time=0.0)
    steps = piece.table("readings")
    steps = steps.join(piece.record.truth("readings", steps, ["level"]))
    reached = [rows(steps, "level", "observed"), rows(events, "level_before", "observed")]
    parts = [
        rows(starts, "initial_level", "initial_level"),
        pd.concat(reached).drop_duplicates(
            ["machine_id", "times"]
        ),  # thinning may have left out an event's step
        rows(events, "level_after", "level_after"),
    ]
    path = pd.concat(parts, ignore_index=True)
    return path.iloc[np.lexsort((path["times"], path["machine_id"]))]
