"""The config files, as Hydra is shown them. Imports nothing heavy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from generator.config.compose.catalogue import find, is_shipped, options, package_header
from generator.config.compose.references import calls_resolver
from generator.config.compose.yaml_io import as_text, read_yaml
from generator.config.schema.keys import with_files
from generator.support.errors import WearbenchError
from generator.support.filesystem import PathLike

# Where a YAML file given by its path, or a dict, stands in the tree: its neighbours are the presets.
GIVEN = "preset/_given_"


@dataclass(frozen=True)
class ConfigFile:
    """`package` is None where the file goes to the package of whatever includes it."""

    label: str
    content: dict[str, Any]
    defaults: list[Any]
    package: str | None = None
    path: Path | None = None

    @classmethod
    def of(cls, data: Mapping[str, Any], label: str, path: Path | None = None) -> "ConfigFile":
        content = dict(data)
        defaults = content.pop("defaults", [])
        if not isinstance(defaults, list):
            raise WearbenchError(f"{label}: defaults must be a list, such as [cbm_gamma, _self_]")
        return cls(
            label, content, defaults, package_header(path) if path and not is_shipped(path) else None, path
        )

    @classmethod
    def read(cls, path: Path, *, may_be_empty: bool = False) -> "ConfigFile":
        stored = (path.absolute().parent.name, path.name) == ("truth", "config.yaml")
        return cls.of(read_yaml(path, references=not stored, may_be_empty=may_be_empty), str(path), path)

    def overridden(self) -> list[str]:
        """The groups for which its defaults list has an `override`."""
        keys = [str(key) for entry in self.defaults if isinstance(entry, Mapping) for key in entry]
        return [key.split()[-1].strip("/") for key in keys if key.startswith("override ")]

    def placed(self, package: str) -> dict[str, Any]:
        """The content at its place in the config, with the files that it names looked up."""
        data = self.content
        for key in reversed(package.split(".") if package and data else []):
            data = {key: data}
        return dict(with_files(data, partial(_beside, self.path)) if self.path else data)


def _beside(preset: Path, file: str) -> str:
    """A relative path in a preset is looked for beside it, then one folder up, then in the working folder."""
    folders = (preset.parent, preset.absolute().parent.parent)
    return next((as_text(str(folder / file)) for folder in folders if (folder / file).exists()), file)


class Tree:
    """The shipped files and those of a config folder, by names such as `wear/gamma`. Each is read once."""

    def __init__(self, config_dir: PathLike | None = None) -> None:
        self.config_dir = config_dir
        self.files: dict[str, ConfigFile] = {}

    def get(self, name: str) -> ConfigFile | None:
        if name not in self.files:
            group, _, option = name.rpartition("/")
            if path := options(group, self.config_dir).get(re.sub(r"\.ya?ml$", "", option)):
                self.files[name] = ConfigFile.read(path, may_be_empty=group != "preset")
        return self.files.get(name)

    def defaults(self, name: str) -> list[Any]:
        """A file's defaults list, with `_self_` in it and every name written out from the top of the tree."""
        file = self.files[name]
        entries = [self._entry(entry, name.rpartition("/")[0], file) for entry in file.defaults]
        return entries if "_self_" in entries else [*entries, "_self_"]

    def _entry(self, entry: Any, here: str, file: ConfigFile) -> Any:
        if calls_resolver(re.sub(r"\\", "", str(entry))):
            raise WearbenchError(f"{file.label}: a defaults list may not call a resolver, as {entry} does")
        if entry == "_self_" or (file.path and is_shipped(file.path)):
            return entry
        if not isinstance(entry, Mapping):
            target, at, package = str(entry).removeprefix("override ").partition("@")
            group, slash, option = target.rstrip("/").rpartition("/")
            if not slash and option not in options(here, self.config_dir):
                group, slash = "/preset", "/"
            group = self._group(group + slash, here, [option])
            return f"/{group}/{option}".replace("//", "/") + at + package
        if len(entry) != 1:
            raise WearbenchError(f"{file.label}: give each entry of defaults a line of its own, not {entry}")
        ((key, value),) = entry.items()
        *keywords, last = str(key).split() or [""]
        group, at, package = last.partition("@")
        if not group.strip("/") or {*keywords} - {"optional", "override"} or isinstance(value, Mapping):
            raise WearbenchError(
                f"{file.label}: cannot read {entry} in defaults. Write, say, '/wear: gamma'."
            )
        names = [str(name) for name in (value if isinstance(value, list) else [value])]
        found = self._group(group, here, names)
        # Below a file that names its package, Hydra knows a subgroup by a key that depends on how it is written.
        as_written = file.package is not None and found == f"{here}/{group}"
        key = " ".join([*keywords, f"{group if as_written else f'/{found}'}{at}{package}"])
        return {key: None if value is None else names if isinstance(value, list) else names[0]}

    def _group(self, group: str, here: str, names: list[str]) -> str:
        """Hydra looks for a group within the file's own. Where there is none, it is taken from the top."""
        within = f"{here}/{group}".strip("/")
        if not group.startswith("/") and (not group or options(within, self.config_dir)):
            group = within
        group = group.strip("/")
        for name in options(group, self.config_dir).keys() & names:
            find(group, name, self.config_dir)  # refuses a file that has the name of a shipped one
        return group
