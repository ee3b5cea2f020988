"""Who made a dataset and on what terms, in the forms that archives read."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from generator.config.compose.yaml_io import dump_yaml
from generator.dataset.documents.contents import content_hash
from generator.dataset.documents.licenses import is_address, license_of
from generator.dataset.manifest import Manifest, json_text
from generator.support.errors import WearbenchError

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


KEYWORDS = ["reliability", "predictive-maintenance", "survival-analysis", "synthetic"]


def checked_url(given: str) -> str:
    if not is_address(given):
        raise WearbenchError(
            f"url: {given!r:.80} is no web address. Give the https:// address of the dataset's page."
        )
    return given


def checked_date(given: str | dt.date) -> str:
    """As YYYY-MM-DD."""
    text = given.isoformat()[:10] if isinstance(given, dt.date) else str(given)
    with suppress(ValueError):
        if dt.date.fromisoformat(text).isoformat() == text:
            return text
    raise WearbenchError(f"date published: {given!r:.80} is no date of the form YYYY-MM-DD.")


def abstract(manifest: Manifest) -> str:
    made = f"Synthetic reliability data, simulated by wearbench {manifest['libraries']['wearbench']}."
    return f"{manifest['description'].strip()} {made}".strip()


def sentence(manifest: Manifest) -> str:
    creators = "; ".join(creator.name for creator in creators_of(manifest))
    return (
        f"{creators + ': ' if creators else ''}{manifest['name']}, version {manifest['version']}. "
        f"Synthetic dataset, simulated by wearbench {manifest['libraries']['wearbench']}. "
        f"Content hash {content_hash(manifest)[:16]}."
    )


def stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value}


def _authors(creators: list[Creator]) -> list[dict[str, str]]:
    """Without repeats, which the format forbids."""
    authors = []
    for name, is_person in creators:
        family, _, given = (part.strip() for part in name.partition(","))
        author = stated({"family-names": family, "given-names": given}) if is_person else {"name": name}
        if author not in authors:
            authors.append(author)
    return authors


def cff(manifest: Manifest) -> str:
    publication = manifest.get("publication", {})
    fields = {
        "cff-version": "1.2.0",
        "message": "If you use this dataset, please cite it as below.",
        "type": "dataset",
        "title": manifest["name"],
        "version": manifest["version"],
        "abstract": abstract(manifest),
        "authors": _authors(creators_of(manifest)),
        **license_of(manifest).for_cff(),
        "url": publication.get("url"),
        "date-released": publication.get("date_published"),
        "keywords": KEYWORDS,
        "identifiers": [{"type": "other", "value": content_hash(manifest), "description": "Content hash"}],
    }
    return dump_yaml(stated(fields))


def zenodo(manifest: Manifest) -> str:
    import html

    spdx, address = license_of(manifest)
    fields = {
        "upload_type": "dataset",
        "title": manifest["name"],
        "version": manifest["version"],
        "description": html.escape(abstract(manifest)),  # Zenodo shows it as HTML
        "creators": [{"name": creator.name} for creator in creators_of(manifest)],
        "publication_date": manifest.get("publication", {}).get("date_published"),
        "license": spdx.lower(),
        "notes": html.escape(f"Licence: {address}") if address and not spdx else "",
        "keywords": KEYWORDS,
    }
    return json_text(stated(fields))
