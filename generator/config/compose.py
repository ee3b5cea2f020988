"""From a preset and overrides to a checked config."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from generator.config import overrides as override_rules
from generator.config.catalogue import SWAPS, PathLike, find, first_comment
from generator.config.merge import leaves, merge, with_files
from generator.config.run import TOP_LEVEL_KEYS, Config, check
from generator.config.yaml_io import read_yaml
from generator.errors import WearbenchError, suggest, warn
from generator.resources import CONFIGS

Source = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str] | None


def resolve(source: Source, overrides: Overrides = None, config_dir: PathLike | None = None) -> Config:
    """The checked config of a preset name, a YAML file or a mapping. Warns about doubtful values."""
    changes = override_rules.as_mapping(overrides)
    known = [*TOP_LEVEL_KEYS, *SWAPS]
    for key, value in changes.items():
        if "." not in key and key not in known and value is not override_rules.DELETE:
            raise WearbenchError(f"{key}: unknown key. {suggest(key, known)}")
    config = check(compose(source, changes, config_dir))
    for doubt in config.doubts():
        warn(doubt)
    return config


def compose(
    source: Source, overrides: Overrides = None, config_dir: PathLike | None = None
) -> dict[str, Any]:
    """The config as nested dicts, not yet checked."""
    changes = override_rules.as_mapping(overrides)
    data = merge({}, source) if isinstance(source, Mapping) else _preset(source, config_dir)
    for group in [group for group in SWAPS if group in changes]:
        engine = dict(leaves(data)).get("model.engine")
        if engine not in SWAPS[group]:
            raise WearbenchError(f"{group}=...: this group is for {SWAPS[group][0]} models, not for {engine}")
        data = merge(data, _load(find(group, str(changes.pop(group)), config_dir), config_dir))
    return override_rules.apply(data, _without_interpolation(changes, "override"))


def _preset(source: PathLike, config_dir: PathLike | None) -> dict[str, Any]:
    if not isinstance(source, str | os.PathLike):
        raise WearbenchError(
            f"config: must be a preset's name, a YAML file or a dict, got {repr(source)[:60]}"
        )
    path = Path(source).expanduser()
    if path.suffix.lower() not in (".yaml", ".yml"):
        path = find("preset", str(source), config_dir)
    elif not path.is_file():
        raise WearbenchError(f"there is no config file '{path}'")
    return {"name": path.stem, "description": first_comment(path)} | _load(path, config_dir)


def _load(path: Path, config_dir: PathLike | None, trail: tuple[Path, ...] = ()) -> dict[str, Any]:
    """One file with its `defaults` list, as Hydra composes it, without the third of a second that takes.

    Every file is global, with or without a `@package` line.
    """
    if path.parent.parent == CONFIGS:
        config_dir = None  # a user's file never changes what a shipped name means
    if path in trail:
        raise WearbenchError(f"{path}: its defaults list leads back to itself")
    own = with_files(_without_interpolation(read_yaml(path), str(path)), partial(_beside, path))
    entries = own.pop("defaults", [])
    if not isinstance(entries, list):
        raise WearbenchError(f"{path}: defaults must be a list, such as [cbm_gamma, _self_]")
    data: dict[str, Any] = {}
    for entry in entries if "_self_" in entries else [*entries, "_self_"]:
        if entry == "_self_":
            data = merge(data, own) if own else data
            continue
        if isinstance(entry, Mapping) and len(entry) == 1:
            entry = "{}/{}".format(*next(iter(entry.items())))
        group, _, name = str(entry).removeprefix("override ").strip("/").rpartition("/")
        parent = _load(find(group or "preset", name, config_dir), config_dir, (*trail, path))
        data = merge(data, {key: value for key, value in parent.items() if key != "name"})
    return data


def _beside(preset: Path, file: str) -> str:
    """A relative path in a preset is looked for beside it, then one folder up, then in the working folder."""
    return next(
        (
            str(folder / file)
            for folder in (preset.parent, preset.absolute().parent.parent)
            if (folder / file).exists()
        ),
        file,
    )


def _without_interpolation(data: dict[str, Any], source: str) -> dict[str, Any]:
    for key, value in leaves(data):
        if isinstance(value, str | list) and "${" in str(value):
            raise WearbenchError(
                f"{source}: {key} holds '${{...}}'. Interpolation is not supported, since it could copy the "
                "environment into a dataset. Write the value out."
            )
    return data
