"""Reading the files that a model names, and handing their contents to its sections."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from generator.config.schema.base import Section, validate
from generator.config.schema.cbm import CbmModel, EmpiricalWear
from generator.config.schema.covariates import SeriesFile
from generator.config.schema.distributions import Column, Measured
from generator.config.schema.files import InputFile
from generator.config.schema.fleet import FleetInput, FleetModel
from generator.config.schema.keys import holds_names, position
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

if TYPE_CHECKING:
    from generator.measured.lives import Lives
    from generator.readers.fleet import FleetFile
    from generator.readers.table import Roles, Table


Values = dict[str, Array]  # all that the engines take from files, by config key


@dataclass(frozen=True)
class Rows:
    """The machines of a file that a model may use, from 0.

    They are `chosen` if the config narrows them down, and `shared` if it says that they start at the first.
    """

    file: str
    machines: range
    chosen: bool
    shared: bool


class Inputs:
    """Each file is read once, so the copy that a dataset keeps is what was simulated from.

    A dataset keeps the `values` too. Given those as `stored`, no file is interpreted, so no reader can change them.
    """

    def __init__(self, megabytes: float, stored: Values | None = None, first_release: bool = False) -> None:
        self.contents: dict[str, bytes] = {}
        self.values: Values = {}
        self.rows: dict[str, list[Rows]] = {}  # by a model's key, of its files that have values by machine
        self._categories: dict[str, tuple[str, ...]] = {}
        self._megabytes, self._stored, self._first_release = megabytes, stored, first_release

    def as_lists(self) -> dict[str, list[float | None]]:
        """The values as JSON holds them, with null for an empty cell."""
        return {key: [None if x != x else x for x in found.tolist()] for key, found in self.values.items()}

    def stored_name(self, file: str) -> str:
        """Where the copy lies, relative to `truth/`. It goes by its content, not by the user's path."""
        suffix = Path(file).suffix.lower()
        digest = hashlib.sha256(self.contents[file]).hexdigest()[:12]
        return f"inputs/{digest}{suffix if re.fullmatch(r'[.][a-z]{1,8}', suffix) else ''}"

    def _content(self, spec: InputFile, key: str) -> bytes:
        from generator.readers.formats.cells import read_bytes

        if spec.file not in self.contents:
            try:
                self.contents[spec.file] = read_bytes(Path(spec.file).expanduser(), self._megabytes)
            except WearbenchError as error:
                raise WearbenchError(f"{key}.file: {error}") from None
        return self.contents[spec.file]

    def _table(self, spec: InputFile, roles: "Roles", key: str, also: list[str]) -> "Table":
        from generator.readers.first_release import first_reading
        from generator.readers.table import parse_table

        data = self._content(spec, key)
        if self._first_release:
            return first_reading(data, spec, roles, also, self._megabytes)
        return parse_table(data, spec.file, roles, spec, key=key, megabytes=self._megabytes, also=also)

    def _taken(self, spec: InputFile, key: str, names: list[str], read: Callable[[], Values]) -> Values:
        """The arrays `names` of the file at `key`: those that are stored, or else those that `read` gives."""
        self._content(spec, key)
        if self._stored is None:
            found = read()
        else:
            try:
                found = {name: self._stored[f"{key}/{name}"] for name in names}
            except KeyError as error:
                raise WearbenchError(f"{key}: the dataset's stored input values lack {error}") from None
        self.values |= {f"{key}/{name}": found[name] for name in names}
        return found

    def model(self, data: Any, key: str, parse: Callable[[Any], Any]) -> Any:
        """The checked model, from its raw form at the config key `key`."""
        columns: list[tuple[Column, str | None]] = []
        self.rows[key] = []
        bound = _with_columns(data, columns, key)
        fleet = self._fleet(data, key, columns) if isinstance(data, Mapping) else None
        model = parse(bound)
        if isinstance(model, FleetModel):
            self._series(model, key, fleet)
            self._categories = model.categories | self._categories
        if isinstance(model, CbmModel):
            self._measured(model, key)
        return model

    def _fleet(
        self, data: Mapping[str, Any], key: str, asked: list[tuple[Column, str | None]]
    ) -> "FleetFile | None":
        columns = [column for column, _ in asked]
        if data.get("fleet") is None:
            if columns:
                raise WearbenchError(
                    f"{key}.fleet.file: is missing, but the column '{columns[0].column}' is asked for"
                )
            return None
        from generator.readers.fleet import FLEET_ROLES, FleetFile

        spec = validate(FleetInput, data["fleet"], at := f"{key}.fleet")
        fleet, rows = None, range(0)
        if self._stored is None:
            fleet = FleetFile(self._table(spec, FLEET_ROLES, at, [column.column for column in columns]))
            rows = self._choose_rows(key, spec.file, len(fleet.table), spec.rows)
        self._content(spec, at)
        if not columns:
            warn(f"{at}: no value is taken from this file. Use one with, say, horizon: {{column: NAME}}")

        def load(column: Column, *limits: Any, null: bool) -> Array:
            name = "/".join([column.column, *(column.categories or ())])

            def read() -> Values:
                assert fleet
                if column.categories:
                    return {name: fleet.codes(column.column, column.categories)[rows.start : rows.stop]}
                return {name: fleet.column(column.column, *limits, null=null)[rows.start : rows.stop]}

            return self._taken(spec, at, [name], read)[name]

        for column, covariate in asked:
            column._fleet = load
            if not covariate or column.categories:
                continue
            if key != "model":  # a split has the model's categories
                vars(column)["categories"] = list(self._categories.get(covariate, ())) or None
            elif fleet:  # the stored config will list them
                vars(column)["categories"] = fleet.categories(column.column)
        return fleet

    def _choose_rows(self, key: str, file: str, machines: int, rows: list[Any] | None) -> range:
        first, last = rows or (1, None)
        chosen, last = (first, last) != (1, None), last or max(first, machines)
        if last > machines:
            raise WearbenchError(
                f"{key}.fleet.rows: reaches row {last:,}, but {file} has {machines:,} machines"
            )
        self.rows[key].append(Rows(file, range(first - 1, last), chosen, bool(rows) and first == 1))
        return range(first - 1, last)

    def _series(self, model: FleetModel, key: str, fleet: "FleetFile | None") -> None:
        for name, spec in model.covariates.items():
            if isinstance(spec, SeriesFile) and model.dt:
                from generator.readers.fleet import SeriesValues

                read = partial(self._read_series, model, key, fleet, name)
                found = self._taken(spec, f"{key}.covariates.{name}", ["machine", "time", "value"], read)
                machine = found["machine"]
                spec._values = SeriesValues(
                    np.nan_to_num(machine) + 1j * found["time"],
                    found["value"],
                    None if np.isnan(machine).all() else int(machine.max()) + 1,
                )

    def _read_series(self, model: Any, key: str, fleet: "FleetFile | None", name: str) -> Values:
        """The machine is null in a series that all share."""
        from generator.readers.fleet import SERIES_ROLES, series_of

        spec = model.covariates[name]
        table = self._table(spec, SERIES_ROLES, f"{key}.covariates.{name}", [spec.column or name])
        series = series_of(table, spec.column or name, fleet, model.dt)
        if series.machines:
            rows = model.fleet.rows if model.fleet else None
            series = series.only(self._choose_rows(key, spec.file, series.machines, rows))
        machine = series.keys.real if series.machines else np.full(len(series.keys), np.nan)
        return {"machine": machine, "time": series.keys.imag, "value": series.values}

    def _measured(self, model: CbmModel, key: str) -> None:
        wear = model.wear
        if not isinstance(wear, EmpiricalWear):
            return
        from generator.measured.resampling import Resampler

        levels = {**model.restart_levels, "failure.level": model.failure.level}
        measured = {name: level for name, level in levels.items() if isinstance(level, Measured)}
        parts = ["edges", "counts", "values", "cumulative"]
        found = self._taken(
            wear, f"{key}.wear", [*parts, *measured], partial(self._read_wear, model, wear, key)
        )
        wear._resampler, wear._step = Resampler(**{part: found[part] for part in parts}), model.dt
        for name, level in measured.items():
            level._values = found[name]

    def _read_wear(self, model: CbmModel, wear: EmpiricalWear, key: str) -> Values:
        from generator.measured import checks, resampling
        from generator.measured.empirical import lives_to_resample
        from generator.readers.readings.read import ROLES

        table = self._table(wear, ROLES, f"{key}.wear", [])
        if self._first_release:  # whose table has the events' meanings, and whose signals all rose
            wear = wear.model_copy(update={"events": {}, "direction": "rising"})
        lives = lives_to_resample(table, wear, clean=wear.clean)
        edges = resampling.zone_edges(lives.increments, wear.zones)
        increments, notes = resampling.on_step(lives, model.dt, edges)
        resampler = resampling.Resampler.of(increments, edges)
        notes += resampler.warnings()
        notes += [
            note
            for note in lives.notes
            if "as noise" in note or (isinstance(model.failure.level, Measured) and "assumed" in note)
        ]
        if levels := _restart_levels(model, lives, key):
            remedy = f"'{key}.failure.restart_level={{dist: measured}}'"
            notes += checks.warnings(lives, by_kind=model.failure.restart_level is not None, remedy=remedy)
        if isinstance(model.failure.level, Measured):
            if not len(lives.failure_levels):
                raise WearbenchError(
                    f"{key}.failure.level: {wear.file} shows no failure to take a level from. Give a number."
                )
            levels["failure.level"] = lives.failure_levels
        for note in notes:
            warn(f"{key}.wear: {note}")
        return vars(resampler) | levels


