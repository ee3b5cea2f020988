"""One row per reading, labelled with the remaining useful life."""

import numpy as np
import pandas as pd

from generator.dataset.dataset import Dataset
from generator.dataset.export.blocks import Frames, Piece, need_engine, need_full_paths
from generator.engines.shared.clock import tidy
from generator.record.keys import keys
from generator.record.record import site_column
from generator.record.start_stop import RENEWALS
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_COLUMNS = {
    "machine_id": "the machine",
    "life": "the machine's life, from 1; a failure or a perfect PM starts the next",
    "time": "when the reading was taken",
    "age": "time since the life began",
    "repairs": "imperfect PMs so far in this life",
    "observed": "the reading, before any maintenance at that time",
    "rul": "time until the life ends",
    "censored": "0 if the life ends in a failure; 1 if not, and then rul is only a lower bound",
    "ended_by": "failure, perfect_pm or end (of observation)",
}


def notes(dataset: Dataset) -> list[str]:
    need_engine(dataset, "rul", "cbm")
    if "readings" not in dataset.tables:
        raise WearbenchError("the layout rul needs readings, but this dataset has output.readings=false")
    need_full_paths(dataset, "rul")
    return [
        *(f"{column}: {meaning}." for column, meaning in _COLUMNS.items()),
        *(["site_id: the machine's site. Hold out whole sites to validate."] * dataset._fleet_design().sites),
        "",
        "The other columns are the covariates of the step that led up to the reading.",
        "rul, censored and ended_by are labels: they look ahead, so they must not be features.",
    ]


def frames(piece: Piece) -> Frames:
    readings, events = piece.table("readings"), piece.table("events", ["machine_id", "time", "event"])
    ends = events[events["event"].isin([*RENEWALS, "end"])]
    when, time, end_time = keys(readings), readings["time"].to_numpy(), ends["time"].to_numpy()
    life = np.searchsorted(keys(ends), when)
    ids = ends["machine_id"].to_numpy()
    born = piece.record.born(readings, "left")
    repairs = keys(events[events["event"] == "imperfect_pm"])
    ended_by = ends["event"].to_numpy()[life]
    latest = end_time.max() if len(end_time) else 1.0
    own = {
        "machine_id": readings["machine_id"],
        **{name: piece.record.clusters(readings) for name in site_column(piece.design)},
        "life": life - np.searchsorted(ids, ids)[life] + 1,
        "time": time,
        "age": tidy(time - born, latest),
        "repairs": np.searchsorted(repairs, when) - np.searchsorted(repairs, when.real + 1j * born, "right"),
        "observed": readings["observed"],
    }
    labels = {
        "rul": tidy(end_time[life] - time, latest),
        "censored": (ended_by != "failure").astype(np.int64),
        "ended_by": ended_by,
    }
    covariates = {
        f"covariate_{name}" if name in _COLUMNS else name: values
        for name, values in covariates_at(piece, readings).items()
    }
    yield f"{piece.split}/rul", pd.DataFrame(own | covariates | labels, copy=False)


def covariates_at(piece: Piece, readings: pd.DataFrame) -> dict[str, Array]:
    """The covariates of the step that led up to each reading."""
    machines = piece.table("machines")
    row = np.searchsorted(machines["machine_id"], readings["machine_id"])
    found = {name: machines[name].to_numpy()[row] for name in piece.design.covariate_names(fixed=True)}
    if (varying := piece.design.covariate_names(fixed=False)) and "covariates" in piece.dataset.tables:
        paths = piece.table("covariates")
        row = np.searchsorted(keys(paths), keys(readings)) - 1
        found |= {name: paths[name].to_numpy()[row] for name in varying}
    return found
