"""Which column of life data is what."""

import re
from dataclasses import asdict, astuple, dataclass, fields

import numpy as np

from benchmarks.own_data.mapping import Mapping
from benchmarks.own_data.readers.lives.states import says_state
from benchmarks.own_data.readers.patterns import is_row_index, numbered_pair
from generator.readers import values
from generator.readers.labels import EVENT
from generator.readers.layout import spellings
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.text import plain_name

ROLES = {
    "lower": [
        "lower|lower bound|lower limit|lower time|time lower|lower endpoint|left|left time|time left|time1|"
        "interval start|start interval|last inspected|last inspection|last good|last seen working"
    ],
    "upper": [
        "upper|upper bound|upper limit|upper time|time upper|upper endpoint|right|right time|time right|time2|"
        "interval end|end interval|found failed"
    ],
    "count": [
        "count|counts|quantity|qty|freq|frequency|number in state|number of units|no of units|n units|"
        "number in group|case weight"
    ],
    "entry": [
        "entry|entry age|age at entry|entry time|age entry|enter|start age|age at start|truncation|"
        "truncation time|truncation age|left truncation|truncated at|truntime"
    ],
    "installed": [
        "installed|install date|installation date|date installed|installed on|install|installation|"
        "commissioned|commissioning date|in service|in service date|start date|date in|install year|"
        "year installed|installation year"
    ],
    "removed": [
        "removed|removal date|date removed|removed on|removal|failure date|fail date|date failed|failed on|"
        "date of failure|replaced|replacement date|retired|end date|date out|removal year|failure year|"
        "year removed|year failed"
    ],
    **{
        role: list[str]()
        for role in (
            "failure_time",
            "survivor_time",
            "failed",
            "survived",
            "inspected",
            "at_risk",
            "truncation",
        )
    },
}

# Headers that say by themselves that a time is the length of a life, and no machine's age.
_LENGTH = re.compile(
    r"(tbf|ttf|gaps?|gaptimes?|interarrivals?(times?)?|interfailuretimes?|life(times?|length|span)|lives|futime|"
    r"survivaltimes?|\w*(betweenfailures?|tofail(ure)?|sincelastfailure))(hours|days|h|hrs)?"
)
_UNITS = (
    r"(kilo|mega|k|m)?(hours?|hrs?|days?|cycles?|weeks?|months?|years?|minutes?|mins|seconds?|miles|mileage|km|"
    r"kilomet(er|re)s|revolutions|distance)"
)
_TIMES = [  # the earlier wins
    re.compile(
        r"times?|t|t?stop|(state)?endtime|exit(age|time)?|(event|failure|fail)times?|ageat(exit|failure)"
    ),
    _LENGTH,
    re.compile(rf"(operating|running|run|service)?{_UNITS}|duration|(service)?life"),
]
_STATE = "|".join(EVENT) + (
    "|state|state f or s|f or s|fs|censored|is censored|right censored|censor|cens|censoring|censor status|"
    "censor code|censoring indicator|censoring type|censor type|suspended|suspension|fail|is failed|"
    "event observed|observed|e|dead|death|died|fustat|outcome|result|failures|runout"
)
_MOST_COLUMNS = 60  # that are searched by their cells
_MODE = "subtype|failure mode|mode|cause|failure cause|failure type"
_FAILED = "failures|failed|number failed|n failed|number of failures|n failures|no failed|n event|deaths"
_SURVIVED = (
    "censored|suspended|suspensions|survived|survivors|not failed|unfailed|number censored|n censored|n censor|"
    "number suspended"
)
_TOTAL = (
    "inspected|number inspected|units inspected|n inspected|tested|number tested|units tested|n tested|on test|"
    "sample size|trials|at risk|n risk|number at risk|units at risk|exposed"
)


_ROLE_OF = {"state": "event", "mode": "subtype"}


