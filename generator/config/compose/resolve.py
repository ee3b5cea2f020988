"""From a preset and overrides to a checked config."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from generator.config.check import Config, check
from generator.config.compose import overrides as override_rules
from generator.config.compose import references
from generator.config.compose.catalogue import find, first_comment, groups, options
from generator.config.compose.layers import Layers
from generator.config.compose.tree import GIVEN, ConfigFile, Tree
from generator.config.compose.yaml_io import as_text
from generator.config.schema.keys import leaves, merge, with_files
from generator.config.schema.run import TOP_LEVEL_KEYS
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.filesystem import PathLike
from generator.support.installation import CONFIGS

if TYPE_CHECKING:
    from hydra.core.default_element import ResultDefault

Source = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str] | None

_NEVER_GROUPS = ("name", "version", "description", "time_unit", "seed", "suite")


def resolve(source: Source | None, overrides: Overrides = None, config_dir: PathLike | None = None) -> Config:
    """The checked config of a preset name, a YAML file or a mapping. Warns about suspect values."""
    changes = override_rules.as_mapping(overrides)
    for key, value in split_choices(changes, config_dir)[1].items():
        if "." not in key and key not in TOP_LEVEL_KEYS and value is not override_rules.DELETE:
            known = [*TOP_LEVEL_KEYS, *(group for group in groups(config_dir) if group != "suite")]
            raise WearbenchError(f"{key}: unknown key. {suggest(key, known)}")
    config = check(compose(source, changes, config_dir))
    for warning in config.warnings():
        warn(warning)
    return config


def compose(
    source: Source | None,
    overrides: Overrides = None,
    config_dir: PathLike | None = None,
    *,
    resolve: bool = True,
) -> dict[str, Any]:
    """The config as nested dicts, not yet checked. Without `resolve`, references stay as written."""
    choices, changes = split_choices(override_rules.as_mapping(overrides), config_dir)
    tree = Tree(config_dir)
    primary = _primary(source, choices, tree)
    file = tree.files[primary] if primary else None
    if file and not (file.path or file.defaults or choices):
        data = merge({}, file.content)
    else:
        data = Layers(tree, primary, choices).merged()
    if file and file.path:
        data = {"name": file.path.stem, "description": as_text(first_comment(file.path))} | data
    if isinstance(source, Mapping):
        data = with_files(data, _shipped_sample)
    origin = source if references.is_omegaconf(source) else None
    data = _changed(references.with_stored_text(data), changes, origin)
    return dict(references.resolved(data, origin)) if resolve else data


def defaults_of(
    source: Source | None, overrides: Overrides = None, config_dir: PathLike | None = None
) -> list["ResultDefault"]:
    """Hydra's final defaults list: the files that apply, in order, each with its package and parent."""
    choices, _ = split_choices(override_rules.as_mapping(overrides), config_dir)
    tree = Tree(config_dir)
    return Layers(tree, _primary(source, choices, tree), choices).entries


def split_choices(
    changes: Mapping[str, Any], config_dir: PathLike | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The overrides that choose from a group, and those that set a key."""
    choices, rest = {}, {}
    for key, value in changes.items():
        group, at, _ = key.lstrip("+").partition("@")
        may_be = "." not in group and group not in _NEVER_GROUPS and not isinstance(value, Mapping)
        if may_be and group and options(group, config_dir):
            choices[key.lstrip("+")] = override_rules.added(value) if key.startswith("+") else value
        elif may_be and at:
            raise WearbenchError(f"{key}: there is no group '{group}'. {suggest(group, groups(config_dir))}")
        else:
            rest[key] = str(value) if isinstance(value, override_rules.Added) else value
    return choices, rest


def _primary(source: Source | None, choices: dict[str, Any], tree: Tree) -> str | None:
    """Put the source in the tree and give its name there. With no source, a chosen preset is taken for it."""
    if source is None and isinstance(choices.get("preset"), str):
        source = choices.pop("preset")
    if source is None and choices:
        return None
    if isinstance(source, Mapping):
        if references.is_omegaconf(source):
            data = references.as_written(source)
        else:
            data = references.with_plain_descriptions(references.detached(source))
        tree.files[GIVEN] = ConfigFile.of(data, "config")
        return GIVEN
    if not isinstance(source, str | os.PathLike):
        raise WearbenchError(
            f"config: must be a preset's name, a YAML file or a dict, got {repr(source)[:60]}"
        )
    path, name = Path(source).expanduser(), str(source)
    if path.suffix.lower() in (".yaml", ".yml"):
        if path.is_file():
            at_top = any(path.samefile(other) for other in options("", tree.config_dir).values())
            name = path.stem if at_top else GIVEN
            tree.files[name] = ConfigFile.read(path)
            return name
        if path.is_absolute() or not tree.get(name):
            raise WearbenchError(f"there is no config file '{path}'")
    elif name in options("preset", tree.config_dir) or tree.config_dir is None or not tree.get(name):
        tree.files[f"preset/{name}"] = ConfigFile.read(find("preset", name, tree.config_dir))
        return f"preset/{name}"
    return name


def _shipped_sample(file: str) -> str:
    """A shipped preset that plain Hydra composed names its sample by a path within the shipped configs."""
    shipped = file.startswith("samples/") and not os.path.exists(file) and (CONFIGS / file).is_file()
    return str(CONFIGS / file) if shipped else file


def _changed(data: dict[str, Any], changes: Mapping[str, Any], origin: Any) -> dict[str, Any]:
    """`data` with the overrides made. One that reaches into a reference changes a copy of what that refers to."""
    linked = [key for key, value in leaves(data) if references.is_reference(value)]
    inner = {key: link for key in changes for link in linked if key.startswith(f"{link}.")}
    data = override_rules.apply(data, {key: value for key, value in changes.items() if key not in inner})
    for link in inner.values():
        data = references.resolved(data, origin, only=link)
    return override_rules.apply(data, {key: changes[key] for key in inner})
