"""A release's licence, under the name that each archive has for it."""

import re
from pathlib import Path
from typing import NamedTuple

from generator.dataset.manifest import Manifest
from generator.support.errors import WearbenchError

# The identifiers that the schema of the Citation File Format 1.2.0 allows. SPDX has added many since.
_CFF_LIST = Path(__file__).with_name("cff_licenses.txt")

# Hugging Face's names (huggingface.co/docs/hub/repositories-licenses), by SPDX identifier in lower case.
_SAME_ON_HUB = """
    afl-3.0 agpl-3.0 apache-2.0 artistic-2.0 bsd-2-clause bsd-3-clause bsd-3-clause-clear bsl-1.0
    cc-by-2.0 cc-by-2.5 cc-by-3.0 cc-by-4.0 cc-by-nc-2.0 cc-by-nc-3.0 cc-by-nc-4.0 cc-by-nc-nd-3.0
    cc-by-nc-nd-4.0 cc-by-nc-sa-2.0 cc-by-nc-sa-3.0 cc-by-nc-sa-4.0 cc-by-nd-4.0 cc-by-sa-3.0 cc-by-sa-4.0
    cc0-1.0 cdla-permissive-1.0 cdla-permissive-2.0 cdla-sharing-1.0 ecl-2.0 epl-1.0 epl-2.0 etalab-2.0
    eupl-1.1 eupl-1.2 gpl-2.0 gpl-3.0 isc lgpl-2.1 lgpl-3.0 lppl-1.3c mit mpl-2.0 ms-pl ncsa ofl-1.1 osl-3.0
    postgresql unlicense wtfpl zlib
"""
_ON_HUB = {
    **{name: name for name in _SAME_ON_HUB.split()},
    **{f"{name}-1.0": name for name in ("c-uda", "odbl", "odc-by", "pddl")},
    **{f"{name}-only": name for name in ("agpl-3.0", "gpl-2.0", "gpl-3.0", "lgpl-2.1", "lgpl-3.0")},
    "lgpllr": "lgpl-lr",
}


class License(NamedTuple):
    """`spdx` is empty for a licence given by its address, and both are if none was stated."""

    spdx: str
    address: str

    def for_hub(self) -> dict[str, str]:
        """Keys of the card's front matter."""
        if known := _ON_HUB.get(self.spdx.lower()):
            return {"license": known}
        name = self.spdx.lower().replace("+", "-or-later") or "other"  # the Hub allows only a-z, 0-9, - and .
        return (
            {"license": "other", "license_name": name, "license_link": self.address} if self.address else {}
        )

    def for_cff(self) -> dict[str, str]:
        if self.spdx in _CFF_LIST.read_text(encoding="ascii").split():
            return {"license": self.spdx}
        return {"license-url": self.address} if self.address else {}

    def files(self) -> dict[str, str]:
        """The Hub asks for a file `LICENSE` with a licence that it does not know."""
        if self.for_hub().get("license") != "other":
            return {}
        named = f"{self.spdx}, whose terms are" if self.spdx else "the terms"
        return {"LICENSE": f"This dataset is licensed under {named} at\n{self.address}\n"}


def license_of(manifest: Manifest) -> License:
    stated = manifest.get("publication", {}).get("license") or ""
    if not stated or "://" in stated:
        return License("", stated)
    return License(stated, f"https://spdx.org/licenses/{stated}.html")


def is_address(text: object) -> bool:
    return (
        isinstance(text, str)
        and text.isprintable()
        and bool(re.fullmatch(r"https?://[\w\[]\S{0,1900}", text))
    )


def checked_license(given: str) -> str:
    """An SPDX identifier in its own letter case, or the address of the licence's text."""
    from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

    if is_address(given):
        return given
    try:
        known = str(canonicalize_license_expression("-".join(given.split())))
    except InvalidLicenseExpression:
        known = ""
    if not known or known.startswith(("LicenseRef", "(")):
        raise WearbenchError(
            f"license: '{given}' is not an SPDX identifier, such as CC-BY-4.0, CC0-1.0 or ODbL-1.0. "
            "For another licence give the https:// address of its text."
        )
    return known
