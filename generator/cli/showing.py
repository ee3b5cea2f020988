"""What `--cfg` and `--info` print."""

import platform
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from generator._version import __version__
from generator.cli.launcher import Launcher
from generator.config.check import Config
from generator.config.compose.resolve import compose, defaults_of
from generator.config.compose.yaml_io import dump_yaml
from generator.support.installation import CONFIGS


@dataclass(frozen=True)
class Composed:
    """One run of a sweep. `extra` holds the keys that a command adds to the generator's."""

    source: Any
    overrides: dict[str, Any]
    config: Config
    extra: dict[str, Any] = field(default_factory=dict)


def show_configs(runs: Sequence[Composed], arguments: Namespace, launcher: Launcher | None) -> None:
    if arguments.info:
        print("\n\n".join(_info(runs, arguments)))
        return
    own = {}
    if arguments.cfg != "job":
        own = {"hydra": {"launcher": (launcher or Launcher([], None)).settings()}}
    documents = [own] if arguments.cfg == "hydra" else [own | _job(run, arguments) for run in runs]
    print("---\n".join(map(dump_yaml, documents)), end="")


def _job(run: Composed, arguments: Namespace) -> dict[str, Any]:
    recipe = run.config.recipe() | run.extra
    if arguments.resolve:
        return recipe
    return _with_references(recipe, compose(run.source, run.overrides, arguments.config_dir, resolve=False))


def _with_references(checked: Any, written: Any) -> Any:
    """`checked`, with each part that was written with a reference put back as it was written."""
    if "${" not in str(written):
        return checked
    if not isinstance(written, Mapping) or not isinstance(checked, Mapping | None):
        return written
    result = dict(checked or {})
    keys = {str(key): key for key in result}
    for name, value in written.items():
        if "${" in str(value):
            key = keys.get(str(name), name)
            result[key] = _with_references(result.get(key), value)
    return result


def _info(runs: Sequence[Composed], arguments: Namespace) -> Iterator[str]:
    part = arguments.info
    if part == "all":
        yield f"wearbench {__version__}, Hydra {version('hydra-core')}, Python {platform.python_version()}"
    if part in ("all", "plugins"):
        yield _section("Launchers", Launcher([], arguments.config_dir).offered())
    if part in ("all", "searchpath"):
        yield _section("Search path", [str(folder) for folder in (CONFIGS, arguments.config_dir) if folder])
    for run in runs:
        if part in ("all", "defaults", "defaults-tree"):
            yield _section("Defaults list", _defaults(run, arguments.config_dir))
        if part in ("all", "config"):
            yield _section("Config", dump_yaml(_job(run, arguments)).splitlines())


def _defaults(run: Composed, config_dir: str | None) -> list[str]:
    rows = [("config", "package", "parent")]
    rows += [
        (str(entry.config_path), entry.package or "_global_", entry.parent or "")
        for entry in defaults_of(run.source, run.overrides, config_dir)
    ]
    first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
    return [f"{path:{first}}  {package:{second}}  {parent}".rstrip() for path, package, parent in rows]


def _section(title: str, lines: Sequence[str]) -> str:
    return "\n  ".join([title, *lines])
