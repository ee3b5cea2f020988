"""Which lives failed and which are censored, from the words or codes in a column.

Where the header leaves the codes open, the lives that stop together at a group's longest time count as still
working.
"""

import re
from collections.abc import Collection, Mapping
from itertools import takewhile

import numpy as np

from benchmarks.own_data.mapping import UNKNOWN
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.text import plain_name

SAID = {
    "failure": "failed",
    "end": "still working",
    "left": "failed earlier",
    "interval": "failed in between",
}

_WORDS = {
    "failure": "failure|failures|fail|failed|fault|breakdown|broken|corrective|corrective maintenance|cm|minor|"
    "catastrophic|major failure|dead|died|death|exact|event|uncensored|not censored|complete|observed|cracked|leaking",
    "end": "end|censored|censor|cens|right|right censored|rcensored|suspension|suspensions|suspended|suspend|susp|"
    "end of observation|survived|survivor|surviving|alive|running|working|in service|operating|active|ok|"
    "pass|passed|intact|"
    "not failed|unfailed|no failure|runout|pm|preventive|preventative|preventive maintenance|planned|scheduled",
    "left": "left|left censored|lcensored",
    "interval": "interval|interval censored|icensored",
}
_MEANINGS = {plain_name(word): meaning for meaning, words in _WORDS.items() for word in words.split("|")}
_LETTERS = {"f": "failure", "e": "failure", "s": "end", "c": "end", "r": "end", "rc": "end", "+": "end"}
_LETTERS |= {"l": "left", "lc": "left", "i": "interval", "ic": "interval"}
_YES, _NO = {"1", "true", "yes", "y", "t", "x"}, {"0", "false", "no", "n"}
_IN_NUMBERS = "0123456789.,-e"
_SURV_CODES = {"0": "end", "1": "failure", "2": "left", "3": "interval"}  # of R's Surv(type = "interval")
_AS_STATE = {"catastrophic": "failure", "pm": "end", "none": "end"} | {state: state for state in SAID}


def says_state(labels: Collection[str], *, named: bool) -> bool:
    """Whether a column with these labels tells failed from censored. Codes do so only under a fitting header."""
    filled = {label.casefold() for label in labels} - {""}
    if named and filled and filled <= {*_YES, *_NO, *_LETTERS, *_SURV_CODES, "-1"}:
        return True
    if filled in ({"f", "s"}, {"f", "c"}):
        return True
    words = (_MEANINGS.get(plain_name(label)) if label.strip(_IN_NUMBERS) else None for label in filled)
    if named:
        return any(words)
    known = list(takewhile(bool, words))  # a column of measurements is given up at its first cell
    return (len(known) == len(filled) and "failure" in known) or any(
        label.startswith(("censored", "suspen")) for label in filled
    )


def _marks_censored(header: str) -> bool:
    name = plain_name(header)
    return bool(
        re.search("cens|susp|surviv|alive|running|working|notfail|runout", name)
    ) and not name.startswith(("uncens", "notcens"))


def usual_meanings(header: str, labels: Collection[str], *, bounded: bool = False) -> dict[str, str | None]:
    """For each label in lower case, a key of `SAID`, or None. `bounded` says that a life has two times."""
    filled = set(labels) - {""}
    yes, no = ("end", "failure") if _marks_censored(header) else ("failure", "end")
    codes = _LETTERS | dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    if "t" in filled:
        codes["f"] = no
    if bounded and filled <= set(_SURV_CODES) and ("3" in filled or {"0", "2"} <= filled):
        codes = _SURV_CODES
    elif filled in ({"1", "2"}, {"2"}):
        codes = {"1": "end", "2": "failure"}
    elif filled <= {"-1", "0"} and "-1" in filled:
        codes = {"-1": yes, "0": no}
    return {label: codes.get(label) or _MEANINGS.get(plain_name(label)) for label in labels}


def states_of(table: Table, column: str, labels: Mapping[str, str]) -> tuple[Array, str]:
    """Each row's state as a key of `SAID`, and the coding in words. `labels` are a mapping's."""
    texts = table.texts(column, blanks=True)
    spelt = {text.casefold(): text for text in texts}
    known = {label.casefold(): _as_state(meaning) for label, meaning in labels.items()}
    if unknown := [text for label, text in spelt.items() if label not in known]:
        listed = ", ".join(f"'{text[:40]}'" if text else "a blank" for text in unknown[:30])
        raise table.error(texts.index(unknown[0]), f"the mapping gives no meaning to {listed} in '{column}'")
    return np.array([known[text.casefold()] for text in texts]), _coding(column, known, spelt)


