"""Saying how a file of readings was read."""

import numpy as np

from generator.measured.lives import Lives


def describe(lives: Lives) -> str:
    readings, lived = lives.readings, lives.last > lives.first
    failures, pms, unfinished = (
        np.sum(lived & ends) for ends in (lives.failed, lives.ended_by_pm, lives.unfinished)
    )
    way = "" if readings.top is None else " that fall with wear"
    return (
        f"Read as condition readings{way}: {readings.words}. {len(readings.level):,} readings of "
        f"{readings.machine.max() + 1:,} machine(s) make {lived.sum():,} lives: {failures:,} failures, "
        f"{pms:,} PMs and {unfinished:,} unfinished."
    )
