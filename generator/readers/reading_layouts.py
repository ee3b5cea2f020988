"""The layouts that readings come in, each brought to one value for a machine and a time."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from generator.arrays import Array
from generator.errors import WearbenchError
from generator.readers.layout import plain_name, spellings
from generator.readers.signals import PLAIN_SIGNAL, missing_codes, strength
from generator.readers.table import TIME, Table

# Columns of logs and life data, which can rise with time as wear does.
_OTHER_HEADERS = (
    "cost|start|stop|end|entry|lower|upper|quantity|qty|count|n|number|frequency|rank|seq|index|row|failures|"
    "failed|censored|suspended|survivors|at risk|cumulative|survival|reliability"
)
_NO_SIGNAL = {*map(plain_name, "|".join([*TIME, _OTHER_HEADERS]).split("|"))}


@dataclass(frozen=True)
class Layout:
    """A `value` for each cell that should hold a reading, NaN where it is empty. `row` is its place in the table.

    `words` say which column is what, `columns` are all that were used, and `guesses` deserve a warning.
    """

    row: Array
    machine: Array
    names: list[str]
    time: Array
    value: Array
    columns: list[str]
    words: str
    guesses: list[str] = field(default_factory=list)


def layout_of(table: Table) -> Layout:
    machine_column, time_column = axes_of(table)
    condition = named_condition(table)
    if column := table.find("increment") if condition is None else None:
        return _increments(table, [column], machine_column, time_column)
    if time_column is None:
        return _without_time(table, condition, machine_column)
    machine, names = _machines(table, machine_column)
    (time,) = table.times(time_column)
    guesses = []
    if condition is None:
        numbers = numeric_columns(table, machine_column, time_column)
        signals = ranked_signals(numbers, machine, time)
        if machine_column is None and _alike([numbers[name] for name in signals], time):
            return _wide(table, {name: numbers[name] for name in numbers if name in signals}, time_column)
        condition, guess = _choose(table, numbers, signals)
        guesses.append(guess)
    roles = {"machine": machine_column, "time": time_column, "condition": condition}
    words = ", ".join(f"'{column}' is the {role}" for role, column in roles.items() if column)
    if any(column and role != "condition" and not table.find(role) for role, column in roles.items()):
        guesses.insert(
            0,
            f"there is no header, so the columns go by position and their roles are guessed: {words}. "
            f"To change one: {table.setting('columns.time', 'NUMBER')}",
        )
    value, used = table.numbers(condition, blanks=True), [column for column in roles.values() if column]
    return Layout(np.arange(len(table)), machine, names, time, value, used, words, [*filter(None, guesses)])


def named_condition(table: Table) -> str | None:
    """`State` is a condition only if it holds numbers, and more than a flag's."""
    if (column := table.find("condition")) or "condition" in table.options.columns:
        return column
    for header in table.headers:
        if "state" in spellings(header) and header != table.find("event") and is_measure(table, header):
            return header
    return None


def is_measure(table: Table, column: str) -> bool:
    return table.holds_numbers(column) and len(set(table.texts(column, blanks=True)) - {""}) > 2


def axes_of(table: Table) -> tuple[str | None, str | None]:
    """The columns of the machine and the time. Without a header, they are guessed among the first three."""
    machine, time = table.find("machine"), table.find("time")
    if table.has_header:
        return machine, time
    free = [h for h in table.headers[:3] if h not in table.options.columns.values()]
    names = [h for h in free if 1 < len(set(table.texts(h, blanks=True))) <= len(table) / 2]
    for owner in [machine] if "machine" in table.options.columns else [*names, None]:
        for clock in [time] if "time" in table.options.columns else free:
            if (
                clock
                and clock != owner
                and len(table.headers) > 1 + bool(owner)
                and _runs(table, owner, clock)
            ):
                return owner, clock
    return machine, time


def _runs(table: Table, owner: str | None, clock: str) -> bool:
    """Whether `clock` never goes back within a machine, and starts anew for the next."""
    try:
        machine, (time,) = _machines(table, owner)[0], table.times(clock)
    except WearbenchError:
        return False
    order = np.argsort(machine, kind="stable")
    moves, within = np.diff(time[order]), np.diff(machine[order]) == 0
    anew = owner is None or (moves[~within] < 0).any()
    return bool(anew and within.any() and (moves[within] >= 0).all() and np.mean(moves[within] > 0) > 0.6)


def _machines(table: Table, column: str | None) -> tuple[Array, list[str]]:
    if column is None or column == table.find("machine"):
        return table.machines()
    names, machine = np.unique(table.texts(column), return_inverse=True)
    return machine, names.tolist()


