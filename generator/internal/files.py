"""Users' files, and readings as lives."""

from generator.measured import checks
from generator.measured.description import describe
from generator.measured.increments import Increments
from generator.measured.lives import Lives, lives_of
from generator.measured.noise import wear_variance
from generator.measured.ranking import Ranking
from generator.measured.resampling import Resampler, on_step, size_order, usual_step, zone_edges
from generator.names import as_key, plain_name
from generator.readers.cells import DEFAULT_MEGABYTES
from generator.readers.events import MACHINE_ROLES, AgeFrom, EventLog, log_of
from generator.readers.events import ROLES as EVENT_ROLES
from generator.readers.kinds import ROLES, kind_of
from generator.readers.life_data import LifeData, life_data_of
from generator.readers.readings import ROLES as READING_ROLES
from generator.readers.readings import readings_of
from generator.readers.table import Table, read_table

__all__ = [
    "DEFAULT_MEGABYTES",
    "EVENT_ROLES",
    "MACHINE_ROLES",
    "READING_ROLES",
    "ROLES",
    "AgeFrom",
    "EventLog",
    "Increments",
    "LifeData",
    "Lives",
    "Ranking",
    "Resampler",
    "Table",
    "as_key",
    "checks",
    "describe",
    "kind_of",
    "life_data_of",
    "lives_of",
    "log_of",
    "on_step",
    "plain_name",
    "read_table",
    "readings_of",
    "size_order",
    "usual_step",
    "wear_variance",
    "zone_edges",
]
