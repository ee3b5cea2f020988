"""Finding presets and config groups. Imports nothing heavy."""

import os
import re
from pathlib import Path

from generator.support.errors import WearbenchError, suggest
from generator.support.filesystem import PathLike
from generator.support.installation import CONFIGS
from generator.support.text import decode

# Groups that one word swaps on the command line, with the engines that they fit.
SWAPS = {"wear": ("cbm",), "policy": ("cbm",), "baseline": ("tbm",), "size": ("line",)}

_DEEPEST_GROUP = 4


def _files(folder: Path) -> dict[str, Path]:
    return {
        path.stem: path for path in sorted(folder.glob("[!.]*")) if path.suffix.lower() in (".yaml", ".yml")
    }


def _own_files(group: str, config_dir: PathLike | None) -> dict[str, Path]:
    if config_dir is None:
        return {}
    folder = Path(config_dir).expanduser()
    if not folder.is_dir():
        raise WearbenchError(f"--config-dir: there is no folder '{folder}'")
    return _files(folder / group)


def is_shipped(path: Path) -> bool:
    return path.parent.parent == CONFIGS


def options(group: str, config_dir: PathLike | None = None) -> dict[str, Path]:
    """The files of a group. A user's file never changes what a shipped name means."""
    return _own_files(group, config_dir) | _files(CONFIGS / group)


def groups(config_dir: PathLike | None = None) -> dict[str, list[str]]:
    """Every group, shipped or the user's own, with its options."""
    names = set()
    for root in [CONFIGS, *([] if config_dir is None else [Path(config_dir).expanduser()])]:
        for folder, within, _ in os.walk(root, followlinks=True):
            group = Path(folder).relative_to(root)
            within[:] = [name for name in within if name[0] not in "._" and len(group.parts) < _DEEPEST_GROUP]
            names |= {(group / name).as_posix() for name in within}
    return {name: sorted(found) for name in sorted(names) if (found := options(name, config_dir))}


def find(group: str, name: str, config_dir: PathLike | None = None) -> Path:
    """The file of one option of a group, shipped or the user's own."""
    shipped, own = _files(CONFIGS / group), _own_files(group, config_dir)
    group = group or "config"
    if name in shipped and name in own and not own[name].samefile(shipped[name]):
        raise WearbenchError(
            f"{own[name]} has the name of a shipped {group}. Rename it, to my_{name}.yaml say."
        )
    if found := shipped.get(name) or own.get(name):
        return found
    if config_dir is not None and (stray := _files(Path(config_dir)).get(name)):
        raise WearbenchError(f"{group} '{name}' must be in {Path(config_dir, group)}. Move {stray} there.")
    raise WearbenchError(f"there is no {group} '{name}'. {suggest(name, shipped | own)}")


def presets(config_dir: PathLike | None = None) -> dict[str, str]:
    """List the configs that `generate` and `simulate` take by name.

    Args:
        config_dir: A folder whose `preset/` holds presets of your own, which are listed too.

    Returns:
        Each preset's one-line description, by its name.

    Examples:
        >>> import generator
        >>> "cbm_gamma" in generator.presets()
        True
    """
    files = _files(CONFIGS / "preset") | _own_files("preset", config_dir)
    return {name: first_comment(path) for name, path in files.items()}


def first_comment(path: Path) -> str:
    for line in decode(path.read_bytes(), str(path)).splitlines():
        if not line.startswith("#"):
            break
        if "@package" not in line:
            return line.lstrip("# ").strip()
    return ""


def package_header(path: Path) -> str | None:
    """The package that the comments at the top of a file name, as in `# @package splits.test`."""
    for line in decode(path.read_bytes(), str(path)).splitlines():
        if found := re.match(r"\s*#\s*@package\s+(\S+)", line):
            return found[1]
        if line.strip() and not line.lstrip().startswith("#"):
            break
    return None
