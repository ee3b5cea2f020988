"""Reading the files that a model names, and handing their contents to its sections."""

import hashlib
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from generator.config.base import Section, validate
from generator.config.cbm import CbmModel, EmpiricalWear
from generator.config.covariates import SeriesFile
from generator.config.distributions import Column, Measured
from generator.config.files import InputFile
from generator.config.fleet import FleetModel
from generator.config.positions import holds_names
from generator.errors import WearbenchError, warn

if TYPE_CHECKING:
    from generator.measured.lives import Lives
    from generator.readers.fleet import FleetFile
    from generator.readers.table import Roles, Table


class Inputs:
    """Each file is read once, so the copy that a dataset keeps is what was simulated from."""

    def __init__(self, megabytes: float) -> None:
        self.contents: dict[str, bytes] = {}
        self.machines: dict[str, int] = {}  # in each file that has values by machine
        self._megabytes = megabytes

    def stored_name(self, file: str) -> str:
        """Where the copy lies, relative to `truth/`. It goes by its content, not by the user's path."""
        suffix = Path(file).suffix.lower()
        digest = hashlib.sha256(self.contents[file]).hexdigest()[:12]
        return f"inputs/{digest}{suffix if re.fullmatch(r'[.][a-z]{1,8}', suffix) else ''}"

    def _table(self, spec: InputFile, roles: "Roles", key: str, also: list[str]) -> "Table":
        from generator.readers.cells import read_bytes
        from generator.readers.table import parse_table

        if spec.file not in self.contents:
            try:
                self.contents[spec.file] = read_bytes(Path(spec.file).expanduser(), self._megabytes)
            except WearbenchError as error:
                raise WearbenchError(f"{key}.file: {error}") from None
        return parse_table(
            self.contents[spec.file], spec.file, roles, spec, key=key, megabytes=self._megabytes, also=also
        )

    def model(self, data: Any, key: str, parse: Callable[[Any], Any]) -> Any:
        """The checked model, from its raw form at the config key `key`."""
        columns: list[Column] = []
        bound = _with_columns(data, columns)
        fleet = self._fleet(data, key, columns) if isinstance(data, Mapping) else None
        model = parse(bound)
        if isinstance(model, FleetModel):
            self._series(model, key, fleet)
        if isinstance(model, CbmModel):
            self._measured(model, key)
        return model

    def _fleet(self, data: Mapping[str, Any], key: str, columns: list[Column]) -> "FleetFile | None":
        if data.get("fleet") is None:
            if columns:
                raise WearbenchError(
                    f"{key}.fleet.file: is missing, but the column '{columns[0].column}' is asked for"
                )
            return None
        from generator.readers.fleet import FLEET_ROLES, FleetFile

        spec = validate(InputFile, data["fleet"], f"{key}.fleet")
        fleet = FleetFile(
            self._table(spec, FLEET_ROLES, f"{key}.fleet", [column.column for column in columns])
        )
        self.machines[spec.file] = len(fleet.table)
        if not columns:
            warn(
                f"{key}.fleet: no value is taken from this file. Use one with, say, horizon: {{column: NAME}}"
            )
        for column in columns:
            column._fleet = fleet
        return fleet

    def _series(self, model: FleetModel, key: str, fleet: "FleetFile | None") -> None:
        for name, spec in model.covariates.items():
            if isinstance(spec, SeriesFile) and model.dt:
                from generator.readers.fleet import SERIES_ROLES, series_of

                table = self._table(spec, SERIES_ROLES, f"{key}.covariates.{name}", [spec.column or name])
                spec._values = series_of(table, spec.column or name, fleet, model.dt)
                if spec._values.machines:
                    self.machines[spec.file] = spec._values.machines

    def _measured(self, model: CbmModel, key: str) -> None:
        wear = model.wear
        if not isinstance(wear, EmpiricalWear):
            return
        from generator.measured import checks, resampling
        from generator.measured.empirical import lives_to_resample
        from generator.readers.readings import ROLES

        lives = lives_to_resample(self._table(wear, ROLES, f"{key}.wear", []), wear, clean=wear.clean)
        edges = resampling.zone_edges(lives.increments, wear.zones)
        increments, notes = resampling.on_step(lives, model.dt, edges)
        wear._resampler, wear._step = resampling.Resampler.of(increments, edges), model.dt
        notes += wear._resampler.doubts()
        notes += [
            note
            for note in lives.notes
            if "as noise" in note or (isinstance(model.failure.level, Measured) and "assumed" in note)
        ]
        if _give_restart_levels(model, lives, key):
            remedy = f"'{key}.failure.restart_level={{dist: measured}}'"
            notes += checks.doubts(lives, by_kind=model.failure.restart_level is not None, remedy=remedy)
        if isinstance(model.failure.level, Measured):
            if not len(lives.failure_levels):
                raise WearbenchError(
                    f"{key}.failure.level: {wear.file} shows no failure to take a level from. Give a number."
                )
            model.failure.level._values = lives.failure_levels
        for note in notes:
            warn(f"{key}.wear: {note}")


def _give_restart_levels(model: CbmModel, lives: "Lives", key: str) -> bool:
    """Whether any is measured. If failures have a level of their own, `restart_level` gets only those after PM."""
    wanted = model.restart_levels
    pools = lives.restarts_by_kind if len(wanted) > 1 else [lives.restart_levels]
    for (name, level), values, event in zip(wanted.items(), pools, ("PM", "failure"), strict=False):
        if isinstance(level, Measured):
            if not len(values):
                raise WearbenchError(
                    f"{key}.{name}: {lives.readings.table.source} shows no restart after a {event} to take a "
                    "level from. Give a number."
                )
            level._values = values
    return any(isinstance(level, Measured) for level in wanted.values())


def _with_columns(data: Any, found: list[Column], path: tuple[str, ...] = ("model",)) -> Any:
    """`data` with each `{column: NAME}` as a section, which can then be told its file before it is checked."""
    if not isinstance(data, Mapping) or isinstance(data, Section):
        return data
    if set(data) == {"column"} and isinstance(data["column"], str) and not holds_names(path):
        found.append(Column(column=data["column"]))
        return found[-1]
    return {key: _with_columns(value, found, (*path, key)) for key, value in data.items()}