def _as_state(meaning: str) -> str:
    if meaning not in _AS_STATE:
        raise WearbenchError(f"events: '{meaning}' is not the state of a life. {suggest(meaning, SAID)}")
    return _AS_STATE[meaning]


def _coding(column: str, known: Mapping[str, str | None], spelt: Mapping[str, str]) -> str:
    each = (f"{spelt[k][:30] or 'a blank'} means {SAID[str(known[k])]}" for k in sorted(spelt)[:6])
    return f"under '{column}', {', '.join(each)}"


def names_modes(column: str, labels: Mapping[str, str]) -> bool:
    """Whether a column of states names modes where it might say "failed"."""
    failures = {label.casefold() for label, meaning in labels.items() if meaning not in ("end", UNKNOWN)}
    meanings = usual_meanings(column, failures)
    are_values = "" in labels and all(label[:1].isdecimal() for label in failures)  # such as dates of failure
    return len(meanings) > 1 and not are_values and None in meanings.values()


def propose_labels(
    table: Table, column: str, given: Mapping[str, str], *, bounded: bool, stopped: str | None
) -> dict[str, str]:
    """Each label's meaning as a key of `SAID`, or `UNKNOWN`.

    `stopped` is the label that the times show to mean censored, if any. It settles codes that the header leaves open.
    """
    texts = table.texts(column, blanks=True)
    labels = [text.casefold() for text in texts]
    spelt = dict(zip(labels, texts, strict=True))
    known = usual_meanings(
        "censored" if "censored" in table.options.columns else column, spelt, bounded=bounded
    )
    said = {label.casefold(): _as_state(meaning) for label, meaning in given.items()}
    for label in given:
        if label.casefold() not in known:
            raise WearbenchError(
                f"{table.source}: no event is '{label}'. {suggest(label, filter(None, known))}"
            )
    if len(known) == 2 and len(said) == 1:  # turning one of two codes round turns the other
        ((label, meaning),), (other,) = said.items(), known.keys() - said.keys()
        if known[other] == meaning and known[label] and len(other) == 1:
            said[other] = str(known[label])
    known |= said
    _guess(table, column, known, spelt)
    ambiguous = set(known) == {"1", "2"} or (
        set(known) <= {"0", "1"}
        and _marks_censored(column)
        and not re.search("ed|alive|ning|runout|sion", column.lower())
    )
    why = ""
    if ambiguous and not given and stopped is not None and len(known) == 2:
        known = {label: "end" if label == stopped else "failure" for label in known}
        why = f" (the lives that stop together at the longest time have {stopped})"
    if ambiguous and not given:
        warn(
            f"{table.source}: {_coding(column, known, spelt)}{why}, but programs differ. If it is the other way "
            f"round, give {turned_round(table, {label: str(meaning) for label, meaning in known.items()})}"
        )
    return {text: known[text.casefold()] or UNKNOWN for text in dict.fromkeys(texts)}


def turned_round(table: Table, meanings: Mapping[str, str]) -> str:
    """The options that swap failed and censored."""
    return " ".join(
        table.setting(f"events.{label}", "end" if meaning == "failure" else "failure")
        for label, meaning in sorted(meanings.items())
    )


def _guess(table: Table, column: str, known: dict[str, str | None], spelt: Mapping[str, str]) -> None:
    """Beside only censored lives or blanks, unknown words are modes of failure. A blank is the state not named."""
    unknown = [label for label, meaning in known.items() if label and meaning is None]
    beside_blanks = "" in known and not any(known.values())
    are_modes = set(known.values()) == {None, "end"} or len(known) == 1 or beside_blanks
    are_codes = any(map(str.isdecimal, unknown)) and not (beside_blanks and len(unknown) > len(SAID))
    if unknown and are_modes and not are_codes:
        known |= dict.fromkeys(unknown, "failure")
        warn(
            f"{table.source}: under '{column}', these are taken as failures: "
            f"{', '.join(spelt[label][:30] for label in unknown[:8])}. To change one: "
            f"{table.setting(f'events.{unknown[0][:40]}', 'end')}"
        )
    others = {meaning for label, meaning in known.items() if label}
    if known.get("", "") is None and others in ({"failure"}, {"end"}):
        known[""] = "end" if others == {"failure"} else "failure"
        warn(
            f"{table.source}: a blank under '{column}' is taken to mean {SAID[str(known[''])]}. "
            f"To change that: {table.setting('events.', 'KIND')}"
        )
