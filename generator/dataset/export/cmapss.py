"""The three text files of NASA's C-MAPSS turbofan data (Saxena et al. 2008), so that code for those runs."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from generator.dataset.blind import following
from generator.dataset.dataset import Dataset
from generator.dataset.export import cmapss_units
from generator.dataset.export.blocks import (
    Piece,
    Sink,
    indicator_notes,
    need_engine,
    need_flawless,
    pieces_of,
)
from generator.dataset.export.cmapss_units import Units
from generator.dataset.export.questions import examined
from generator.dataset.export.rul import covariates_at
from generator.dataset.split import training_split
from generator.record.categories import with_indicators
from generator.record.record import site_column
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

_TRAIN, _TEST, _RUL = "train_FD001.txt", "test_FD001.txt", "RUL_FD001.txt"
_SETTINGS = [f"setting {number}" for number in (1, 2, 3)]
_SENSORS = [f"sensor {number}" for number in range(1, 22)]
_OFTEN_DROPPED = [f"sensor {number}" for number in (1, 5, 6, 10, 16, 18, 19)]  # as good as constant in FD001
_NOTABLE_SHARE = 0.01  # of training lives left out

_SHORT = """
  Left out: {:,} with fewer than {:,} cycles. score needs an answer to every question, so these alone will not do."""
_SITES = """
Machines of one site share covariates; units.csv gives each unit's site_id. A test unit can show what is still to
come for another of its site, so forecast each from its own rows alone."""
_README = """\
The files have the form of NASA's C-MAPSS data, and none of its values. There is no header, and spaces separate
the columns. As in the original, a line ends in two spaces, or in one in {rul}.

A unit is an interval of one machine's record without maintenance. It begins at time 0, or after a failure or a PM
of either kind, so it may begin worn. Units and cycles count from 1. A cycle is one step (dt = {dt:.15g}).
units.csv gives each unit's machine_id, and the time at which it starts.

{train} has {trained:,} units. Each fails in its last cycle, and the shortest has {shortest_train:,} cycle(s).
  Left out: {left_out:,} that ended in PM or at the horizon, since the format cannot say that a life is censored.
  If these are many, the units that remain are no fair sample of lives, and tend to be short.
  Also left out: any that began after time 0 with less than {longest:.10g} to go to the horizon, which is the longest
  time to a failure in the split. Of such late ones, only the short are seen to fail.
{test} has {tested:,} units, each cut at its question of the task remaining_life.
  The shortest has {shortest_test:,} cycle(s). Many loaders assume at least 30, and fail on a shorter unit or drop it,
  which puts {rul} out of step. Pad such units, or leave them out by exporting with --min-cycles 30.{short}
{rul} has a line for each test unit: the cycles from its last row to its failure, if no more PM were done.
  {seen:,} of these failures are in the dataset. The other units were stopped by PM or the horizon, and were run on
  once from their true state at that moment; units.csv marks them as simulated. No life is capped.

To score forecasts against the best possible, write a CSV file with each test unit's machine_id, and as
remaining_life its forecast in cycles times dt. Then run: python -m benchmarks score DATASET answers.csv
That caps lives at {cap:.15g}, and its oracle also knows each machine's earlier units.

The settings are the first three covariates that follow neither wear nor age. The sensors are the reading (observed),
the covariates that follow wear, and then the rest. Code for FD001 often drops sensors 1, 5, 6, 10, 16, 18 and 19,
so those are filled last. It may drop the settings too, which here can matter. A spare column is all 0.

