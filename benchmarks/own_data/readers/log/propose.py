"""Proposing the mapping of a maintenance log. Every guess about a log is made here."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.own_data.candidates import Search
from benchmarks.own_data.mapping import (
    COVARIATE,
    IGNORE,
    UNKNOWN,
    FileBeside,
    Formats,
    LogChoices,
    Mapping,
    by_header,
)
from benchmarks.own_data.readers.covariates import Source, propose_covariates
from benchmarks.own_data.readers.log import ages, doubts, intervals, joining, read, spans
from benchmarks.own_data.readers.log.columns import ROLES
from benchmarks.own_data.readers.log.rows import (
    COSTLEAP_CODES,
    FAILURES,
    Rows,
    failure_rows,
    flags,
    is_calendar,
    places,
    pm_rows,
)
from benchmarks.own_data.readers.patterns import are_chained, end_once, numbered_pair
from benchmarks.own_data.warned import withheld
from generator.readers.labels import labels_in, proposed, question, usual_meaning
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.text import plain_name

Columns = dict[str, str | None]  # each role's header

_OF_LIVES = {"failures": "count", "commissioned": "installed"}  # the user may give these roles instead
_METER = re.compile(r"(?<![a-z])(age|mileage|odometer|miles|km)(?![a-z])", re.IGNORECASE)
_SUDDEN = 15  # failures within a quarter of the time that passed without any
_PLAINLY_BETTER = 6.0  # in AIC


def propose(table: Table, options: Any) -> Mapping:
    """What only the rows can show is proposed once the columns and labels are settled."""
    problems: list[str] = []
    notes: list[str] = []
    table = table.with_roles(ROLES)
    with suppress(WearbenchError):  # a role that two columns could have is reported below
        table = _with_guessed_roles(table)
    roles = _finds(table, ROLES, problems)
    _check_roles(table, roles)
    beside = {name: own for name in read.BESIDE if (own := _table_beside(table, options, name))}
    given = {label.casefold(): meaning for label, meaning in options.events.items()}
    labels = _labels(table, roles, _without_those_of(beside.get("pm"), table, roles["event"], given), notes)
    if unknown := [label for label, meaning in labels.items() if meaning == UNKNOWN]:
        problems.append(question(table, str(roles["event"]), unknown))
    choices = {name: _plain(getattr(options, name, None)) for name in ("log_start", "log_end", "age_from")}
    is_dated = bool(roles["time"] and table.holds_dates(roles["time"]))
    for name, own in beside.items():
        choices[f"{name}_file"] = _mapping_beside(own, name, given, problems, dated=is_dated)
    mapping = Mapping(kind="events", columns=by_header(roles), labels=labels, events=LogChoices(**choices))
    if not problems:
        try:
            mapping = _from_the_rows(table, roles, mapping, beside, options, notes)
        except WearbenchError as error:
            problems.append(str(error))
    if problems:
        doubts.of_unused_columns(table, roles)
    mapping.problems.extend(problems)
    mapping.notes.extend(notes)
    return mapping


def _plain(moment: Any) -> Any:
    return moment if moment is None or type(moment) in (int, float) else str(moment)


def _finds(table: Table, roles: Iterable[str], problems: list[str], needed: str = "time") -> Columns:
    found: Columns = dict.fromkeys(roles)
    for role in found:
        name = _OF_LIVES[role] if _OF_LIVES.get(role) in table.options.columns else role
        try:
            found[role] = table.need(name) if role == needed else table.find(name)
        except WearbenchError as error:
            problems.append(str(error))
    return found


def _check_roles(table: Table, roles: Columns) -> None:
    """Take a role from a column whose cells do not suit it, and add those of the layouts that programs write."""
    time, born, counts = roles["time"], roles["commissioned"], roles["failures"]
    if born and not (time and table.holds_dates(time) and table.holds_dates(born)):
        roles["commissioned"] = None
    if counts and (list(roles.values()).count(counts) > 1 or not table.holds_numbers(counts)):
        roles["failures"] = None
    if roles["cost"] and "pm_cost" in table.headers and "pm_cost" not in table.options.columns:
        roles["pm_cost"] = "pm_cost"
    if roles["event"] == roles["censored"]:
        roles["censored" if getattr(table.options, "events", None) else "event"] = None
    code = next((name for name in ("event_type", "failure_type") if name in table.headers), None)
    if roles["event"] in ("event_type_label", "event_type", "failure_type", "risk_type") and code:
        codes = pd.Series(table.texts(code, blanks=True))
        signs = {"abs_event_time", "absolute_time", "censor_status", "event_type_label"} & set(table.headers)
        if codes.str.fullmatch(r"-[12]|\d+").all() and (signs or (codes == "-2").any()):
            roles["event_code"] = code


def _with_guessed_roles(table: Table) -> Table:
    """`day1` and `day2` are the start and stop, and a column under which the rows form histories is the machine.

    One that holds just the usual words for a failure and a PM is the event.
    """
    if not ("event" in table.options.columns or table.find("event") or table.find("censored")):
        for own in filter(None, table.headers[:60]):
            if set(map(usual_meaning, set(table.texts(own, blanks=True)))) == {"failure", "pm"}:
                table = table.with_roles({"event": [plain_name(own)]})
                break
    pair = numbered_pair(table.headers)
    if pair and table.find("time") in (None, pair[1]):
        table = table.with_roles({"time": [pair[1]], "start": [pair[0]]})
    if "machine" in table.options.columns or table.find("machine") or not (time := table.find("time")):
        return table
    if header := _names_of_histories(table, table.ranks(time)):
        table.warn_once(
            f"'{header}' is taken as the machine, since the rows under each of its names form one history. "
            f"To take another: {table.setting('columns.machine', 'NAME')}"
        )
        return table.with_roles({"machine": [plain_name(header)]})
    return table


def _names_of_histories(table: Table, time: Array) -> str | None:
    used = set(map(table.find, ROLES))
    free = [header for header in table.headers[:60] if header and header not in used]
    columns = {header: table.texts(header, blanks=True) for header in sorted(free, key=table.holds_numbers)}
    columns = {
        h: names for h, names in columns.items() if "" not in names and 1 < len(set(names)) < len(time)
    }
    if start := table.find("start"):
        since = table.ranks(start)
        return next((h for h, names in columns.items() if are_chained(names, since, time)), None)
    if not (event := table.find("event")):
        return None
    ends = np.array([text == "0" or usual_meaning(text) == "end" for text in table.texts(event, blanks=True)])
    return next((h for h, names in columns.items() if end_once(names, ends, time)), None)


def _labels(table: Table, roles: Columns, given: dict[str, str], notes: list[str]) -> dict[str, str]:
    """A column `failure` that holds no word for an event says what failed, and so is the subtype too."""
    if not (column := roles["event"]):
        return {}
    texts, known = labels_in(table, column), {}
    if code := roles["event_code"]:
        pairs = zip(texts, table.texts(code, blanks=True), strict=True)
        known = {text: COSTLEAP_CODES.get(number, "failure") for text, number in pairs}
    elif plain_name(column) == "failure" and not (
        table.holds_numbers(column) or any(map(usual_meaning, texts))
    ):
        notes.append(f"'{column}' is taken to say what failed, so every row is a failure.")
        known, roles["subtype"] = dict.fromkeys(filter(None, texts), "failure"), roles["subtype"] or column
    usual = {label: "start" if meaning == "installed" else meaning for label, meaning in given.items()}
    found, labels = proposed(table, texts, usual, known), {}
    for text in dict.fromkeys(texts):
        if (key := text.casefold()) in found:
            meaning = found.pop(key) or UNKNOWN
            is_new = meaning == "start" and re.search("install|commission", key)
            labels[text] = "installed" if is_new else given.get(key, meaning)
    return labels


def _without_those_of(
    pm: Table | None, table: Table, event: str | None, given: dict[str, str]
) -> dict[str, str]:
    """The given labels without those that only the file of PMs has."""
    if pm is None or not (column := pm.find("event")):
        return given
    here = {text.casefold() for text in labels_in(table, event)} if event else set()
    there = {text.casefold() for text in labels_in(pm, column)} - here
    return {label: meaning for label, meaning in given.items() if label not in there}


def _table_beside(main: Table, options: Any, name: str) -> Table | None:
    """Of the columns that the user named, the file takes those that it has."""
    if getattr(options, name, None) is None:
        if getattr(options, f"{name}_sheet", None):
            raise WearbenchError(f"--{name}-sheet needs --{name} FILE, which may be the log's own workbook")
        return None
    formats = options.model_dump(include={"header", "encoding", "delimiter", "decimal", "date_order"})
    table, columns = read.table_beside(main, options, name, formats), {}
    for role, header in options.columns.items():
        with suppress(WearbenchError):
            if role in read.BESIDE[name]:
                columns[role] = header if header == "none" else table.named(header)
    return read.table_beside(main, options, name, formats | {"columns": columns}) if columns else table


def _mapping_beside(
    table: Table, name: str, given: dict[str, str], problems: list[str], *, dated: bool
) -> FileBeside:
    """Each row of the PMs is one, unless a word in its event column plainly says otherwise."""
    roles = _finds(table, read.BESIDE[name], problems, "time" if name == "pm" else "machine")
    # A year serves as a covariate, and a log's numbers are ages already.
    if (born := roles.get("installed")) and (
        table.holds_numbers(born) if dated else "installed" not in table.options.columns
    ):
        roles["installed"] = None
    labels = {}
    if column := roles.get("event"):
        said = {text: given.get(text.casefold(), usual_meaning(text)) for text in labels_in(table, column)}
        if any(said.values()):
            labels = {
                t: own if own and t.casefold() not in ("true", "yes") else "pm" for t, own in said.items()
            }
        else:
            roles["event"] = None
        if other := [text for text, meaning in labels.items() if meaning != "pm"]:
            warn(
                f"{table.source}: rows with {joining.some(other)} under '{column}' are no PM, and are left out. "
                "Failures belong in the main file."
            )
    if name == "pm":
        doubts.of_status(table, doubts.unused(table, roles), "pm_file")
    used = {header: role for role, header in reversed(roles.items()) if header}
    return FileBeside(columns={h: used.get(h, IGNORE) for h in table.headers if h}, labels=labels)


def _from_the_rows(
    table: Table, roles: Columns, mapping: Mapping, beside: dict[str, Table], options: Any, notes: list[str]
) -> Mapping:
    """Each choice comes from a silent reading with the choices before it."""

    def choose(**choices: Any) -> None:
        nonlocal mapping
        mapping = mapping.model_copy(update={"events": mapping.events.model_copy(update=choices)})

    def bound() -> Table:
        return table.for_a_trial().bound({role: header for role, header in roles.items() if header})

    time, counts = str(roles["time"]), roles["failures"]
    if table.holds_dates(time) and not roles["start"]:
        table.times(time)  # which warns of an hour meter beside the dates
    if counts and _is_fixed(table, counts):
        roles["failures"] = None
    if column := roles["censored"]:
        choose(censored_mark=_censored_mark(table, column, roles))
    sides = {name: own for name, own in mapping.events.beside.items() if own}
    trials = {name: read.bound(beside[name].for_a_trial(), own, name) for name, own in sides.items()}
    with withheld():
        log = failure_rows(bound(), mapping.labels, mapping.events.censored_mark, [])
        pm = pm_rows(trials["pm"], sides["pm"].labels) if "pm" in sides else None
    doubts.of_unused_columns(table, roles | {"failures": counts})
    doubts.of_rows(log, table)
    choose(age_resets=_age_resets(log), pm_has_repairs=bool(pm and _has_repairs(pm, log)))
    with withheld():
        line = read.timeline(bound(), mapping, trials)
    if mapping.events.log_start is None and _logged_late(line):
        choose(logged_late=True)
        with withheld():
            line = read.timeline(bound(), mapping, trials)
    doubts.of_starts(line, mapping.events.log_start)
    if line.late and not mapping.events.age_from:
        choose(age_from=_age_from(line, notes))
    with withheld():
        aged = line.aged(read.origin(line, mapping))
    covariates = _covariates(aged, counts, getattr(options, "covariates", None), notes)
    for name, own in sides.items():
        columns = own.columns | {h: COVARIATE for h in covariates.get(name, ()) if own.columns[h] == IGNORE}
        formats = beside[name].options.model_dump(include=set(Formats.model_fields)) | trials[name].formats()
        choose(**{f"{name}_file": own.model_copy(update={"columns": columns, "formats": Formats(**formats)})})
    return mapping.model_copy(update={"columns": by_header(roles, covariates["main"])})


def _is_fixed(table: Table, column: str) -> bool:
    """Whether a count describes the machines, as a number of cylinders does."""
    counts = pd.Series(table.numbers(column, blanks=True))
    by_machine = counts.groupby(table.machines()[0])
    is_fixed = by_machine.nunique().max() == 1 and by_machine.count().max() > 1 and counts.nunique() > 1
    if not is_fixed or {"failures", "count"} & set(table.options.columns):
        return False
    warn(
        f"{table.source}: '{column}' is the same in all of a machine's rows, so it is not used. If it counts "
        f"each row's failures, give {table.setting('columns.failures', column)}"
    )
    return True


def _censored_mark(table: Table, column: str, roles: Columns) -> int:
    """Under `censored`, 1 says that the observation stops. COSTLEAP's flag is the opposite."""
    mark = int(plain_name(column) != "censorstatus")
    said, time = flags(table, column), pd.Series(table.ranks(str(roles["time"])))
    early = time < time.groupby(table.machines()[0]).transform("max")
    stops, others = said == str(mark), said == str(1 - mark)
    if roles["start"] or not (stops & early).any() or not others.any() or (others & early).any():
        return mark
    warn(
        f"{table.source}: '{column}' is {1 - mark} only in machines' last rows, so {1 - mark} is taken as censored, "
        "against what its name suggests. To change that, set censored_mark in the mapping."
    )
    return 1 - mark


