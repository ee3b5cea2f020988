"""Users' files, and readings as lives."""

from generator.measured import checks, resampling
from generator.measured.lives import FAILURE, PM, RUNNING, Increments, Lives, lives_of
from generator.measured.resampling import Resampler, usual_step
from generator.readers import events, readings
from generator.readers.cells import DEFAULT_MEGABYTES
from generator.readers.events import ROLES as EVENT_ROLES
from generator.readers.events import EventLog
from generator.readers.layout import plain_name
from generator.readers.readings import ROLES as READING_ROLES
from generator.readers.readings import readings_of
from generator.readers.table import Table, read_table

__all__ = [
    "DEFAULT_MEGABYTES",
    "EVENT_ROLES",
    "FAILURE",
    "PM",
    "READING_ROLES",
    "RUNNING",
    "EventLog",
    "Increments",
    "Lives",
    "Resampler",
    "Table",
    "checks",
    "events",
    "lives_of",
    "plain_name",
    "read_table",
    "readings",
    "readings_of",
    "resampling",
    "usual_step",
]
