"""What the words and codes in an event column mean."""

from collections.abc import Mapping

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
_MEANINGS = {plain_name(word): meaning for meaning, words in _WORDS.items() for word in words.split("|")}


def usual_meaning(label: str) -> str | None:
    """What a word usually means, if anything."""
    return _MEANINGS.get(plain_name(label))


def meanings(table: Table, column: str, given: Mapping[str, str], *, blanks: bool) -> list[str]:
    """Each row's event as a key of `_WORDS`. The code 0 is `end`, and an empty cell `none`.

    If no known word means failure and just one word is unknown, that word is taken for the failure.
    """
    labels = table.texts(column, blanks=blanks)
    present = dict.fromkeys(label.casefold() for label in labels)
    for label, meaning in given.items():
        if meaning not in _WORDS:
            raise WearbenchError(f"events: '{meaning}' is not a kind of event. {suggest(meaning, _WORDS)}")
        if label.casefold() not in present:
            raise WearbenchError(
                f"{table.source}: no event is '{label}'. {suggest(label, filter(None, present))}"
            )
    known = {label: usual_meaning(label) for label in present} | {"": "none", "0": "end"}
    known |= {label.casefold(): meaning for label, meaning in given.items()}
    unknown = [label for label in present if known[label] is None]
    if len(unknown) == 1 and not {"failure", "catastrophic"} & set(known.values()):
        known[label := unknown.pop()] = "failure"
        if label != "1":
            warn(
                f"{table.source}: the event '{label}' is taken as a failure. To change that: "
                f"{table.setting(f'events.{label}', 'pm')}"
            )
    if unknown:
        label = unknown[0]
        row = [text.casefold() for text in labels].index(label)
        raise table.error(
            row,
            f"what is the event '{labels[row][:40]}'? Say so with {table.setting(f'events.{label[:40]}', 'KIND')}, "
            f"where KIND is one of: {', '.join(_WORDS)}",
        )
    return [str(known[label.casefold()]) for label in labels]
