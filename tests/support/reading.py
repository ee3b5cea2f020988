"""Fixtures that read a file's text or bytes."""

import pytest

from benchmarks.own_data.readers.log import read as events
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
def read_log():
    def log(content, labels=None, **options):
        return events.log_of(_table(content, events.ROLES, options), labels or {})

    return log
