"""Reading the file of `wear.process: empirical`.

A stored dataset must regenerate to the same data, so a file is read as it stands unless the config says `clean`.
"""

import warnings

import numpy as np

from generator.config.schema.files import LifeOptions
from generator.measured.lives import Lives, lives_of
from generator.readers.readings.read import readings_of
from generator.readers.table import Table
from generator.support.errors import WearbenchError, WearbenchWarning, warn


def lives_to_resample(table: Table, options: LifeOptions, *, clean: bool) -> Lives:
    if clean or options.direction:
        lives = _lives(table, options, options.direction, clean)
        if (top := lives.readings.top) is not None:
            warn(f"{table.source}: the signal falls with wear, so the model's levels count down from {top:g}")
        return lives
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WearbenchWarning)
        try:
            cleaned = _lives(table.for_a_trial(), options, None, True)
        except WearbenchError:
            cleaned = None
    advice = table.setting("clean", "true")
    if cleaned and cleaned.readings.top is not None and _plainly_falls(cleaned):
        raise WearbenchError(
            f"{table.source}: the condition must rise with wear, but it falls. To take the loss since its highest "
            f"reading as the level: {advice}"
        )
    lives = _lives(table, options, "rising", False)
    if cleaned and (difference := _difference(lives, cleaned)):
        warn(f"{table.source}: is read as it stands, so {difference}. To mend that: {advice}")
    return lives


def _lives(table: Table, options: LifeOptions, direction: str | None, clean: bool) -> Lives:
    return lives_of(readings_of(table, options.events, direction, clean=clean), options, clean=clean)


def _plainly_falls(lives: Lives) -> bool:
    readings = lives.readings
    moves = np.diff(readings.level)[(np.diff(readings.machine) == 0) & (np.diff(readings.time) > 0)]
    falls, rises = np.sum(moves > 0), np.sum(moves < 0)
    return bool(falls - rises > 3 * np.sqrt(falls + rises) and falls > 2 * rises)


def _difference(lives: Lives, cleaned: Lives) -> str | None:
    if cleaned.readings.top is not None:
        return "a signal that seems to fall with wear is taken to rise"
    if faulty := len(lives.measured) - len(cleaned.measured):
        return f"{faulty:,} reading(s) that look faulty count as real"
    if len(lives.first) != len(cleaned.first) or lives.failed.sum() != cleaned.failed.sum():
        return (
            f"it has {len(lives.first):,} lives and {lives.failed.sum():,} failures, where {len(cleaned.first):,} "
            f"and {cleaned.failed.sum():,} are more likely"
        )
    if cleaned.smooth or (cleaned.noise and not lives.noise):
        return "some sensor noise passes for wear"
    return None
