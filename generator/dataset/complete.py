"""The complete record inside a flawed dataset: its manifest, config and parameters."""

from collections.abc import Mapping
from typing import Any

from generator.dataset.manifest import Manifest, table_folder, table_of

PREFIX = "truth/complete_"
LOGGED = "truth/logged_events"


def complete_manifest(manifest: Manifest) -> tuple[Manifest, dict[str, str]]:
    """The manifest without flaws, and where each of its part files is really stored."""
    schemas = manifest["schemas"]
    kept = {
        name: name.removeprefix(PREFIX) for name in schemas if name != LOGGED and PREFIX + name not in schemas
    }
    stored = {}
    for relative in manifest["files"]:
        if name := kept.get(table_of(relative)):
            *_, split, _, part = relative.split("/")
            stored[f"{table_folder(split, name)}/{part}"] = relative
    splits = {
        name: split | {"totals": {}} | ({"design": _flawless(split["design"])} if "design" in split else {})
        for name, split in manifest["splits"].items()
    }
    return manifest | {
        "design": _flawless(manifest["design"]),
        "splits": splits,
        "schemas": {kept[name]: schemas[name] for name in kept},
        "files": {relative: manifest["files"][stored[relative]] for relative in sorted(stored)},
    }, stored


def complete_config(config: Mapping[str, Any]) -> dict[str, Any]:
    splits = {
        name: split | {"model": _flawless(split["model"])} if split.get("model") else split
        for name, split in config["splits"].items()
    }
    return {**config, "model": _flawless(config["model"]), "splits": splits}


def is_of_flaws(parameter: str) -> bool:
    key = parameter.split(".", 3)[-1] if parameter.startswith("splits.") else parameter
    return key.startswith("records.")


def _flawless(model: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in model.items() if key != "records"}