Column 1: unit
Column 2: cycle"""


def write(
    dataset: Dataset, folder: Path, advance: Callable[[int], None], min_cycles: int
) -> tuple[list[str], Counter[str]]:
    """Write the files, and return the lines of the README and the rows of each file."""
    need_engine(dataset, "cmapss", "cbm")
    need_flawless(dataset, "cmapss")
    test, train, pieces = examined(dataset, "cmapss"), training_split(dataset.splits), pieces_of(dataset)
    if "readings" not in dataset.tables:
        raise WearbenchError("the layout cmapss needs readings, but this dataset has output.readings=false")
    if dataset._fleet_design(train).step != test.design.step:
        raise WearbenchError("the layout cmapss counts cycles, but the splits differ in model.dt")
    longest = max(cmapss_units.longest_failed(piece) for piece in pieces if piece.split == train)
    if not longest:
        raise WearbenchError(
            f"the layout cmapss needs lives that end in failure, and the split '{train}' has none. "
            "Generate with less PM or a longer model.horizon, or use the layout remaining-life."
        )
    columns, left_out, short = _columns(dataset), 0, 0
    with closing(_Files(folder, columns)) as files:
        for piece in pieces:
            if piece.split == train:
                files.add_units(_TRAIN, piece, units := cmapss_units.for_training(piece, longest))
                left_out += units.left_out
            elif piece.split == test.name:
                files.add_units(_TEST, piece, units := cmapss_units.for_testing(piece, test, min_cycles))
                short += units.left_out
            advance(1)
    trained, tested = files.units[_TRAIN], files.units[_TEST]
    if short and not tested:
        raise WearbenchError(f"min_cycles: all {short:,} test units have fewer than {min_cycles:,} cycles")
    if not tested:
        raise WearbenchError(
            f"the layout cmapss needs a test unit, but every step of '{test.name}' has an event"
        )
    if left_out > _NOTABLE_SHARE * (trained + left_out):
        warn(
            f"{left_out:,} of {trained + left_out:,} training lives ended in PM or at the horizon, and are left "
            "out. Those that remain tend to be short. The layout remaining-life keeps them all."
        )
    text = _README.format(
        train=_TRAIN,
        test=_TEST,
        rul=_RUL,
        dt=test.design.step,
        cap=test.longest_horizon,
        trained=trained,
        left_out=left_out,
        longest=longest,
        tested=tested,
        seen=files.seen,
        shortest_train=min(files.cycles[_TRAIN], default=0),
        shortest_test=min(files.cycles[_TEST]),
        short=_SHORT.format(short, min_cycles) if short else "",
    )
    listed = enumerate([*_SETTINGS, *_SENSORS], 3)
    lines = [f"Column {place}: {slot}: {columns.get(slot, '(spare)')}" for place, slot in listed]
    remarks = [*indicator_notes(test.design), *([_SITES] * test.design.sites)]
    return [*text.splitlines(), *lines, *remarks], files.rows


def _columns(dataset: Dataset) -> dict[str, str]:
    """What each setting and sensor holds."""
    config, design = dataset.config, dataset._fleet_design()
    covariates = design.covariates
    worn, aged = following(config, "level"), following(config, "age")
    given = [name for name, c in covariates.items() if name not in worn + aged and c.kind != "history"]
    settings = design.terms_of(given)[: len(_SETTINGS)]
    others = sorted(
        (name for name in design.terms_of(covariates) if name not in settings),
        key=lambda name: name not in worn,
    )
    if len(sensors := ["observed", *others]) > len(_SENSORS):
        raise WearbenchError(
            f"the layout cmapss has room for {len(_SENSORS)} sensors, but this dataset has {len(sensors)}, so "
            f"'{sensors[len(_SENSORS)]}' would be lost. Give some covariates hidden: true, or use the layout rul."
        )
    slots = sorted(_SENSORS, key=_OFTEN_DROPPED.__contains__)
    return dict(zip(_SETTINGS, settings, strict=False)) | dict(zip(slots, sensors, strict=False))


class _Files(Sink):
    """Numbers the units of each text file, and lists them in `units.csv`."""

    def __init__(self, folder: Path, columns: Mapping[str, str]) -> None:
        super().__init__(folder, "csv", marked=False)
        self._columns = columns
        self.units: Counter[str] = Counter()
        self.cycles: dict[str, set[int]] = {_TRAIN: set(), _TEST: set()}  # the lengths that occur
        self.seen = 0

    def add_units(self, file: str, piece: Piece, units: Units) -> None:
        listed, readings = units.listed, piece.table("readings").iloc[units.rows]
        numbers = self.units[file] + 1 + np.arange(len(listed))
        self.units[file] += len(listed)
        self.cycles[file].update(listed["cycles"])
        values = with_indicators(piece.design, readings.assign(**covariates_at(piece, readings)))
        filled = {slot: values[name].to_numpy() for slot, name in self._columns.items()}
        measured = [filled.get(slot, np.zeros(len(readings))) for slot in [*_SETTINGS, *_SENSORS]]
        self._append(file, [np.repeat(numbers, listed["cycles"]), units.cycle, *measured], trailing_spaces=2)
        seen = np.ones(len(listed), dtype=bool)
        if file == _TEST:
            self._append(_RUL, [listed["life"].to_numpy()], trailing_spaces=1)
            seen = listed["seen"].to_numpy()
            self.seen += int(seen.sum())
        about = {name: listed[name].to_numpy() for name in ("machine_id", "start")}
        about |= {name: piece.record.clusters(listed) for name in site_column(piece.design)}
        self.add("units", pd.DataFrame({"file": file, "unit": numbers, **about, "simulated": 1 - seen}))

    def _append(self, file: str, columns: list[Array], *, trailing_spaces: int) -> None:
        """Many loaders split at each space, and drop the empty columns by position."""
        arrays = [*map(pa.array, columns), *[pa.nulls(len(columns[0]), pa.int8())] * trailing_spaces]
        table = pa.table(arrays, list(map(str, range(len(arrays)))))
        self.rows[file] += len(table)
        with (self._folder / file).open("ab") as text:
            pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=False, delimiter=" "))
