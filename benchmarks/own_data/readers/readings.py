"""The mapping of condition readings: proposing one, and applying it to get lives."""

from typing import Any

import numpy as np

from benchmarks.own_data.mapping import COVARIATE, Mapping, ReadingChoices, by_header
from benchmarks.own_data.readers.covariates import History, Source, propose_covariates
from benchmarks.own_data.warned import withheld
from generator.config.schema.files import LifeOptions
from generator.measured import falls, outcomes
from generator.measured.lives import Ends, Lives, lives_of
from generator.readers.labels import meanings
from generator.readers.readings.layouts import ReadingColumns
from generator.readers.readings.read import ROLES, Readings, readings_from
from generator.readers.readings.roles import guess_columns
from generator.readers.table import Table
from generator.support.errors import WearbenchError, warn


def propose(table: Table, options: Any) -> Mapping:
    table = table.with_roles(ROLES)
    roles = {role: table.find(role) for role in ("machine", "time", "event")}
    mapping = Mapping(kind="readings", columns=by_header(roles))
    columns = events = None
    try:
        columns = guess_columns(table, wary=True)
        mapping.columns.update(by_header({"machine": columns.machine, "time": columns.time}))
        mapping.columns.update(dict.fromkeys(columns.values, "increment" if columns.summed else "condition"))
    except WearbenchError as error:
        mapping.problems.append(str(error))
    if event := roles["event"]:
        try:
            events = meanings(table, event, options.events, blanks=True)
            mapping.labels.update(zip(table.texts(event, blanks=True), events, strict=True))
        except WearbenchError as error:
            mapping.problems.append(str(error))
    if mapping.problems or columns is None:
        return mapping
    try:
        readings = readings_from(table, columns, events, options.direction)
        choices = _propose_choices(readings, options)
    except WearbenchError as error:
        mapping.problems.append(str(error))
        return mapping
    for header in _covariates(readings, options):
        role = mapping.columns.get(header)
        mapping.columns[header] = f"{role}, {COVARIATE}" if role else COVARIATE
    return mapping.model_copy(update={"readings": choices})


def _covariates(readings: Readings, options: Any) -> list[str]:
    """`thresholds` has none."""
    if (chosen := getattr(options, "covariates", [])) is not None:
        return [readings.table.named(name) for name in chosen]
    source = Source(readings.table, readings.columns, readings.row)
    return propose_covariates(source, History(readings.machine, readings.time), [])


def _propose_choices(readings: Readings, options: Any) -> ReadingChoices:
    choices = ReadingChoices(
        direction="rising" if readings.top is None else "falling",
        failure_level=options.failure_level,
        noise_fall=options.noise_fall,
    )
    lives, doubts = _cut(readings, choices, options)
    if options.noise_fall is None and _only_noise_splits(lives):
        choices = choices.model_copy(update={"falls": "noise"})
        lives, doubts = _cut(readings, choices, options)
    for doubt in doubts:
        warn(doubt)
    return choices.model_copy(update={"last_reading": "failure" if _ran_to_failure(lives) else "running"})


def _only_noise_splits(lives: Lives) -> bool:
    """Whether all falls that split a life could be noise. Warns if any could."""
    readings, cuts = lives.readings, lives.last[:-1][lives.restarted[1:]]
    cuts = cuts[readings.time[cuts + 1] > readings.time[cuts]]
    if readings.event is not None:
        labelled = np.isin(readings.event, ["failure", "catastrophic", "pm"])
        cuts = cuts[~labelled[cuts] & ~labelled[cuts + 1]]
    doubtful = falls.may_be_noise(lives.measured, readings, cuts)
    if doubtful.any():
        table, word = readings.table, "fall" if readings.top is None else "rise"
        where = f"{table.source}, {table.place(readings.row[cuts[doubtful][0] + 1])}"
        found = f"{doubtful.sum():,} large {word}(s) of '{readings.axes.values[0]}' lie within their machine's noise"
        limit = table.setting("noise_fall", "X")
        warn(
            f"{where}: {found}, so no {word} ends a life. To let those above X end one: {limit}"
            if doubtful.all()
            else f"{where}: {found}, but each ends a life, so lives may be split on noise. Give {limit} to keep "
            f"only the {word}s above X, or mark the ends in an event column and set `falls: noise` in the mapping."
        )
    return bool(doubtful.any() and doubtful.all())


