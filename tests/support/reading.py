"""Fixtures that read a file's text or bytes."""

import pytest

from benchmarks.own_data.fit.log.fit import Options
from benchmarks.own_data.readers import reading
from benchmarks.own_data.readers.log.read import log_of
from generator.config.schema.files import FileOptions
from generator.readers.readings import read as readings
from generator.readers.table import parse_table


def _table(content, roles, options):
    data = content.encode() if isinstance(content, str) else content
    return parse_table(data, "plant.csv", roles, FileOptions(**options))


@pytest.fixture
def read():
    """Gives (machine, time, level) for each reading in a file's text or bytes."""

    def rows(content, **options):
        found = readings.readings_of(_table(content, readings.ROLES, options), {})
        return list(zip(found.machine.tolist(), found.time.tolist(), found.level.tolist(), strict=True))

    return rows


@pytest.fixture
def read_log(tmp_path, monkeypatch):
    """Proposes a mapping and applies it. `pm` and `machines` are the texts of those files."""
    monkeypatch.chdir(tmp_path)

    def log(content, labels=None, *, name="plant.csv", **options):
        for key in ("pm", "machines"):
            if options.get(key):
                (tmp_path / f"{key}.csv").write_text(options[key])
                options[key] = f"{key}.csv"
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        settings = Options(kind="events", events=labels or {}, **options)
        return log_of(*reading.read(name, settings), settings)

    return log
