"""The task `remaining_life` for models in other languages: examples, questions and histories, but no answers."""

import pandas as pd

from generator.dataset.dataset import Dataset
from generator.dataset.documents.contents import tables_of
from generator.dataset.export.blocks import Frames, Piece, indicator_notes, need_engine
from generator.dataset.export.plain import table_notes
from generator.dataset.split import Split, split_for_testing, training_split
from generator.record import logged, remaining_life
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_README = """\
For each question, forecast the time until the machine's next failure if no more PM were done.
Lives are capped at {cap:.15g}, the longest horizon of the split {test}.{steps}

{test}/questions has a row for each question: machine_id, time, and what is known then.
  age is the time since the machine was new or last renewed. The other columns are explained below.
The other files in {test}/ hold those machines' records up to their questions, and nothing that came later.
  There, machines has no counts or costs, and events has no end row.
{train}/examples has the columns of the questions, for many times of each training machine, and two labels.
  remaining_life is the time to the machine's next event.
  censored is 0 if that event is a failure. It is 1 if PM or the horizon came first, and then remaining_life is
  only a lower bound. A model that ignores this, or drops those rows, learns lives that are too short.
The whole records of the training machines are in {records}.

Answer in a CSV file with a row for each question, in any order. Its columns are machine_id and either
  remaining_life, one number, which is scored as a median; or
  q05, q10, ... q95, the 19 quantiles at 0.05, 0.10, ... 0.95.
To put several models in one file, name them in a column estimator.
If you keep the column time, it is checked against the questions. Whoever has the full dataset then runs:

  python -m benchmarks score DATASET answers.csv

The score that ranks is the CRPS, and lower is better."""

_SITES = """
Machines of one site share covariates, so a neighbour's record can show what is still to come at a question's time.
The questions have site_id, and are in order of time within each site. Answer them in that order, and use no later
question of the site, nor its record. These files cannot enforce that, as wearbench's own evaluate does. A model that
looks ahead gets too good a score, and may beat the oracle."""

_FLAWED = "Questions and examples show the flawed record. Answers are marked against what really happened."

RECORDS = "the other files in {}/"


def split_to_ask(dataset: Dataset, layout: str) -> Split:
    """The test split, if there is one whose machines can fail."""
    if not (test := split_for_testing(dataset)):
        raise WearbenchError(
            f"the layout {layout} needs a split to ask about, but this dataset has only '{dataset.splits[0]}'. "
            "Generate it with splits.test.machines=200."
        )
    if test.design.engine == "tbm" and not test.design.risks:
        raise WearbenchError(f"the layout {layout} needs machines that can fail, and these cannot")
    return test


def examined(dataset: Dataset, layout: str) -> Split:
    """The split that the questions are about. Refuses a dataset that has none to ask."""
    need_engine(dataset, layout, "tbm", "cbm")
    if not dataset._has_truth:
        raise WearbenchError(
            f"the layout {layout} needs the seed, which decides the questions, but this is a blind release. "
            "Use the organiser's full dataset."
        )
    test = split_to_ask(dataset, layout)
    design = test.design
    latent = "truth/levels" if design.engine == "cbm" else "truth/events"
    if design.every > 1 or not {"covariates", latent} <= set(design.tables):
        raise WearbenchError(
            f"the layout {layout} needs each machine's state at every step, to know its true life. "
            "Generate with the default output.levels, output.covariates and output.every."
        )
    return test


def asked(test: Split, piece: Piece) -> tuple[pd.DataFrame, Array]:
    """The questions that the benchmarks ask of this piece, and how many events came before each."""
    rng = test.stream(piece.block, remaining_life.PURPOSE)
    return logged.ask_remaining_life(piece.record, piece.complete.record, rng)


def notes(dataset: Dataset, records: str = "") -> list[str]:
    """`records` says where the training split's tables are, if not beside its examples."""
    test, train = examined(dataset, "remaining-life"), training_split(dataset.splits)
    is_cbm = test.design.engine == "cbm"
    lines = _README.format(
        cap=test.complete.longest_horizon,
        steps=f" They are whole steps of {test.design.step:.15g}." if is_cbm else "",
        test=test.name,
        train=train,
        records=records or RECORDS.format(train),
    ).splitlines()
    lines += [_FLAWED] if test.design.records else []
    return lines + (_SITES.splitlines() if test.design.sites else []) + observed_notes(dataset)


def observed_notes(dataset: Dataset) -> list[str]:
    indicators = indicator_notes(dataset._fleet_design())
    lines = ["", "In the questions and examples:", *indicators] if indicators else []
    for table in tables_of(dataset._manifest):
        if not table.name.startswith("truth/"):
            lines += ["", *table_notes(table)]
    return lines


def frames(piece: Piece, *, records: bool = True) -> Frames:
    """Without `records`, the training split gives its examples alone."""
    test = examined(piece.dataset, "remaining-life")
    if piece.split == test.name:
        questions, events_seen = asked(test, piece)
        listed = with_sites(piece, questions)
        if test.design.sites:
            listed = listed.sort_values(["site_id", "time"], kind="stable")
        tables = {"questions": listed} | piece.record.before(questions, events_seen)
        yield from ((f"{test.name}/{name}", table) for name, table in tables.items())
    elif piece.split == training_split(piece.dataset.splits):
        examples = with_sites(piece, remaining_life.examples(piece.record))
        yield f"{piece.split}/examples", examples.astype({"censored": "int64"})
        if records:
            yield from observed_records(piece)


def with_sites(piece: Piece, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(site_id=piece.record.clusters(rows)) if piece.design.sites else rows


def observed_records(piece: Piece) -> Frames:
    for name in piece.dataset.tables:
        if not name.startswith("truth/"):
            yield f"{piece.split}/{name}", piece.table(name)
