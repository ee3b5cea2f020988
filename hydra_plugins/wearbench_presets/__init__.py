"""Offers wearbench's presets to a Hydra app that has imported `generator`.

Hydra imports this in every app of the environment, so it leaves all other apps as they are.
"""

import re
import sys
from pathlib import Path

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin


class WearbenchPresets(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if "generator.lazy" not in sys.modules:
            return
        from generator.config.catalogue import groups
        from generator.config.hydra_source import TreeSource

        Plugins.instance().register(TreeSource)
        # Hydra would take the app's own `size=3` for a choice from our group of that name.
        taken = sorted(_top_level_keys(search_path) & groups().keys())
        search_path.append("wearbench", f"wearbench://{','.join(taken)}")


def _top_level_keys(search_path: ConfigSearchPath) -> set[str]:
    folders = [
        Path(entry.path.removeprefix("file://"))
        for entry in search_path.get_path()
        if entry.provider == "main"
    ]
    return {
        key
        for folder in folders
        for file in folder.glob("*.yaml")
        for key in re.findall(r"^(\w+):", file.read_text(encoding="utf-8", errors="replace"), re.MULTILINE)
    }