@dataclass(frozen=True)
class LifeColumns:
    """The headers by role. A life's length is in `time`, between `lower` and `upper`, or from the two dates.

    Attributes:
        failure_time: With `survivor_time`, the lengths of failed and of working units in separate columns.
        truncation: On which side lives are truncated, as SMRD writes it.
        failed: A count of failures. The working units follow from `survived`, from the row's own units that were
            `inspected`, or from the number `at_risk` in one shrinking group.
    """

    time: str | None = None
    lower: str | None = None
    upper: str | None = None
    installed: str | None = None
    removed: str | None = None
    failure_time: str | None = None
    survivor_time: str | None = None
    entry: str | None = None
    state: str | None = None
    count: str | None = None
    failed: str | None = None
    survived: str | None = None
    inspected: str | None = None
    at_risk: str | None = None
    machine: str | None = None
    mode: str | None = None
    cost: str | None = None
    truncation: str | None = None

    @classmethod
    def of(cls, mapping: Mapping) -> "LifeColumns":
        return cls(**{own.name: mapping.column(_ROLE_OF.get(own.name, own.name)) for own in fields(cls)})

    @property
    def by_role(self) -> dict[str, str | None]:
        return {_ROLE_OF.get(name, name): header for name, header in asdict(self).items()}

    @property
    def has_ages(self) -> bool:
        return bool(self.time or self.upper or self.removed or self.failure_time)

    @property
    def used(self) -> list[str]:
        return [header for header in astuple(self) if header]

    def others(self, table: Table) -> list[str]:
        """The columns with no role, or in a very wide table the first of them."""
        used = self.used
        return [h for h in table.headers if h and h not in used and not is_row_index(table, h)][
            :_MOST_COLUMNS
        ]


def names_failures(header: str) -> bool:
    return bool(spellings(header) & {*map(plain_name, _FAILED.split("|"))})


def precedes_time(header: str) -> bool:
    """Whether it names the inspection before a failure's time. Without one, the failure was seen as it happened."""
    return "last" in header.lower() or header == "time_lower"


def names_a_length(header: str) -> bool:
    return any(map(_LENGTH.fullmatch, spellings(header)))


def speaks_of_time(header: str) -> bool:
    is_usual = any(pattern.fullmatch(name) for pattern in _TIMES for name in spellings(header))
    return is_usual or bool(re.search(rf"(?<![a-z])({_UNITS}|time|life)(?![a-z])", header.lower()))


