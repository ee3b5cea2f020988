"""What a manifest says of each table, gathered for the card and for Croissant."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from generator.config.schema.design import design_of
from generator.dataset import columns
from generator.dataset.manifest import Manifest, table_folder


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class TableContents:
    """`parts` holds each split's manifest entries, by relative path."""

    name: str
    description: str
    columns: list[Column]
    parts: dict[str, dict[str, Any]]

    @property
    def flat_name(self) -> str:
        """The name for tools that allow no slash."""
        return self.name.replace("/", "_")

    @property
    def rows(self) -> dict[str, int]:
        return {split: sum(part["rows"] for part in parts.values()) for split, parts in self.parts.items()}

    @property
    def bytes(self) -> int:
        return sum(part["bytes"] for parts in self.parts.values() for part in parts.values())

    def pattern(self, split: str) -> str:
        """A glob for the parts, which passes over the `._part-*` files that macOS leaves beside them."""
        return f"{table_folder(split, self.name)}/part-*.parquet"


def tables_of(manifest: Manifest) -> list[TableContents]:
    """The observed tables, then those of the truth."""
    design = design_of(manifest["design"])
    by_folder: dict[str, dict[str, Any]] = {}
    for relative, entry in manifest["files"].items():
        by_folder.setdefault(relative.rpartition("/")[0], {})[relative] = entry
    return [
        TableContents(
            table,
            columns.describe_table(table, design),
            [Column(name, kind, columns.describe(table, name, design)) for name, kind in schema.items()],
            {split: by_folder.get(table_folder(split, table), {}) for split in manifest["splits"]},
        )
        for table, schema in sorted(manifest["schemas"].items(), key=lambda item: "/" in item[0])
    ]


def content_hash(manifest: Manifest) -> str:
    """The hash of the observed tables' bytes. A blind release shares it with the full dataset."""
    hashes = [entry["sha256"] for name, entry in manifest["files"].items() if not name.startswith("truth/")]
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()
