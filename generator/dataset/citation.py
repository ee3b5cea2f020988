"""Who made a dataset and on what terms, in the forms that archives read."""

import re
from collections.abc import Sequence
from typing import Any

from generator.config.yaml_io import dump_yaml
from generator.dataset.contents import content_hash
from generator.dataset.manifest import Manifest, json_text
from generator.errors import WearbenchError

KEYWORDS = ["reliability", "predictive-maintenance", "survival-analysis", "synthetic"]


def checked_creators(creators: str | Sequence[str]) -> list[str]:
    names = [" ".join(str(name).split()) for name in ([creators] if isinstance(creators, str) else creators)]
    if unfit := [name for name in names if not name.strip(", ") or not name.isprintable()]:
        raise WearbenchError(f"creator: {unfit[0]!r} is no name. Write 'Family, Given', or an organisation.")
    return names


def checked_license(given: str) -> str:
    """An SPDX identifier in its own letter case, or the address of the licence's text."""
    from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

    if re.fullmatch(r"https?://\S+", given):
        return given
    try:
        known = str(canonicalize_license_expression("-".join(given.split())))
    except InvalidLicenseExpression:
        known = ""
    if not known or known.startswith("LicenseRef"):
        raise WearbenchError(
            f"license: '{given}' is not an SPDX identifier, such as CC-BY-4.0, CC0-1.0 or ODbL-1.0. "
            "For another licence give the https:// address of its text."
        )
    return known


def credit(manifest: Manifest) -> tuple[list[str], str, str]:
    """The creators, and the licence's SPDX identifier and address. What was not stated is empty."""
    publication = manifest.get("publication", {})
    creators, stated = publication.get("creators", []), publication.get("license") or ""
    if not stated or "://" in stated:
        return creators, "", stated
    return creators, stated, f"https://spdx.org/licenses/{stated}.html"


def abstract(manifest: Manifest) -> str:
    made = f"Synthetic reliability data, simulated by wearbench {manifest['libraries']['wearbench']}."
    return f"{manifest['description'].strip()} {made}".strip()


def sentence(manifest: Manifest) -> str:
    creators = "; ".join(credit(manifest)[0])
    return (
        f"{creators + ': ' if creators else ''}{manifest['name']}, version {manifest['version']}. "
        f"Synthetic dataset, simulated by wearbench {manifest['libraries']['wearbench']}. "
        f"Content hash {content_hash(manifest)[:16]}."
    )


def stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value}


def _author(creator: str) -> dict[str, str]:
    family, comma, given = (part.strip() for part in creator.partition(","))
    return stated({"family-names": family, "given-names": given}) if comma else {"name": creator}


def cff(manifest: Manifest) -> str:
    creators, spdx, address = credit(manifest)
    fields = {
        "cff-version": "1.2.0",
        "message": "If you use this dataset, please cite it as below.",
        "type": "dataset",
        "title": manifest["name"],
        "version": manifest["version"],
        "abstract": abstract(manifest),
        "authors": [_author(creator) for creator in creators],
        **({"license": spdx} if spdx else {"license-url": address}),
        "keywords": KEYWORDS,
        "identifiers": [{"type": "other", "value": content_hash(manifest), "description": "Content hash"}],
    }
    return dump_yaml(stated(fields))


def zenodo(manifest: Manifest) -> str:
    import html

    creators, spdx, address = credit(manifest)
    fields = {
        "upload_type": "dataset",
        "title": manifest["name"],
        "version": manifest["version"],
        "description": html.escape(abstract(manifest)),  # Zenodo shows it as HTML
        "creators": [{"name": creator} for creator in creators],
        "license": spdx.lower(),
        "notes": html.escape(f"Licence: {address}") if address and not spdx else "",
        "keywords": KEYWORDS,
    }
    return json_text(stated(fields))