class _Search:
    """Hands out each column once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.given = {role: table.find(role) for role in table.options.columns}
        for role, logs_role in (("event", "censored"), ("count", "failures")):
            if logs_role in self.given:
                self.given.setdefault(role, self.given[logs_role])
        self.free = [
            h for h in table.headers if h and h not in self.given.values() and not is_row_index(table, h)
        ]

    def among(self, names: str) -> list[str]:
        """The free columns with these names, in the order of the names."""
        return [h for name in names.split("|") for h in self.free if plain_name(name) in spellings(h)]

    def take(self, role: str, found: list[str]) -> str | None:
        if role in self.given:
            return self.given[role]
        if found:
            self.free.remove(found[0])
        return found[0] if found else None

    def is_numeric(self, header: str) -> bool:
        """Also with marks of censoring, as in `500+` and `inf`."""
        cells = [str(cell).rstrip("+") for cell in self.table.cells(header)[:200]]
        return self.table.holds_numbers(header) or 2 * sum(
            values.number(cell, "point") is not None or cell.lower() in ("inf", "*") for cell in cells if cell
        ) > len(list(filter(None, cells)))

    def holds_counts(self, header: str) -> bool:
        return all(re.fullmatch(r"[\d,]*(\.0*)?", text) for text in self.table.texts(header, blanks=True))

    def exceeds_one(self, header: str) -> bool:
        return bool((plain_times(self.table, header) > 1).any())


def life_columns(table: Table) -> LifeColumns:
    search = _Search(table)
    machine = search.take("machine", [h for h in [table.find("machine")] if h in search.free and h])
    cost = search.take("cost", search.among("cost|costs"))
    truncation = search.take("truncation", search.among("truncode|truncation type|truncation code"))
    failure_time, survivor_time = _times_side_by_side(search)
    if failure_time or survivor_time:
        mode, entry = search.take("subtype", search.among(_MODE)), search.given.get("entry")
        roles = {
            "machine": machine,
            "cost": cost,
            "mode": mode,
            "entry": entry,
            "count": search.given.get("count"),
        }
        return LifeColumns(failure_time=failure_time, survivor_time=survivor_time, **roles)
    failed, survived, total = _grouped_counts(search)
    state = None if failed else search.take("event", _states(search))
    mode = search.take("subtype", search.among(_MODE))
    count = search.take("count", search.among(ROLES["count"][0]) or _loose_counts(search, machine))
    lower, upper = _bounds(search, has_state=bool(state))
    named = [] if search.given.get("installed") and search.given.get("removed") else _named_times(search)
    time = None if lower and upper else search.take("time", named)
    installed, removed = (None, None) if time or upper else _dates(search)
    pair = numbered_pair(table.headers) or ()
    if not (time or upper or removed):
        time = search.take(
            "time", [h for h in pair[1:] if state and h in search.free] or _other_times(search)
        )
    starts = [h for h in search.among(f"{ROLES['entry'][0]}|start|tstart|start time") if search.is_numeric(h)]
    starts += [header for header in pair[:1] if time in pair and header in search.free]
    entry = search.given.get("entry") or search.given.get("start") or search.take("entry", starts)
    if entry and not time and not (upper or removed):
        time = search.take("time", search.among("end"))
    if time and not (state or count or failed or machine):  # failures are counted, but nothing else is
        failed = search.take("failed", [h for h in search.among("fail") if search.holds_counts(h)])
    return LifeColumns(
        time=time,
        lower=lower,
        upper=upper,
        installed=installed,
        removed=removed,
        count=count,
        failed=failed,
        survived=survived,
        inspected=total,
        entry=entry,
        state=state,
        machine=machine,
        mode=mode,
        cost=cost,
        at_risk=search.given.get("at_risk"),
        truncation=truncation,
    )


def _times_side_by_side(search: _Search) -> tuple[str | None, str | None]:
    """Columns of failed and of censored units list lives, unless another column could be their age."""
    named = {re.sub("(time)?s?$", "", plain_name(header)): header for header in search.free}
    failed, survived = (
        [named[name] for name in names if name in named and search.exceeds_one(named[name])]
        for names in (("failure", "failed"), ("suspension", "suspended", "censored", "rightcensored"))
    )
    if (
        not (failed and survived)
        or search.given.keys() & {"time", "upper", "failed", "event"}
        or any(search.is_numeric(header) for header in search.free if header not in (*failed, *survived))
    ):
        failed = survived = []
    return search.take("failure_time", failed), search.take("survivor_time", survived)


def _grouped_counts(search: _Search) -> tuple[str | None, str | None, str | None]:
    """The columns that count a row's failed units, and its surviving ones or all of them."""
    failed, survived, total, loose = (
        [header for header in search.among(names) if search.holds_counts(header)]
        for names in (_FAILED, _SURVIVED, _TOTAL, f"total|n|number|units|{ROLES['count'][0]}")
    )
    if named := search.given.get("failed"):
        if search.given.keys() & {"survived", "inspected", "at_risk"}:
            survived = total = []
        return named, search.take("survived", survived), search.take("inspected", total)
    if not failed or search.given.keys() & {"event", "count", "failed"}:
        return None, None, None
    if search.exceeds_one(failed[0]):  # and so is no flag, beside which a count means equal units
        least = plain_times(search.table, failed[0])
        total += [header for header in loose if (plain_times(search.table, header) >= least).all()]
    total = [header for header in total if search.exceeds_one(header)]
    if not (survived or total or any(map(search.given.get, ("survived", "inspected", "at_risk")))):
        return None, None, None
    return search.take("failed", failed), search.take("survived", survived), search.take("inspected", total)


def _states(search: _Search) -> list[str]:
    """By its labels if they are known words, and else by its header. A `type` may well be a covariate."""
    table, named = search.table, search.among(_STATE)
    labels = {header: set(table.texts(header, blanks=True)) for header in search.free[:_MOST_COLUMNS]}
    coded = [h for h in named if h in labels and says_state(labels[h], named=True)]
    worded = [h for h in labels if says_state(labels[h], named=False)]
    modes = search.among(_MODE)
    found = sorted(
        [*coded, *worded],
        key=lambda h: ("" in labels[h], h in modes, plain_name(h) == "type" and h not in worded),
    )
    if found and (plain_name(found[0]) != "type" or found[0] in worded or "0" in labels[found[0]]):
        return found
    is_labelled = bool(getattr(table.options, "events", None))
    return search.among(f"{EVENT[0]}|status|censored|censor|censoring" + ("|type" if is_labelled else ""))


