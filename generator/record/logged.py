"""Questions about the complete record, as the flawed record shows them."""

import numpy as np
import pandas as pd

from generator.record import remaining_life
from generator.record.categories import with_indicators
from generator.record.record import Record
from generator.support.arrays import Array


def as_logged(record: Record, asked: pd.DataFrame, happened: Array) -> tuple[pd.DataFrame, Array, Array]:
    """The questions in their machine's window, how many rows were logged before each, and their places in `asked`.

    `happened` counts the true events before each of `asked`. A question's values are worked out from the rows
    before it alone, so they cannot tell whether the asked event was logged, or when.
    """
    kept = np.flatnonzero(record.observes(asked)) if len(asked) and len(record.events) else np.arange(0)
    asked, happened = asked.iloc[kept].reset_index(drop=True), happened[kept]
    if asked.empty:
        return asked, happened, kept
    events = record.events[record.events["machine_id"].isin(asked["machine_id"])]
    question = pd.Index(asked["machine_id"]).get_indexer(pd.Index(events["machine_id"]))
    opens, real = (events["event"] == "start").to_numpy(), ~events["event"].isin(["start", "end"]).to_numpy()
    true_seq = np.full(len(events), np.inf)
    true_seq[real] = record.true_rows(events[real])["seq"]
    # Ties keep their true order, so the rows that are known come first.
    known = (events["time"].to_numpy() <= asked["time"].to_numpy()[question]) & (
        true_seq < happened[question]
    )
    seen = np.bincount(question[opens | known], minlength=len(asked))
    past = Record.of(record.design, record.before(asked, seen))
    questions = remaining_life.known_at(past, asked[["machine_id", "time"]])
    if told := [name for name in ("event", "subtype") if name in asked and name not in questions]:
        own = events[true_seq == happened[question]].drop_duplicates("machine_id")
        questions[told] = _labels(asked, own, told)
    return questions[list(asked)], seen, kept


def _labels(asked: pd.DataFrame, own: pd.DataFrame, told: list[str]) -> pd.DataFrame:
    """The kind of each asked event, as in its `own` row.

    One that was never logged keeps its true kind. A null would say that it was lost, which may tell its cost.
    """
    labels, logged = asked[told].copy(), asked["machine_id"].isin(own["machine_id"])
    for name in set(told) & set(own):
        labels.loc[logged, name] = own[name].to_numpy()
    return labels


def ask_remaining_life(
    record: Record, complete: Record, rng: np.random.Generator
) -> tuple[pd.DataFrame, Array]:
    """As `remaining_life.ask`, for a block that may be flawed."""
    asked = remaining_life.ask(complete, rng)
    return as_logged(record, *asked)[:2] if record.design.records else asked


def flawed_fixed(record: Record) -> list[str]:
    """The fixed covariates that have a flaw."""
    flaws = record.design.records
    return [name for name in record.design.covariate_names(fixed=True) if flaws and name in flaws.columns]


def new_machines(record: Record, asked: pd.DataFrame) -> pd.DataFrame:
    """Questions at time 0, which ignore windows. A flawed covariate is null for a machine that the record lacks."""
    if not (names := flawed_fixed(record)):
        return asked
    recorded = record.table("machines", ["machine_id", *names]).set_index("machine_id")
    values = recorded.reindex(asked["machine_id"]).set_axis(asked.index)
    return with_indicators(record.design, asked.assign(**{name: values[name] for name in names}))
