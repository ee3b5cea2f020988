"""The dataset card. It is made from the manifest alone, and so cannot give the truth away."""

import hashlib
import re
from functools import cache
from typing import Any

import jinja2

from generator.config.compose.yaml_io import dump_yaml
from generator.config.schema.baselines import BASELINES
from generator.config.schema.design import design_of
from generator.dataset.documents import citation, croissant
from generator.dataset.documents.contents import TableContents, tables_of
from generator.dataset.documents.licenses import license_of
from generator.dataset.manifest import Manifest, recorded_sizes
from generator.support.installation import CARDS


def as_text(value: Any) -> str:
    """Users' text, made inert in Markdown."""
    text = " ".join(re.sub(r"[\0-\x1f\x7f-\x9f]", " ", str(value)).split())
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|#$~]|\b_|_\b|^[-+=]|(?<=:)/(?=/)", lambda match: "\\" + match.group(), text)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(CARDS), trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"text": as_text, "number": _number, "count": "{:,}".format}
    return environment


def documents(manifest: Manifest) -> dict[str, str]:
    """The card and `croissant.json`, by file name."""
    tables, publication = tables_of(manifest), manifest.get("publication", {})
    design = design_of(manifest["design"])
    card = (
        _environment()
        .get_template("card.md.j2")
        .render(
            manifest,
            design=design,
            baselines=BASELINES,
            front_matter=dump_yaml(_front_matter(manifest, tables)),
            tables=tables,
            sizes=recorded_sizes(manifest),
            flaws=getattr(design, "records", None),
            publication=publication,
            blind=publication.get("blind", False),
            citation=citation.sentence(manifest),
            example={
                "split": next(iter(manifest["splits"])),
                "table": "runs" if design.engine == "line" else "events",
            },
        )
    )
    return {"README.md": card, "croissant.json": croissant.document(manifest, tables)}


def _front_matter(manifest: Manifest, tables: list[TableContents]) -> dict[str, Any]:
    return {
        "pretty_name": manifest["name"],
        **license_of(manifest).for_hub(),
        "tags": [*citation.KEYWORDS, "tabular"],
        "configs": [_config(table) for table in tables if any(table.rows.values())],
    }


def _config(table: TableContents) -> dict[str, Any]:
    """Hugging Face `datasets` fails on a file without rows, and caches by this text, not by the data."""
    files = []
    for split, parts in table.parts.items():
        if filled := [path for path, part in parts.items() if part["rows"]]:
            files.append({"split": split, "path": table.pattern(split) if filled == [*parts] else filled})
    return {
        "config_name": table.flat_name,
        **({"default": True} if table.name == "events" else {}),
        "description": f"Content {hashlib.sha256(repr(table.parts).encode()).hexdigest()[:16]}",
        "data_files": files,
    }