def _age_resets(log: Rows) -> bool:
    if "since" not in log.frame or log.dated or not len(intervals.overlaps(log)):
        return False
    restarts = intervals.restarts(log)
    if restarts.sum() < 2 or log.frame.duplicated(["name", "since", "time"]).all():
        return False
    warn(
        f"{log.table.source}: a machine's time goes back in {places(log.frame[restarts], 3)}. It is taken for an "
        "age that maintenance reset, and each run of rows counts as a machine of its own. A log on calendar "
        "time gives the real machines and their PM."
    )
    return True


def _has_repairs(pm: Rows, log: Rows) -> bool:
    """A few PMs at the time of a failure are chance. If most failures have one, the file records every job."""
    shared, failures = pm.frame[joining.repairs_among(pm, log)], log.frame[log.frame["event"].isin(FAILURES)]
    return 2 * len(shared.drop_duplicates(["name", "time"])) > len(failures.drop_duplicates(["name", "time"]))


def _logged_late(line: read.Timeline) -> bool:
    """PM records often reach further back than those of failures."""
    log, machines = line.files["main"], line.files.get("machines")
    frame = line.written
    if not log.dated or frame["event"].isin(spans.BEGINNINGS).any():
        return False
    failed = frame.loc[frame["event"].isin(FAILURES), "time"]
    quiet = failed.min() - frame["time"].min()
    if (machines and machines.frame["from"].notna().any()) or (
        failed < failed.min() + quiet / 4
    ).sum() <= _SUDDEN:
        return False
    warn(
        f"{log.table.source}: PMs go back to {spans.shown(log, frame['time'].min())}, but failures set in suddenly "
        f"after {spans.shown(log, spans.just_before(frame['time'], failed.min()))}. They are taken as not logged "
        "before then. --log-start gives another date."
    )
    return True