def _restart_levels(model: CbmModel, lives: "Lives", key: str) -> Values:
    """Those that are measured. If failures have a level of their own, `restart_level` gets only those after PM."""
    wanted, found = model.restart_levels, {}
    pools = lives.restarts_by_kind if len(wanted) > 1 else [lives.restart_levels]
    for (name, level), values, event in zip(wanted.items(), pools, ("PM", "failure"), strict=False):
        if isinstance(level, Measured):
            if not len(values):
                raise WearbenchError(
                    f"{key}.{name}: {lives.readings.table.source} shows no restart after a {event} to take a "
                    "level from. Give a number."
                )
            found[name] = values
    return found


def _with_columns(
    data: Any, found: list[tuple[Column, str | None]], key: str, path: tuple[str, ...] = ()
) -> Any:
    """`data` with each `{column: NAME}` as a section, which can then be told its file before it is checked.

    `found` gets each, with the covariate whose value it is, if any.
    """
    if not isinstance(data, Mapping) or isinstance(data, Section):
        return data
    if set(data) - {"categories"} == {"column"} and isinstance(data["column"], str) and not holds_names(path):
        column = validate(Column, data, ".".join(map(str, (key, *path))))
        found.append((column, path[1] if position(path) == ("covariates", "*", "value") else None))
        return column
    return {name: _with_columns(value, found, key, (*path, name)) for name, value in data.items()}
