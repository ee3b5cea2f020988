"""What a dataset shows of itself in a notebook. It comes from the manifest, so no table is read."""

from collections import Counter
from pathlib import Path

from generator.dataset.manifest import Manifest, table_of
from generator.display import Excerpt, Overview


def overview(manifest: Manifest, path: Path | None, tables: list[str]) -> Overview:
    unit = "Runs" if manifest["design"]["engine"] == "line" else "Machines"
    sizes = ", ".join(f"{split['size']:,} in {name}" for name, split in manifest["splits"].items())
    rows: Counter[str] = Counter()
    for relative, entry in manifest["files"].items():
        rows[table_of(relative)] += entry["rows"]
    listed = [(name, f"{rows[name]:,}", ", ".join(manifest["schemas"][name])) for name in tables]
    has_truth = any(name.startswith("truth/") for name in tables)
    return Overview(
        f"Dataset {manifest['name']} {manifest['version']}, in {path or 'memory'}",
        [*filter(None, [manifest.get("description")]), f"{unit}: {sizes}."],
        [Excerpt("Tables, over all splits", ("table", "rows", "columns"), listed, len(listed))],
        ".table(name) reads a table, and .plot() draws the data. "
        + (".parameters has the true values." if has_truth else "It is a blind release, without its truth."),
    )