def numeric_columns(table: Table, *used: str | None) -> dict[str, Array]:
    found, taken = {}, (*used, table.find("event"), table.clock_column)
    for header in table.headers:
        if (
            header
            and header not in taken
            and not spellings(header) & _NO_SIGNAL
            and table.holds_numbers(header)
        ):
            with suppress(WearbenchError):  # it is then listed among the columns that are not used
                found[header] = table.numbers(header, blanks=True)
    return {name: values for name, values in found.items() if not np.isnan(values).all()}


def ranked_signals(numbers: dict[str, Array], machine: Array, time: Array) -> list[str]:
    """The columns that move as wear does, the clearest first."""
    scores = {name: strength(machine, time, values) for name, values in numbers.items()}
    return sorted((name for name in scores if scores[name] > PLAIN_SIGNAL), key=lambda name: -scores[name])


def _choose(table: Table, numbers: dict[str, Array], signals: list[str]) -> tuple[str, str]:
    """The condition, and what to say about that choice."""
    others = [h for h in table.headers if h and h not in (*axes_of(table), table.find("event"))]
    if len(others) == 1 and table.holds_numbers(others[0]):
        return others[0], f"the column '{others[0]}' is taken as the condition" if table.has_header else ""
    if not signals or "condition" in table.options.columns:
        return table.need("condition"), ""
    following = f" Next come {', '.join(repr(name) for name in signals[1:4])}." if signals[1:] else ""
    return signals[0], (
        f"of {len(numbers)} columns of numbers, '{signals[0]}' shows wear most clearly, and is taken as the "
        f"condition.{following} To take another: {table.setting('columns.condition', 'NAME')}"
    )


def _alike(columns: list[Array], time: Array) -> bool:
    """Whether these could be one quantity on several units: they start together and cover like ranges."""
    if len(columns) < 2:
        return False
    paths = [v[~np.isnan(v) & ~missing_codes(v)] for v in (values[np.argsort(time)] for values in columns)]
    starts, ranges = np.array([path[0] for path in paths]), np.array([np.ptp(path) for path in paths])
    one_way = len({path.mean() > path[0] for path in paths}) == 1
    return bool(one_way and np.ptp(starts) < ranges.max() and ranges.max() < 10 * ranges.min())


def _stacked(
    grid: Array, rows: Array, time: Array, names: list[str], columns: list[str], words: str
) -> Layout:
    """From a `grid` with a line for each machine. Empty cells after a machine's last reading are no gaps."""
    machine = np.indices(grid.shape)[0]
    time, rows = np.broadcast_to(time, grid.shape), np.broadcast_to(rows, grid.shape)
    kept = time <= np.where(np.isnan(grid), -np.inf, time).max(axis=1, keepdims=True)
    return Layout(rows[kept], machine[kept], names, time[kept], grid[kept], columns, words)


def _wide(table: Table, units: dict[str, Array], time_column: str) -> Layout:
    words = f"'{time_column}' is the time, and each of {_listed(list(units))} is a machine"
    words += f" (if they are sensors of one, choose with {table.setting('columns.condition', 'NAME')})"
    grid, (time,) = np.array(list(units.values())), table.times(time_column)
    return _stacked(grid, np.arange(len(table)), time, list(units), [time_column, *units], words)


def times_in_header(table: Table, columns: list[str]) -> Array | None:
    """The times, if the columns are named as `0, 250, 500` or `h0, h250, h500`, and the rows trend along them."""
    found = [re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\D*)", name) for name in columns]
    parts = [match.groups() for match in found if match]
    if len(parts) < max(len(columns), 3) or len({(before, after) for before, _, after in parts}) > 1:
        return None
    time = np.array([float(number) for _, number, _ in parts])
    moves = np.diff([table.numbers(name, blanks=True) for name in columns], axis=0)
    trends = abs(np.nansum(np.sign(moves))) > 0.6 * np.sum(np.abs(moves) > 0)
    return time / table.options.time_scale if trends and (np.diff(time) > 0).all() else None


def _without_time(table: Table, condition: str | None, machine_column: str | None) -> Layout:
    """A row for each machine, or a bare table of increments."""
    numbers = numeric_columns(table, machine_column)
    columns, rows = list(numbers), np.arange(len(table))
    if condition is None and (time := times_in_header(table, columns)) is not None:
        names = table.texts(machine_column) if machine_column else [table.place(row) for row in rows]
        words = f"each row is a machine, and {_listed(columns)} are the times"
        used = [*columns, *filter(None, [machine_column])]
        return _stacked(np.array(list(numbers.values())).T, rows[:, None], time, names, used, words)
    bare = columns and len(columns) + bool(machine_column) == len([*filter(None, table.headers)])
    if condition or not bare or not are_increments(numbers):
        table.need("time")
    layout = _increments(table, columns, machine_column, None)
    layout.guesses.append(
        "there is no time column and the numbers show no trend, so each is taken as the wear in one step. If "
        f"not, name the columns, as in {table.setting('columns.time', 'NAME')}"
    )
    return layout


