"""What the command lines of both packages share: argument parsing, errors, warnings and signals."""

import argparse
import errno
import os
import signal
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from generator._version import __version__
from generator.cli.text import as_typed, is_wearbench, say_whole
from generator.dataset.manifest import locate, versions_in
from generator.support.errors import WearbenchError, WearbenchWarning, suggest
from generator.support.filesystem import MANIFEST, PARTIAL
from generator.support.text import printable, wrapped

Command = Callable[[list[str]], int | None]

_ADVICE = {
    errno.ENOSPC: "Free some space, or choose another output folder.",
    errno.EDQUOT: "Free some space, or choose another output folder.",
    errno.EFBIG: "Raise the limit on the size of files, or choose another output folder.",
    errno.EPERM: "Check its permissions, or choose another folder.",
    errno.EACCES: "Check its permissions, or choose another folder.",
    errno.EROFS: "Choose another output folder.",
    errno.ENOTDIR: "Part of that path is a file.",
    errno.EEXIST: "A file is in the way of a folder.",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str) -> None:
        super().__init__(
            as_typed(f"python -m {prog}"),
            description=as_typed(description),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments: -"):
            flags = [flag for action in self._actions for flag in action.option_strings]
            message += f". {suggest(message.split()[2].partition('=')[0], flags)}"
        raise WearbenchError(f"{message}\nSee: {self.prog} --help")

    def parse_with_dataset(self, words: list[str]) -> argparse.Namespace:
        """The arguments, with the `dataset` as its folder."""
        arguments = self.parse_args(words)
        arguments.dataset = named_dataset(arguments.dataset)
        return arguments

    def add_dataset(self) -> None:
        self.add_argument("dataset", help="a dataset's folder, or its name for the newest under datasets/")

    def add_overrides(self) -> None:
        self.add_argument("overrides", nargs="*", metavar="key=value", help="a config key and its value")
        self.add_argument(
            "--config-dir", "-cd", metavar="DIR", help="add your own presets (DIR/preset/) and groups"
        )
        self.add_argument("-m", "--multirun", action="store_true", help="sweep over values: key=1,2,3")


def run(main: Command, commands: Mapping[str, Command], argv: Sequence[str] | None) -> int:
    """Run the named command, or else `main`. A user's mistake becomes a few lines and exit status 2."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            _show_warnings_once()
            return _dispatch(main, commands, words) or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (WearbenchError, OSError, MemoryError) as error:
        _tell(f"error: {explained(error)}", wrap=sys.stderr.isatty())  # a log keeps it whole, for searching
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 2


def explained(error: Exception) -> str:
    """The cause of an error that is no fault of ours, and what to do about it."""
    if isinstance(error, OSError):
        where = f"{str(error.filename).split(os.sep + PARTIAL)[0]}: " if error.filename else ""
        return f"{where}{error.strerror or error}. {_ADVICE.get(error.errno or 0, '')}"
    if isinstance(error, MemoryError):
        return "out of memory. Lower execution.workers, or make the job smaller."
    return str(error)


def _tell(message: str, *, wrap: bool) -> None:
    lines = printable(as_typed(message)).split("\n")
    if wrap:
        lines = [
            part for line in lines for part in wrapped(line, " " * (len(line) - len(line.lstrip())), "  ")
        ]
    print(*lines, sep="\n", file=sys.stderr)


def named_dataset(name: str) -> Path:
    """The dataset's folder. If `name` is not that, say what it stands for."""
    folder, given = locate(name), Path(name).expanduser()
    if given not in (folder, folder / MANIFEST):
        count = len(versions_in(folder.parent))
        say_whole(f"Dataset {name}{f', the newest of {count}' if count > 1 else ''}:", folder)
    return folder


def _dispatch(main: Command, commands: Mapping[str, Command], words: list[str]) -> int | None:
    first = words[0]
    if first in commands:
        return commands[first](words[1:])
    if first == "help":
        return _dispatch(main, commands, [*words[1:2], "--help"])
    if first == "--version":
        print(f"wearbench {__version__}")
        return 0
    if "=" not in first and not first.startswith(("-", "~")):
        nor = "" if is_wearbench() else ", and not key=value as in +preset=NAME"
        raise WearbenchError(f"'{first}' is not a command{nor}. {suggest(first, commands)}")
    return main(words)


def _show_warnings_once() -> None:
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            _tell(f"warning: {message}", wrap=True)

    warnings.simplefilter("always", WearbenchWarning)
    warnings.showwarning = show


def take_preset(overrides: dict[str, Any], otherwise: str = "", example: str = "cbm_gamma") -> str:
    """Remove the preset from a run's overrides and return it."""
    if overrides.get("preset"):
        return str(overrides.pop("preset"))
    for key in overrides:
        if suggest(key, ["preset"]).startswith("Did"):
            raise WearbenchError(f"{key}: unknown key. Did you mean +preset={overrides[key]}?")
    raise WearbenchError(
        f"name a preset, as in +preset={example}{otherwise}. 'python -m generator presets' lists them."
    )