def _age_from(line: read.Timeline, notes: list[str]) -> read.AgeFrom:
    """A late start is a new machine or an old one. Both explain the same failures, so their AICs compare."""
    log, frame = line.files["main"], line.frame
    header, opening = log.table.need("time"), frame.drop_duplicates("name")
    if _start_with_an_age(log, header):
        return "zero"
    if is_calendar(header):
        return "start"
    if _METER.search(header) or (opening["time"] < opening["name"].map(ages.origins(frame)[1])).any():
        return "zero"  # the latter if a machine had a PM before its start
    starts = frame[frame["event"] == "start"]
    has_windows = starts["name"].duplicated().any() or (starts["row"] < 0).any()
    both: list[read.AgeFrom] = ["zero", "start"] if has_windows else ["start", "zero"]
    with withheld():
        usual, other = (_plain_aic(line.aged(origin).events) for origin in both)
    best = both[bool(usual - other > _PLAINLY_BETTER)]
    if abs(usual - other) > _PLAINLY_BETTER:
        notes.append(f"--age-from {best} was chosen, since its AIC is lower by {abs(usual - other):,.1f}.")
    else:
        warn(
            f"{log.table.source}: machines start after time 0, and the failures do not show whether they were new "
            f"then (--age-from start) or that old already (--age-from zero). The fit takes '{best}'."
        )
    return best


