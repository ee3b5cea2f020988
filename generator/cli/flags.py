"""Hydra's flags, for the main command of each package."""

import re
from argparse import Namespace
from itertools import pairwise
from pathlib import Path
from typing import Any

from generator.cli.shell import Parser, take_preset
from generator.cli.text import as_typed
from generator.support.errors import WearbenchError, suggest

_SHOWN = ("job", "hydra", "all")
_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
# The flags whose value may be left out: the long name, its values, and what the bare flag stands for.
_OPTIONAL = {"-c": ("--cfg", ["job", "--resolve"]), "-i": ("--info", ["all"])}


def parse_flags(package: str, overview: str, words: list[str]) -> Namespace:
    parser = Parser(package, overview)
    if words and re.fullmatch(r"[\w./][\w./-]*", words[0]):
        stored = f"dataset={words[0]} or " if package == "benchmarks" else ""
        parser.error(f"'{words[0]}' is not key=value. Did you mean {stored}+preset={words[0]}?")
    parser.add_overrides()
    parser.add_argument("--config-name", "-cn", metavar="NAME", help="start from DIR/NAME.yaml, not a preset")
    parser.add_argument(
        "-c", "--cfg", nargs="?", choices=_SHOWN, help="print the config and stop; on its own, resolved"
    )
    parser.add_argument("--resolve", action="store_true", help="with -c job: fill in the ${...} references")
    parser.add_argument(
        "-i", "--info", nargs="?", choices=_INFO, metavar="PART", help=f"print and stop: {', '.join(_INFO)}"
    )
    install = as_typed(f"python -m {package.split()[0]} -sc install=bash")
    parser.add_argument(
        "-sc", "--shell-completion", metavar="install=bash", help=f'completion in bash: eval "$({install})"'
    )
    arguments = parser.parse_intermixed_args(_spelt_out(words))
    if arguments.resolve and not (arguments.cfg or arguments.info):
        parser.error("--resolve goes with -c job. A run always resolves its references.")
    return arguments


def _spelt_out(words: list[str]) -> list[str]:
    """Give each bare flag its value, so that it cannot take the override after it for one."""
    result = []
    for word, following in pairwise([*words, "-"]):
        flag, equals, value = word.partition("=")
        if len(flag) > 3 and "--config-".startswith(flag):
            word = f"--config-dir{equals}{value}"
        result.append(word)
        for short, (long, meaning) in _OPTIONAL.items():
            is_flag = word == short or (len(word) > 3 and long.startswith(word))
            if is_flag and ("=" in following or following.startswith(("-", "~"))):
                result += meaning
    return result


def group_of(key: str) -> str:
    """The group that an override's key would choose from, as in `site@splits.test.model`."""
    return re.split(r"[@.]", key)[0]


def take_source(
    overrides: dict[str, Any], arguments: Namespace, otherwise: str = "", example: str = "cbm_gamma"
) -> Path | str | None:
    """What a run starts from: `--config-name`, the preset, or nothing but groups of the user's own."""
    from generator.config.compose.catalogue import groups

    if arguments.config_name:
        return _primary(arguments.config_name, Path(arguments.config_dir or ".").expanduser())
    if "preset" not in overrides and arguments.config_dir:
        own = groups(arguments.config_dir).keys() - groups(None).keys()
        if own & set(map(group_of, overrides)):
            return None
    return take_preset(overrides, otherwise, example)


def _primary(name: str, folder: Path) -> Path:
    for path in (folder / f"{name}.yaml", folder / f"{name}.yml", folder / name):
        if path.suffix.lower() in (".yaml", ".yml") and path.is_file():
            return path
    offered = sorted(path.stem for path in folder.glob("*.y*ml"))
    raise WearbenchError(
        f"--config-name: there is no config '{name}' in '{folder}'. {suggest(name, offered)} "
        "Its folder goes in --config-dir, and a preset in +preset=NAME."
    )
