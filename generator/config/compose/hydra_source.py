"""A Hydra config source that reads with our YAML reader, and whose files work under any package."""

import inspect
import traceback
from typing import Any, TypeVar

from hydra._internal.config_repository import ConfigRepository
from hydra.core.default_element import ConfigDefault, GroupDefault, InputDefault
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Override
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from generator.config.compose.catalogue import groups, options
from generator.config.compose.tree import Tree

_T = TypeVar("_T")
_OURS = "wearbench/"  # before a shipped file's name, so that no app has it


class _Unplaced(str):
    """The header of a file that names no package. Hydra's own entries read it as the text that it is."""


class _Following(InputDefault):
    """An entry that puts such a file in the package of the file that lists it.

    Writing `/wear@_here_` would do so too, but then `wear=` and `override /wear` would no longer match it.
    """

    def set_package_header(self, package_header: str | None) -> None:
        unplaced = isinstance(package_header, _Unplaced)
        super().set_package_header(self.parent_package if unplaced else package_header)


class _FollowingGroup(_Following, GroupDefault):
    pass


class _FollowingConfig(_Following, ConfigDefault):
    pass


class _Result(ConfigResult):
    group_entry: type[InputDefault] = _FollowingGroup
    config_entry: type[InputDefault] = _FollowingConfig

    def __setattr__(self, name: str, value: Any) -> None:
        """Hydra parses the defaults list after the source has answered, and stores it here."""
        if name == "defaults_list":
            for entry in value or ():
                entry.__class__ = self.group_entry if isinstance(entry, GroupDefault) else self.config_entry
        super().__setattr__(name, value)


def as_result(
    source: ConfigSource, data: dict[str, Any], package: str | None, kind: type[_Result] = _Result
) -> ConfigResult:
    header: dict[str, str | None] = {"package": _Unplaced("_global_") if package is None else package}
    return kind(source.provider, source.full_path(), OmegaConf.create(data), header)


class TreeSource(ConfigSource):
    """The shipped configs, as `wearbench://`."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        self.tree = Tree()

    @staticmethod
    def scheme() -> str:
        return "wearbench"

    def available(self) -> bool:
        return True

    def is_config(self, config_path: str) -> bool:
        return self.tree.get(config_path) is not None

    def is_group(self, config_path: str) -> bool:
        return not config_path or config_path in self._groups()

    def _groups(self) -> dict[str, list[str]]:
        return {group: names for group, names in groups(self.tree.config_dir).items() if group != "suite"}

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        if config_path:
            return [] if results_filter == ObjectType.GROUP else self._groups().get(config_path, [])
        return [] if results_filter == ObjectType.CONFIG else sorted(self._groups())


class _Shipped(_Following):
    """An entry of a shipped file. An app's file of the same name, which Hydra finds first, is not meant."""

    def get_config_path(self) -> str:
        path = super().get_config_path()
        group, _, name = path.rpartition("/")
        return _OURS + path if name in options(group) else path


class _ShippedGroup(_Shipped, GroupDefault):
    pass


class _ShippedConfig(_Shipped, ConfigDefault):
    pass


class _ShippedResult(_Result):
    group_entry, config_entry = _ShippedGroup, _ShippedConfig


class GuestSource(TreeSource):
    """The shipped configs in someone else's app, whose files, groups and keys come first.

    The path names the app's top-level keys, with commas.
    """

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        self._repository = _in_hand(ConfigRepository)

    def load_config(self, config_path: str) -> ConfigResult:
        file = self.tree.get(config_path.removeprefix(_OURS))
        assert file is not None
        return as_result(self, {"defaults": file.defaults} | file.placed(""), file.package, _ShippedResult)

    def is_config(self, config_path: str) -> bool:
        shipped = super().is_config(config_path.removeprefix(_OURS))
        return shipped and not any(source.is_config(config_path) for source in self._others())

    def _groups(self) -> dict[str, list[str]]:
        word = _in_hand(Override)
        return {
            group: names
            for group, names in super()._groups().items()
            if self._may_mean(word, group, names) and not any(each.is_group(group) for each in self._others())
        }

    def _may_mean(self, word: Override | None, group: str, names: list[str]) -> bool:
        """`baseline@data.baseline=linear` means our group, and `+baseline=0.5` a key of the app."""
        if word and word.package is not None:
            return True
        if group in self.path.split(","):
            return False
        if not word or word.is_sweep_override() or word.is_delete():
            return True
        value = word.value()
        chosen = value if isinstance(value, list) else [value]
        return not word.is_force_add() and all(str(name).removesuffix(".yaml") in names for name in chosen)

    def _others(self) -> list[ConfigSource]:
        sources = self._repository.get_sources() if self._repository else []
        return [source for source in sources if not isinstance(source, GuestSource)]


def _in_hand(kind: type[_T]) -> _T | None:
    """The nearest such object among the variables of the Hydra functions that called us.

    Hydra asks a source by name alone. It tells it neither the override that it is reading nor the other sources,
    some of which (`--config-dir`, `hydra.searchpath`) join after the plugins have run.
    """
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_globals.get("__name__", "").startswith("hydra."):
            for value in frame.f_locals.values():
                if isinstance(value, kind):
                    return value
    return None