def _plain_aic(events: pd.DataFrame) -> float:
    """Of the best models that take the log's word for what repairs do, as only those use every failure."""
    total = 0.0
    for risk in (risk for risk in FAILURES if (events["event"] == risk).any()):
        search = Search(events, risk, [], plain=True)
        total += search.aic(best) if (best := search.run()) else float("nan")
    return total


def _start_with_an_age(log: Rows, time: str) -> bool:
    """Whether a column `age` says that machines were not new at their `start` rows, and no older than the time."""
    table, frame = log.table, log.frame
    if time == "age" or "age" not in table.headers or not table.holds_numbers("age"):
        return False
    starts = frame[(frame["event"] == "start") & (frame["row"] >= 0)]
    age = table.numbers("age", blanks=True)[starts["row"]] / table.options.time_scale
    return bool((age > 0).any() and (age <= starts["time"] * (1 + 1e-9)).all())


def _covariates(
    log: read.EventLog, counts: str | None, chosen: Iterable[str] | None, notes: list[str]
) -> dict[str, list[str]]:
    """The headers by file."""
    sources, history = read.sources(log)
    if chosen is None:
        return {
            name: propose_covariates(Source(own.table, [*own.used, counts], own.rows), history, notes)
            for name, own in sources.items()
        }
    found: dict[str, list[str]] = {name: [] for name in sources}
    for header in chosen:
        having = [n for n, own in sources.items() if plain_name(header) in map(plain_name, own.table.headers)]
        name = (having or list(sources))[-1]
        found[name].append(sources[name].table.named(header))
    return found
