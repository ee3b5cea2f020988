"""A Hydra config source that reads with our YAML reader, and whose files work under any package."""

from typing import Any

from hydra.core.default_element import ConfigDefault, GroupDefault, InputDefault
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from generator.config.catalogue import groups
from generator.config.tree import Tree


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
    def __setattr__(self, name: str, value: Any) -> None:
        """Hydra parses the defaults list after the source has answered, and stores it here."""
        if name == "defaults_list":
            for entry in value or ():
                entry.__class__ = _FollowingGroup if isinstance(entry, GroupDefault) else _FollowingConfig
        super().__setattr__(name, value)


def as_result(source: ConfigSource, data: dict[str, Any], package: str | None) -> ConfigResult:
    header: dict[str, str | None] = {"package": _Unplaced("_global_") if package is None else package}
    return _Result(source.provider, source.full_path(), OmegaConf.create(data), header)


class TreeSource(ConfigSource):
    """The shipped configs, as `wearbench://`. Groups named after that, with commas, are not offered as such."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        self.tree = Tree()

    @staticmethod
    def scheme() -> str:
        return "wearbench"

    def available(self) -> bool:
        return True

    def load_config(self, config_path: str) -> ConfigResult:
        file = self.tree.get(config_path)
        assert file is not None
        return as_result(self, {"defaults": file.defaults} | file.placed(""), file.package)

    def is_config(self, config_path: str) -> bool:
        return self.tree.get(config_path) is not None

    def is_group(self, config_path: str) -> bool:
        return not config_path or config_path in self._groups()

    def _groups(self) -> dict[str, list[str]]:
        hidden = ["suite", *self.path.split(",")]
        return {group: names for group, names in groups(self.tree.config_dir).items() if group not in hidden}

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        if config_path:
            return [] if results_filter == ObjectType.GROUP else self._groups().get(config_path, [])
        return [] if results_filter == ObjectType.CONFIG else sorted(self._groups())
