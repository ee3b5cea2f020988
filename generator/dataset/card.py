"""The dataset card."""

import re
from typing import Any

import jinja2

from generator.dataset import columns
from generator.dataset.manifest import Manifest
from generator.resources import CARDS


def as_text(value: Any) -> str:
    """Users' text, made inert in Markdown."""
    text = " ".join(str(value).split())
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|#$~]|\b_|_\b|^[-+=]|(?<=:)/(?=/)", lambda match: "\\" + match.group(), text)


def documents(manifest: Manifest) -> dict[str, str]:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(CARDS),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["text"] = as_text
    return {"README.md": environment.get_template("card.md.j2").render(manifest, columns=columns)}
