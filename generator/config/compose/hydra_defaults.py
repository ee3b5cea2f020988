"""Asking Hydra which files apply, in which order and package.

This uses `hydra._internal`. The public `compose` gives no more than Hydra's own merge of the files, and needs
the process's one `GlobalHydra`, which a user's app may hold.

A defaults list may choose from a group twice, or `override` one that it lacks; the entry then applies where it
stands. A name that is not in the file's own group is looked for from the top, or among the presets.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from hydra._internal import defaults_list
from hydra._internal.config_repository import ConfigRepository
from hydra.core.default_element import ResultDefault
from hydra.errors import ConfigCompositionException, HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from omegaconf.errors import OmegaConfBaseException

from generator.config.compose.catalogue import find
from generator.config.compose.hydra_source import TreeSource, as_result
from generator.config.compose.tree import GIVEN, Tree
from generator.support.errors import WearbenchError

ROOT = "_command_"
_MOST_LOADS = 120  # of one file; Hydra follows a circle of defaults lists without end

Choices = Mapping[str, str | list[str]]


class _Lists(TreeSource):
    """Shows Hydra the defaults lists alone, so that no value passes through OmegaConf."""

    def __init__(
        self, tree: Tree, command: list[Any], appended: dict[str, list[Any]], unmatched: set[tuple[str, str]]
    ) -> None:
        super().__init__("wearbench", "wearbench://")
        self.tree, self.command, self.unmatched = tree, command, unmatched
        self.appended = appended  # by file, what the command adds to its defaults list
        self.loads: Counter[str] = Counter()

    def is_config(self, config_path: str) -> bool:
        return config_path == ROOT or super().is_config(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        if config_path == ROOT:
            return self._result(ROOT, self.command, None)
        self.loads[config_path] += 1
        if self.loads[config_path] > _MOST_LOADS:
            raise RecursionError
        entries = [self._matched(config_path, entry) for entry in self.tree.defaults(config_path)]
        package = self.tree.files[config_path].package
        group = config_path.rpartition("/")[0].replace("/", ".")
        return self._result(config_path, entries, package and package.replace("_group_", group))

    def _result(self, name: str, entries: list[Any], package: str | None) -> ConfigResult:
        entries = [*entries, *self.appended.get(name, ())]
        entries.sort(key=lambda entry: isinstance(entry, dict) and "override " in next(iter(entry)))
        return as_result(self, {"defaults": entries}, package)

    def _matched(self, name: str, entry: Any) -> Any:
        """An `override` that has nothing to override is an entry like any other."""
        if not isinstance(entry, dict):
            return entry
        return {
            key.replace("override ", "")
            if (name, key.split()[-1].lstrip("/")) in self.unmatched
            else key: value
            for key, value in entry.items()
        }


class _Repository(ConfigRepository):
    def __init__(self, source: _Lists) -> None:
        self.sources = [source]


class _Overrides(defaults_list.Overrides):
    """Lets two parents each choose from one group; both options then apply."""

    swaps: Mapping[str, str]
    chosen_twice: set[str]

    def set_known_choice(self, default: Any, *others: Any) -> None:
        for key in self.swaps:
            self.known_choices.pop(key, None)
        try:
            super().set_known_choice(default, *others)
        except ConfigCompositionException:
            self.chosen_twice.add(default.get_override_key())
        self.known_choices.update(self.swaps)


class _Attempt:
    def __init__(self, source: _Lists, swaps: Mapping[str, str]) -> None:
        repository = _Repository(source)
        overrides = _Overrides(repository, [])
        overrides.swaps = swaps
        self.chosen_twice = overrides.chosen_twice = set[str]()
        root = defaults_list._create_root(ROOT, with_hydra=False)
        try:
            tree = defaults_list._create_defaults_tree(
                repository, root, True, skip_missing=False, interpolated_subtree=False, overrides=overrides
            )
        except RecursionError:
            label = source.tree.files[source.loads.most_common(1)[0][0]].label
            raise WearbenchError(f"{label}: its defaults list leads back to itself") from None
        except WearbenchError:
            raise
        except (HydraException, OmegaConfBaseException, ValueError, AssertionError) as error:
            raise _translated(error, source.tree) from None
        self.entries = [entry for entry in defaults_list._tree_to_list(tree) if entry.config_path != ROOT]
        self.places = overrides.known_choices_per_group
        self.unused = {
            (str(note.containing_config_path), str(note.relative_key).lstrip("/"))
            for note in overrides.override_metadata.values()
            if not note.used
        }


def _translated(error: Exception, tree: Tree) -> WearbenchError:
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        try:
            find(group, name, tree.config_dir)
        except WearbenchError as ours:
            return ours
    text = " ".join(str(error).partition("Config search path")[0].split())
    given = tree.files[GIVEN].label if GIVEN in tree.files else GIVEN
    return WearbenchError("defaults: " + text.replace(GIVEN, given).replace(ROOT, "the command"))


def defaults_list_of(
    tree: Tree, primary: str | None, choices: Choices, swaps: Mapping[str, str], plus: Sequence[str] = ()
) -> tuple[list[ResultDefault], dict[str, list[str]]]:
    """The files that apply, and the choices that were appended since no defaults list has them.

    Each of those comes with the other packages in which the lists do have its group.
    `swaps` select no file here. They are what `${wear}` stands for in a defaults list.
    The choices in `plus` are appended wherever Hydra allows it, as beside a list of options.
    """
    added: dict[str, list[str]] = {key: [] for key in plus}
    # Hydra appends to the primary config, whose overrides then come first. To Hydra, a preset is no primary config.
    host = primary if primary and "/" not in primary else ROOT
    unmatched: set[tuple[str, str]] = set()

    def attempt(*more: str) -> _Attempt:
        command: list[Any] = [*([f"/{primary}"] if primary else []), "_self_"]
        command += [{f"override {key}": value} for key, value in choices.items() if key not in plus]
        appended = [{key: value} for key, value in choices.items() if key in (*added, *more)]
        return _Attempt(_Lists(tree, command, {host: appended}, unmatched), swaps)

    if plus and (taken := attempt().chosen_twice & {*plus}):
        return defaults_list_of(tree, primary, choices, swaps, [key for key in plus if key not in taken])
    while (result := attempt()).unused:
        if waiting := [key for key in choices if (ROOT, key) in result.unused and key not in added]:
            # One choice may bring the defaults list that another is meant for.
            brought = {
                key for other in waiting for _, key in result.unused - attempt(other).unused if key != other
            }
            key = next((key for key in waiting if key not in brought), waiting[0])
            added[key] = sorted(result.places.get(key, set()) - added.keys())
            continue
        name, key = min(result.unused)
        places = sorted(result.places.get(key.partition("@")[0], ()))
        if "@" in key or places or (name, key) in unmatched:
            hint = f" Did you mean {' or '.join(places)}?" if places else ""
            label = tree.files[name].label if name in tree.files else "the command"
            raise WearbenchError(
                f"{label}: no earlier entry of a defaults list has '{key}' to override.{hint}"
            )
        unmatched.add((name, key))
    return result.entries, added
