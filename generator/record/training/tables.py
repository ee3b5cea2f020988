"""Examples as tables: a row for each moment, or for each interval at risk."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from generator.record.record import Record
from generator.record.training.features import KEYS, Moments, chosen_columns, whole
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn


def feature_table(moments: Moments, columns: Sequence[str] | None, means: Sequence[int]) -> pd.DataFrame:
    """A row for each moment, indexed by machine and time."""
    names = chosen_columns(moments.design, columns)
    table = moments.now[names].astype(float).assign(**_means(moments, names, means))
    return table.set_axis(pd.MultiIndex.from_frame(moments.at[KEYS]))


def survival(
    blocks: Iterable[Moments], columns: Sequence[str] | None, means: Sequence[int]
) -> tuple[pd.DataFrame, Array]:
    tables, labels = zip(*((feature_table(block, columns, means), block.at) for block in blocks), strict=True)
    at = pd.concat(labels)
    y = np.empty(len(at), [("failed", bool), ("remaining_life", float)])
    y["failed"], y["remaining_life"] = ~at["censored"], at["remaining_life"]
    return pd.concat(tables), y


def regression(X: pd.DataFrame, y: Array, censored: str, cap: float) -> tuple[pd.DataFrame, Array]:
    """The result of `survival`, for a model that knows nothing of censoring."""
    life = np.minimum(y["remaining_life"], cap)
    exact = y["failed"] | (life == cap)
    if censored == "keep" or exact.all():
        return X, life
    if not exact.any():
        raise WearbenchError(
            f"all {len(y):,} examples are censored, so none has a known remaining life. to_sksurv() keeps them."
        )
    if censored == "warn":
        warn(
            f"{(~exact).sum():,} of {len(y):,} examples are censored, and were dropped. Long lives are censored "
            "most, so a model of the rest tends to forecast too short a life. to_sksurv() keeps them; "
            "censored='drop' drops them without this warning."
        )
    return X[exact], life[exact]


def open_rows(moments: Moments, columns: Sequence[str] | None, means: Sequence[int]) -> pd.DataFrame:
    """For each moment, the start-stop row that starts then, without `stop` and `event`."""
    age = moments.now["age"].to_numpy()
    if moments.design.engine == "cbm":  # free of rounding error, so that equal ages tie
        age = np.rint(age / moments.design.step) * moments.design.step
    return _from_age(feature_table(moments, columns, means), age)


def rows_at_risk(record: Record, columns: Sequence[str], means: Sequence[int]) -> pd.DataFrame:
    """The start-stop rows of all blocks."""
    design = record.design
    build = _steps_at_risk if design.engine == "cbm" else _intervals_at_risk
    rows = pd.concat([build(block, columns, means) for block in record.blocks()])
    failures = sum(
        block.table("events", ["event"])["event"].isin(design.failures).sum() for block in record.blocks()
    )
    if lost := failures - rows["event"].sum():
        warn(
            f"{lost:,} of {failures:,} failures have no start-stop row. They came in a machine's first step or "
            "in the step after an event, when there was no new reading to forecast from."
        )
    return rows


def _steps_at_risk(record: Record, columns: Sequence[str] | None, means: Sequence[int]) -> pd.DataFrame:
    """The step after each example."""
    moments, dt = Moments.examples(record), record.design.step
    rows, left = open_rows(moments, columns, means), moments.at["remaining_life"].to_numpy() / dt
    rows.insert(1, "stop", (np.rint(rows["start"] / dt) + 1) * dt)
    failed = (left < 1 + 1e-6) & ~moments.at["censored"].to_numpy()
    rows.insert(2, "event", failed)
    # Nothing can fail in what is left of the horizon after the last step.
    return rows[failed | (left > 1 - 1e-6)]


def _intervals_at_risk(record: Record, columns: Sequence[str] | None, means: Sequence[int]) -> pd.DataFrame:
    """Each interval without an event or a change of covariates."""
    design, intervals = record.design, record.start_stop()
    at = intervals[["machine_id"]].assign(time=intervals["start"])
    table = feature_table(Moments(record, at), columns, means)
    # A row starts at an event or a change, and holds the values that this has left.
    after = [name for name in table if name in ("age_at_pm", *design.terms_of(design.covariates))]
    table[after] = intervals[after].to_numpy(float)
    age, length = intervals["age"].to_numpy(), (intervals["stop"] - intervals["start"]).to_numpy()
    rows, failed = _from_age(table, age), intervals["event"].isin(design.failures).to_numpy()
    rows.insert(1, "stop", np.maximum(age + length, np.nextafter(age, np.inf)))
    rows.insert(2, "event", failed)
    return rows[failed | (length > 0)]


def _from_age(table: pd.DataFrame, age: Array) -> pd.DataFrame:
    rows = table.drop(columns="age", errors="ignore")
    rows.insert(0, "start", age)
    return rows


def _means(moments: Moments, names: list[str], means: Sequence[int]) -> dict[str, Array]:
    """Each signal's mean over the latest steps of this life, the moment's own included. Nulls are skipped."""
    counts = [whole("each of means", count) for count in (means if np.iterable(means) else [means])]
    if not counts:
        return {}
    if moments.design.engine != "cbm":
        raise WearbenchError("means are taken over steps with readings, and a time-based fleet has none")
    varying = moments.design.terms_of(moments.design.covariate_names(fixed=False))
    signals = [name for name in names if name in ("observed", *varying)]
    if not signals:
        raise WearbenchError("means needs 'observed', or a covariate that is not fixed, among the columns")
    first, own = moments.spans(earlier_lives=False)
    # Summed machine by machine, so that not even the rounding depends on the rest of the block.
    ids = moments.past["machine_id"].to_numpy()
    past = moments.past[signals]
    sums = pd.concat([past.fillna(0.0), past.notna()], axis=1, ignore_index=True).groupby(ids).cumsum()
    totals = sums.to_numpy(float)
    found: dict[str, Array] = {}
    for count in counts:
        oldest = np.maximum(first, own - count + 1)
        before = np.where(((oldest > 0) & (ids[oldest - 1] == ids[own]))[:, None], totals[oldest - 1], 0.0)
        total, present = np.hsplit(totals[own] - before, 2)
        mean = total / np.where(present > 0, present, np.nan)
        found |= {f"{name}.mean_{count}": values for name, values in zip(signals, mean.T, strict=True)}
    return found