def are_increments(numbers: dict[str, Array]) -> bool:
    """Whether all columns scatter without a trend about like, positive means."""
    rows = np.arange(len(next(iter(numbers.values()))))
    means = [np.nanmean(values) for values in numbers.values()]
    varied = all(len(np.unique(values)) > 2 for values in numbers.values())
    trends = ranked_signals(numbers, np.zeros_like(rows), rows)
    return bool(varied and 2 * len(trends) <= len(numbers) - 1 and 0 < max(means) < 4 * min(means))


def _increments(table: Table, columns: list[str], machine_column: str | None, clock: str | None) -> Layout:
    """Each column, and each machine in it, is summed from a level of 0 one step before its first row."""
    machine, names = _machines(table, machine_column)
    times = table.times(clock)[0] if clock else None
    parts = []
    for column in columns:
        amounts = table.numbers(column, blanks=True)
        amounts[missing_codes(amounts)] = np.nan
        for own in np.split(np.argsort(machine, kind="stable"), np.cumsum(np.bincount(machine))[:-1]):
            rows = own if times is None else own[np.argsort(times[own], kind="stable")]
            known = ~np.isnan(amounts[rows])
            spans = np.ones(len(rows)) / table.options.time_scale
            if times is not None and len(rows) > 1:
                spans = np.append(np.median(np.diff(times[rows])), np.diff(times[rows]))
            level = np.where(known, np.nancumsum(amounts[rows]), np.nan)
            time = np.append(0.0, np.cumsum(spans * known))  # the time of a missing increment is left out too
            parts.append(
                (np.append(rows[0], rows), np.full(len(time), len(parts)), time, np.append(0.0, level))
            )
    row, unit, time, level = map(np.concatenate, zip(*parts, strict=True))
    words = f"the numbers in {_listed(columns)} are increments, summed from 0"
    words += f" over the time '{clock}'" if clock else ", and a row is one unit of time"
    used = [*columns, *filter(None, [machine_column, clock])]
    return Layout(
        row, unit, [f"{c} {name}".strip() for c in columns for name in names], time, level, used, words
    )


def _listed(columns: list[str]) -> str:
    if len(columns) > 4:
        return f"the {len(columns)} columns '{columns[0]}' to '{columns[-1]}'"
    return ", ".join(f"'{column}'" for column in columns)


def looks_like_readings(table: Table) -> bool:
    """Whether the table holds condition readings in any layout, and no log or life data."""
    if table.find("increment") or table.options.columns.get("condition", "none") != "none":
        return True
    if "cost" in table.options.columns or any("cost" in spellings(header) for header in table.headers):
        return False
    condition = named_condition(table)
    try:
        return _moves_as_wear(table, condition)
    except WearbenchError:
        return condition is not None  # whose reader will say what is wrong


def _moves_as_wear(table: Table, condition: str | None) -> bool:
    machine_column, time_column = axes_of(table)
    if condition is None and table.find("event"):
        return False
    if time_column is None:
        numbers = numeric_columns(table, machine_column)
        if condition or len(numbers) < 3:
            return condition is not None and is_measure(table, condition)
        bare = len(numbers) == len(table.headers) and len({re.sub(r"\d", "", name) for name in numbers}) == 1
        return times_in_header(table, list(numbers)) is not None or (bare and are_increments(numbers))
    machine, (time,) = _machines(table, machine_column)[0], table.times(time_column)
    if machine.max() + 1 == len(table):
        return False
    if condition:
        values = table.numbers(condition, blanks=True)
        fixed = (
            machine.any() and len(np.unique(np.column_stack([machine, values]), axis=0)) == machine.max() + 1
        )
        if fixed or not is_measure(table, condition):
            return False
        labelled_lives = machine_column is None and table.find("event") is not None
        return not labelled_lives or strength(machine, time, values) > 0.6
    # Failure times fall anywhere, and a covariate may follow them. Inspections keep to a schedule.
    gaps = np.diff(time[np.lexsort((time, machine))])
    scheduled = np.mean(np.abs(gaps - np.median(gaps)) <= 0.15 * np.median(gaps)) > 0.5
    scores = [
        strength(machine, time, v) for v in numeric_columns(table, machine_column, time_column).values()
    ]
    return max(scores, default=0.0) > (PLAIN_SIGNAL if scheduled else 0.9)
