"""One row per machine: its first recorded life."""

from generator.dataset.dataset import Dataset
from generator.dataset.export.blocks import Frames, Piece, need_engine
from generator.record.survival import first_life_rows

_README = """\
A row is a machine's first recorded life. Times are ages: they count from when the machine was new or last renewed.

entry: the age at which the record begins. Above 0, the life is left-truncated.
time: the age at the first logged failure of any kind, or at censoring.
failed: 1 for a failure; 0 if a perfect PM or the end of the record came first. Other PM does not end a life.
subtype: the failure's subtype or mode, if it has one.
time_lower, if there are inspections: a failure that one found lies in (time_lower, time]. Otherwise it is empty.
site_id, if there are sites: cluster errors by it.

The other columns are the fixed covariates. One that has a name from above is called covariate_NAME.

lifelines: KaplanMeierFitter().fit(rows['time'], rows['failed'], entry=rows['entry'])
R: survfit(Surv(entry, time, failed) ~ 1, data = rows)"""


def notes(dataset: Dataset) -> list[str]:
    need_engine(dataset, "survival", "tbm", "cbm")
    return _README.splitlines()


def frames(piece: Piece) -> Frames:
    yield f"{piece.split}/survival", first_life_rows(piece.record)
