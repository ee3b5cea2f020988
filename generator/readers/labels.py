"""What the words and codes in an event column mean."""

from collections.abc import Iterable, Mapping

from generator.readers import values
from generator.readers.table import Table
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.text import plain_name

EVENT = ["event|event type|action|maintenance|maintenance type", "type|status|failed|failure|delta"]

_WORDS = {
    "failure": "failure|fail|failed|fault|breakdown|corrective|corrective maintenance|cm|minor|minor failure"
    "|true|yes",
    "catastrophic": "catastrophic|catastrophic failure|major failure",
    "pm": "pm|preventive|preventative|preventive maintenance|planned|scheduled|perfect pm|imperfect pm|service",
    "end": "end|censored|censor|suspension|suspended|end of observation|false|no",
    "start": "start|install|installed|installation|commissioned",
    "none": "none|ok|reading|inspection|running|normal",
}
MEANINGS = list(_WORDS)
_MOST_ASKED = 30
_MEANINGS = {plain_name(word): meaning for meaning, words in _WORDS.items() for word in words.split("|")}


def usual_meaning(label: str) -> str | None:
    """What a word usually means, if anything."""
    return _MEANINGS.get(plain_name(label))


def labels_in(table: Table, column: str) -> list[str]:
    """Each row's label. Only an empty cell is "": `none` is a word here."""
    texts = table.texts(column, blanks=True)
    return [text or values.label(cell) for text, cell in zip(texts, table.cells(column), strict=True)]


def proposed(
    table: Table, labels: Iterable[str], given: Mapping[str, str], known: Mapping[str, str]
) -> dict[str, str | None]:
    """Each label's meaning, by its folded case: as `given`, else as `known`, else the usual one, else None.

    The code 0 is `end`. If no known word means failure and just one word is unknown, that word is the failure.
    """
    present = dict.fromkeys(label.casefold() for label in labels)
    for label, meaning in given.items():
        if meaning not in _WORDS:
            raise WearbenchError(f"events: '{meaning}' is not a kind of event. {suggest(meaning, _WORDS)}")
        if label.casefold() not in present:
            raise WearbenchError(
                f"{table.source}: no event is '{label}'. {suggest(label, filter(None, present))}"
            )
    settled = {label.casefold(): meaning for label, meaning in ({"0": "end"} | {**known, **given}).items()}
    found = {label: settled.get(label) or usual_meaning(label) for label in present}
    unknown = [label for label in present if label and found[label] is None]
    if len(unknown) == 1 and not {"failure", "catastrophic"} & set(found.values()):
        found[label := unknown[0]] = "failure"
        if label != "1":
            warn(
                f"{table.source}: the event '{label}' is taken as a failure. To change that: "
                f"{table.setting(f'events.{label}', 'pm')}"
            )
    return found


def question(table: Table, column: str, unknown: Iterable[str], kinds: Iterable[str] = _WORDS) -> str:
    """One message about all the labels that have no meaning."""
    labels, folded = labels_in(table, column), {label.casefold() for label in unknown}
    if not folded <= {label.casefold() for label in labels}:  # the caller takes NA for a blank
        labels = table.texts(column, blanks=True)
    first: dict[str, int] = {}
    for row, label in enumerate(labels):
        if label.casefold() in folded:
            first.setdefault(label.casefold(), row)
    asked = [labels[row][:40] for row in first.values()][:_MOST_ASKED]
    named = ", ".join(f"'{label}'" if label else "a blank" for label in asked)
    if len(first) > len(asked):
        named += f" and {len(first) - len(asked):,} more"
    what = (
        f"are the events {named}" if len(asked) > 1 else f"is the event {named}" if asked[0] else "is a blank"
    )
    options = " ".join(table.setting(f"events.{label}", "KIND") for label in asked)
    return (
        f"{table.source}, {table.place(min(first.values()))}: what {what}? Say so with {options}, where KIND is "
        f"one of: {', '.join(kinds)}. If '{column}' is not the event, give {table.setting('columns.event', 'NAME')}"
    )


def meanings(table: Table, column: str, given: Mapping[str, str], *, blanks: bool) -> list[str]:
    """Each row's event as one of `MEANINGS`. An empty cell is `none`."""
    labels = table.texts(column, blanks=blanks)
    known = proposed(table, labels, given, {"": "none"})
    if unknown := [label for label, meaning in known.items() if meaning is None]:
        raise WearbenchError(question(table, column, unknown))
    return [str(known[label.casefold()]) for label in labels]
