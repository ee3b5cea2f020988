"""Who made a dataset, and which of them are people."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from generator.dataset.manifest import Manifest
from generator.errors import WearbenchError

_MARKED = re.compile(r"(person|org|organi[sz]ation) ?: ?(.*)", re.IGNORECASE)
# Legal forms that could be initials, such as S.A. and AB, are not among these.
_SIGN_OF_ORGANISATION = re.compile(
    r"&|\bco\.|\b(inc|incorporated|ltd|limited|llc|llp|plc|gmbh|corp|corporation|company|pty|sarl"
    r"|universi\w+|institut\w*|department|faculty|laborator\w+|college|school|cent(er|re)|foundation"
    r"|ministry|agency|consortium|group)\b",
    re.IGNORECASE,
)


class Creator(NamedTuple):
    name: str
    is_person: bool


def checked_creators(given: str | Sequence[str] | None) -> list[Creator]:
    """Each is a name, which may start with `person:` or `org:`."""
    return [_checked(str(text)) for text in ([given] if isinstance(given, str) and given else given or ())]


def _checked(text: str) -> Creator:
    name = " ".join(text.split())
    if marked := _MARKED.fullmatch(name):
        creator = Creator(marked[2], marked[1].lower() == "person")
    else:
        creator = Creator(name, _looks_like_person(name))
    if not creator.name.strip(", ") or not creator.name.isprintable():
        raise WearbenchError(f"creator: {name!r} is no name. Write 'Family, Given', or an organisation.")
    return creator


def _looks_like_person(name: str) -> bool:
    return "," in name and not _SIGN_OF_ORGANISATION.search(name)


def creators_of(manifest: Manifest) -> list[Creator]:
    """A manifest need not say who is a person; then the names decide."""
    publication = manifest.get("publication", {})
    names = publication.get("creators", [])
    persons = publication.get("persons", [name for name in names if _looks_like_person(name)])
    return [Creator(name, name in persons) for name in names]
