"""Offers wearbench's presets to a Hydra app that has imported `generator`.

Hydra imports this in every app of the environment, so it leaves all other apps as they are.

If an app has a group `policy`, then `policy=glob(*)` and `--help` list its options alone, under any package. An
option that only we have can still be chosen by its name. Hydra's `glob` does not look in `hydra.searchpath`, so
for a group kept only there it finds ours; `--config-dir` avoids that.

If an app has a top-level key `baseline`, then `baseline=linear` sets that key, and `baseline@data.baseline=linear`
still swaps. If it has no such key or group, `+baseline=0.5` adds a key, but `+baseline=linear` chooses our option.
"""

import re
import sys
from contextlib import suppress
from importlib import resources
from pathlib import Path

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigNode, ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin


class WearbenchPresets(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if "generator.support.lazy" not in sys.modules:
            return
        from generator.config.compose.catalogue import groups
        from generator.config.compose.hydra_source import GuestSource

        Plugins.instance().register(GuestSource)
        # Hydra would take the app's own `baseline=linear` for a choice from our group of that name.
        taken = sorted(_top_level_keys(search_path) & groups().keys())
        search_path.append("wearbench", f"wearbench://{','.join(taken)}")


def _top_level_keys(search_path: ConfigSearchPath) -> set[str]:
    """Those of the app's primary configs, be they files or dataclasses."""
    stored = ConfigStore.instance().repo.values()
    keys = {str(key) for item in stored if isinstance(item, ConfigNode) for key in item.node}
    for entry in search_path.get_path():
        if entry.provider != "main":
            continue
        scheme, _, place = entry.path.rpartition("://")
        with suppress(ImportError, OSError, TypeError, ValueError):  # Hydra reports a path that is wrong
            folder = resources.files(place.replace("/", ".")) if scheme == "pkg" else Path(place)
            for file in (file for file in folder.iterdir() if file.name.endswith(".yaml")):
                keys.update(re.findall(r"^(\w+):", file.read_text(encoding="utf-8"), re.MULTILINE))
    return keys