def _ran_to_failure(lives: Lives) -> bool:
    """Whether each machine's last reading is its failure, and not the planned end of a test."""
    readings = lives.readings
    if lives.failure_level is not None:
        return False
    remedy = f"{readings.table.setting('failure_level', 'X')}, or set `last_reading: running` in the mapping"
    with withheld() as doubts:
        failed = outcomes.ran_to_failure(readings, lives.first, lives.last, lives.outcome, remedy)
    stops, units = np.unique(lives.lengths[lives.unfinished], return_counts=True)
    if doubts and units.min() > 1 and (np.diff(stops) > 2.5 * np.median(lives.increments.span)).all():
        warn(
            f"{readings.table.source}: the units stop in groups at {len(stops)} times, "
            "and at unlike levels. Those are taken as the planned ends of a test, so none failed. If some did, give "
            f"{readings.table.setting('failure_level', 'X')}, or set `last_reading: failure` in the mapping."
        )
        return False
    for doubt in doubts:
        warn(doubt)
    return failed


def _cut(readings: Readings, choices: ReadingChoices, options: Any) -> tuple[Lives, list[str]]:
    """The lives, and what was doubtful or skipped."""
    rules = LifeOptions(
        failure_level=choices.failure_level, noise_fall=choices.noise_fall, capped=options.capped
    )
    uncertain = bool(getattr(options, "uncertain_failure_level", None))
    with withheld() as doubts:
        lives = lives_of(readings, rules, Ends(choices.falls, choices.last_reading), all_ends_fail=uncertain)
    return lives, doubts


def apply(table: Table, mapping: Mapping, options: Any) -> Lives:
    """What the proposal warns of, such as a skipped reading, is a note here."""
    conditions, increments = mapping.columns_of("condition"), mapping.columns_of("increment")
    if bool(conditions) == bool(increments):
        raise WearbenchError(
            f"{table.source}: the mapping must give a column the role condition or increment, not both"
        )
    columns = ReadingColumns(
        mapping.column("machine"), mapping.column("time"), conditions or increments, bool(increments)
    )
    choices = mapping.readings
    with withheld() as skipped:
        readings = readings_from(table, columns, _events(table, mapping), choices.direction)
    if choices.direction is None and readings.top is not None:
        raise WearbenchError(
            f"{table.source}: the mapping has no direction, and the signal seems to fall with wear. Give "
            f"{table.setting('direction', 'falling')} or {table.setting('direction', 'rising')}"
        )
    lives, doubts = _cut(readings, choices, options)
    lives.notes.extend(f"Note: {text.removeprefix(table.source).lstrip(',: ')}" for text in skipped + doubts)
    lived = lives.last > lives.first
    ends = {"lives": lived, "failures": lives.failed, "survivors": lives.unfinished, "PMs": lives.ended_by_pm}
    mapping.counts["units"] = int(lives.readings.machine.max() + 1)
    mapping.counts.update({name: int(np.sum(lived & own)) for name, own in ends.items()})
    return lives


def _events(table: Table, mapping: Mapping) -> list[str] | None:
    if not (column := mapping.column("event")):
        return None
    labels = table.texts(column, blanks=True)
    known = {label.casefold(): meaning for label, meaning in mapping.labels.items()}
    if unknown := [label for label in dict.fromkeys(labels) if label.casefold() not in known]:
        raise WearbenchError(f"{table.source}: the mapping lacks these labels of '{column}': {unknown[:20]}")
    given = {label: known[label.casefold()] for label in set(labels)}
    return meanings(table, column, given, blanks=True)
