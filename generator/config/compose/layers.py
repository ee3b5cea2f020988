"""Laying the files that Hydra chose over each other, and then the swaps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from generator.config.compose.catalogue import SWAPS, find, is_shipped
from generator.config.compose.overrides import DELETE, is_added
from generator.config.compose.references import calls_resolver
from generator.config.compose.tree import GIVEN, Tree
from generator.config.schema.base import TAGS
from generator.config.schema.baselines import BASELINES
from generator.config.schema.cbm import WEAR_PROCESSES
from generator.config.schema.keys import leaves, merge
from generator.support.errors import WearbenchError

# By group, which is also the name of the section that it sets: the section's tag and its kinds.
_KINDS: dict[str, tuple[str, Mapping[str, Any]]] = {
    "wear": ("process", WEAR_PROCESSES),
    "baseline": ("form", BASELINES),
}


def with_kinds(data: Any, before: Any, swap: Any) -> Any:
    """`data` with the kinds that it had before a swap, which then drops the parameters of those kinds."""
    if not all(isinstance(node, Mapping) for node in (data, before, swap)):
        return data
    return {
        key: before.get(key, value)
        if key in TAGS and isinstance(swap.get(key), str)
        else with_kinds(value, before.get(key), swap.get(key))
        for key, value in data.items()
    }


def without_other_kinds(data: Any, group: str, name: str = "") -> Any:
    """`data` after `override /group`, without what parents had set for the kind that is gone."""
    if group not in _KINDS or not isinstance(data, Mapping):
        return data
    tag, kinds = _KINDS[group]
    if name != group or str(data.get(tag)) not in kinds:
        return {key: without_other_kinds(value, group, key) for key, value in data.items()}
    gone = {key for kind in kinds.values() for key in kind.model_fields} - {*kinds[data[tag]].model_fields}
    kept = {key: value for key, value in data.items() if key not in gone}
    if isinstance(effects := kept.get("effects"), Mapping):
        kept["effects"] = {key: value for key, value in effects.items() if key not in gone}
    return kept


if TYPE_CHECKING:
    from hydra.core.default_element import ResultDefault


def _group(key: str) -> str:
    return key.partition("@")[0]


def _folder(name: str | None) -> str:
    return str(name).rpartition("/")[0]


class Layers:
    """A primary config of a tree with a command's group choices. `entries` lists the files that apply."""

    def __init__(self, tree: Tree, primary: str | None, chosen: Mapping[str, Any]) -> None:
        from generator.config.compose.hydra_defaults import defaults_list_of

        self._tree, self._primary = tree, primary
        choices = {key: self._options(key, value) for key, value in chosen.items()}
        swaps = {
            key: value
            for group in SWAPS
            for key, value in choices.items()
            if _group(key) == group and isinstance(value, str)
        }
        choices = {key: value for key, value in choices.items() if key not in swaps}
        plus = [key for key in choices if is_added(chosen[key])]
        self._unswapped, self._added = defaults_list_of(tree, primary, choices, swaps, plus)
        for key, places in self._added.items():
            if places and "@" not in key and isinstance(choices[key], str) and not is_added(chosen[key]):
                raise WearbenchError(
                    f"{key}: the defaults list has this group only in a package. Did you mean "
                    f"{' or '.join(places)}? Write +{key}={choices[key]} to add it at the top too."
                )
            if chosen[key] is DELETE:
                raise WearbenchError(f"~{key}: no defaults list has '{key}', so there is nothing to remove")
        # A swap sets all that a shipped option did. What an option of the user's own set must go.
        own = {key: name for key, name in swaps.items() if self._has_own_option(key)}
        self._main = self._unswapped
        if own:
            entries, added = defaults_list_of(tree, primary, choices | own, swaps, plus)
            self._main = self._main if own.keys() <= {*added} else entries
        self._swaps = {key: defaults_list_of(tree, None, {key: name}, {})[0] for key, name in swaps.items()}

    def _options(self, key: str, value: Any) -> str | list[str]:
        if value is None or value is DELETE:
            return []
        names = [str(name) for name in (value if isinstance(value, list | tuple) else [value])]
        if calls_resolver(key):
            raise WearbenchError(f"{key}: a package may not call a resolver")
        for name in names:
            group, _, option = f"{_group(key)}/{name}".rpartition("/")
            find(group, option, self._tree.config_dir)
        return names if isinstance(value, list | tuple) else names[0]

    def _has_own_option(self, key: str) -> bool:
        names = [str(entry.config_path) for entry in self._unswapped]
        paths = [self._tree.files[name].path for name in names if _folder(name) == _group(key)]
        return any(path and not is_shipped(path) for path in paths)

    @property
    def entries(self) -> list["ResultDefault"]:
        entries = [*self._main, *(entry for swap in self._swaps.values() for entry in self._new(swap))]
        given = self._tree.files[GIVEN].label if GIVEN in self._tree.files else GIVEN
        return [
            replace(
                entry,
                config_path=str(entry.config_path).replace(GIVEN, given),
                parent=str(entry.parent).replace(GIVEN, given),
            )
            for entry in entries
        ]

    def merged(self) -> dict[str, Any]:
        data = self._fold(self._main)
        if self._main is not self._unswapped:
            data = with_kinds(data, self._fold(self._unswapped), self._fold(self._swapped_in()))
        for key, swap in self._swaps.items():
            engine, fits = dict(leaves(data)).get("model.engine"), SWAPS[_group(key)]
            if engine not in fits and "@" not in key and not isinstance(data.get("model"), str):
                raise WearbenchError(f"{key}=...: this group is for {fits[0]} models, not for {engine}")
            layer: dict[str, Any] = {}
            for entry in self._new(swap):
                content = self._content(entry)
                if _folder(entry.config_path) != _group(key):
                    content = _without_covariates(content, _covariates(data))
                layer = merge(layer, content) if content else layer
            data = merge(data, layer) if layer else data
        return data

    def _swapped_in(self) -> list["ResultDefault"]:
        return [entry for swap in self._swaps.values() for entry in swap]

    def _new(self, swap: list["ResultDefault"]) -> list["ResultDefault"]:
        """A swap's files, without those of other groups that the config has already built on."""
        applied = {(entry.config_path, entry.package) for entry in self._main}
        return [
            entry
            for entry in swap
            if _folder(entry.config_path) in SWAPS or (entry.config_path, entry.package) not in applied
        ]

    def _fold(self, entries: list["ResultDefault"]) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for entry in entries:
            for group in self._tree.files[str(entry.config_path)].overridden():
                data = without_other_kinds(data, group)
            content = self._content(entry)
            if self._primary and not self._named(entry):
                content.pop("name", None)  # a preset is not called after what it builds on
            data = merge(data, content) if content else data
        return data

    def _named(self, entry: "ResultDefault") -> bool:
        """Whether the command itself names this file."""
        return entry.config_path == self._primary or _folder(entry.config_path) in self._added

    def _content(self, entry: "ResultDefault") -> dict[str, Any]:
        return self._tree.files[str(entry.config_path)].placed(entry.package or "")


def _covariates(data: Mapping[str, Any]) -> Mapping[str, Any]:
    model = data.get("model")
    found = model.get("covariates") if isinstance(model, Mapping) else None
    return found if isinstance(found, Mapping) else {}


def _without_covariates(data: Mapping[str, Any], names: Mapping[str, Any]) -> dict[str, Any]:
    """A swap brings the covariates that it needs, but leaves alone those that the config defines."""
    kept = {}
    for key, value in data.items():
        if isinstance(value, Mapping) and value:
            if key == "covariates":
                value = {name: spec for name, spec in value.items() if name not in names}
            else:
                value = _without_covariates(value, names)
            if not value:
                continue
        kept[key] = value
    return kept
