"""The task `pm_count` for models in other languages: examples and questions, but no answers."""

from generator.dataset.dataset import Dataset
from generator.dataset.export.blocks import Frames, Piece, need_engine
from generator.dataset.export.questions import (
    RECORDS,
    observed_notes,
    observed_records,
    split_to_ask,
    with_sites,
)
from generator.dataset.split import Split, training_split
from generator.record import logged, pm_count

_README = """\
For each question, choose the number of PMs, from 0 to 20, that makes the machine's expected total cost lowest.
n PMs are evenly spread: they come every horizon / (n + 1), whatever fails in between.

{test}/questions has a row for each machine, which is new: machine_id, time (0), horizon and its fixed covariates.
  The machines' own PM settings are withheld, since they may tell of what is hidden.
{train}/examples has the same columns for each training machine, and two labels.
  pm_count is the number of PMs that it had, and total_cost what its failures and PMs cost.
  Those counts need not have been chosen at random, nor spread as above. If riskier machines got more PM,
  then more PM seems to bring more cost.
The whole records of the training machines are in {records}.

Answer in a CSV file with a row for each question, in any order. Its columns are machine_id and either
  pm_count, a whole number from 0 to 20; or
  cost_0, cost_1, ... cost_20, the expected total cost of each count. The cheapest is then your choice.
To put several models in one file, name them in a column estimator. Whoever has the full dataset then runs:

  python -m benchmarks score DATASET answers.csv

The score that ranks is the regret: the fraction by which your counts truly cost more than the best ones."""


def examined(dataset: Dataset, layout: str) -> Split:
    """The split that the questions are about. Refuses a dataset that has none to ask."""
    need_engine(dataset, layout, "tbm")
    return split_to_ask(dataset, layout)


def notes(dataset: Dataset, records: str = "") -> list[str]:
    """`records` says where the training split's tables are, if not beside its examples."""
    test, train = examined(dataset, "pm-count"), training_split(dataset.splits)
    text = _README.format(test=test.name, train=train, records=records or RECORDS.format(train))
    return [*text.splitlines(), *observed_notes(dataset)]


def frames(piece: Piece, *, records: bool = True) -> Frames:
    """Without `records`, the training split gives its examples alone."""
    test = examined(piece.dataset, "pm-count")
    if piece.split == test.name:
        asked = logged.new_machines(piece.record, pm_count.ask(piece.complete.record))
        yield f"{test.name}/questions", with_sites(piece.complete, asked)
    elif piece.split == training_split(piece.dataset.splits):
        yield f"{piece.split}/examples", with_sites(piece, pm_count.examples(piece.record))
        if records:
            yield from observed_records(piece)