def _loose_counts(search: _Search, machine: str | None) -> list[str]:
    """Headers that mean a count only in some files. Units with ids are seldom counted."""
    found = [h for h in search.among(f"{_FAILED}|n|number|units|weight|weights") if search.holds_counts(h)]
    numbers = {h: search.table.texts(h, blanks=True) for h in found if not machine and search.exceeds_one(h)}
    return [
        header
        for header, texts in numbers.items()
        if texts != [str(n + 1) for n in range(len(texts))]
        and ("weight" not in header.lower() or "1" in texts)
    ]


def _bounds(search: _Search, *, has_state: bool) -> tuple[str | None, str | None]:
    if "time" in search.given and "lower" not in search.given and "upper" not in search.given:
        return None, None
    lowers, uppers = (
        [h for h in search.among(ROLES[r][0]) if search.is_numeric(h)] for r in ("lower", "upper")
    )
    lowers += [h for h in search.among(ROLES["lower"][0]) if not any(search.table.texts(h, blanks=True))]
    pairs = [
        (lowers, uppers),
        *(
            ([low], [high])
            for low in search.free[:_MOST_COLUMNS]
            for high in search.free[:_MOST_COLUMNS]
            if _are_ends(low, high) and search.is_numeric(low)
        ),
    ]
    if not has_state and not search.given.keys() & {"entry", "start"}:  # with one, start is an age at entry
        starts = [h for h in search.among("start|start time|from") if search.is_numeric(h)]
        pairs.append((starts, search.among("end|end time|to")))
    # Weibull++ has the last inspection beside the time, and R a second time.
    times = [named] if (named := search.given.get("time")) else _named_times(search)
    pairs += [([h for h in lowers if precedes_time(h)], times), (times, search.among("time2"))]
    if "lower" in search.given or "upper" in search.given:
        pairs = [(lowers or times, uppers or times)]
    for low, high in pairs:
        if search.given.get("lower", low) and search.given.get("upper", high):
            search.free += [header for header in times if header and header not in search.free]
            return search.take("lower", low), search.take("upper", high)
    return None, None


def _are_ends(low: str, high: str) -> bool:
    """As in `HoursL` and `HoursU`, or `Lower miles` and `Upper miles`."""
    a, b = plain_name(low), plain_name(high)
    return a != b and (
        b == a.replace("lower", "upper")
        or bool(re.fullmatch(rf"({_UNITS}|time|t)?l", a) and b in (f"{a[:-1]}u", f"{a[:-1]}r"))
    )


def _named_times(search: _Search) -> list[str]:
    return [
        header
        for pattern in _TIMES
        for header in search.free
        if any(map(pattern.fullmatch, spellings(header))) and search.is_numeric(header)
    ]


def _other_times(search: _Search) -> list[str]:
    """An age, a header with a unit of time in it, or the only column of numbers."""
    numeric = [header for header in search.free[:_MOST_COLUMNS] if search.is_numeric(header)]
    numeric = [h for h in numeric if h not in search.among(f"{ROLES['entry'][0]}|start|tstart|start time")]
    with_unit = list(filter(speaks_of_time, numeric))
    ages = [header for header in search.among("age|end") if header in numeric]
    survival = [h for h in search.among("survival") if h in numeric and search.exceeds_one(h)]
    return next((found for found in (with_unit, survival, ages, numeric) if len(found) == 1), [])


def _dates(search: _Search) -> tuple[str | None, str | None]:
    dated = [header for header in search.among("start|from|start time") if search.table.holds_dates(header)]
    first = search.among(ROLES["installed"][0]) + dated
    last = search.among(ROLES["removed"][0] + ("|end|stop|to|end time|date" if first else ""))
    if search.given.get("installed", first) and search.given.get("removed", last):
        return search.take("installed", first), search.take("removed", last)
    return None, None


def plain_times(table: Table, column: str) -> Array:
    """A column's numbers for a first look, with NaN for whatever is no number."""
    cells = table.cells(column)
    mark = table.options.decimal or ("comma" if "comma" in values.decimal_marks(cells[:2000]) else "point")
    found = values.bare_numbers(cells, mark)
    odd = [cells[row] for row in np.flatnonzero(np.isnan(found))]
    known = {cell: values.number(cell, mark) for cell in set(odd)}
    found[np.isnan(found)] = np.array([known[cell] for cell in odd], dtype=float)
    return found
