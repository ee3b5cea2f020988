"""The files that a piece of work reads, as Python's audit events report them.

That takes in `open`, and so numpy's and pandas's readers and any import, and the files that are named to a
subprocess. It misses a file that compiled code or another program opens by itself.
"""

import os
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from benchmarks.fingerprint.origins import file_digest, is_installed

_SYSTEM = ("/proc/", "/sys/", "/dev/")
_CACHES = (".nbi", ".nbc")  # numba's


@dataclass(eq=False)
class _Opened:
    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)


_listeners: list[_Opened] = []


def with_files_read(work: Callable[[Any], Any], item: Any) -> tuple[Any, dict[str, str | None]]:
    """The result of `work`, and the digest of each of the user's files that it read, or looked for in vain.

    A file that it also wrote, such as a log, is left out. One under the working folder has a relative path.
    """
    _listen()
    here, opened = Path.cwd(), _Opened()
    _listeners.append(opened)
    try:
        result = work(item)
    finally:
        _listeners.remove(opened)
    paths = [
        Path(name)
        for name in sorted(opened.read - opened.written)
        if not (name.startswith(_SYSTEM) or name.endswith(_CACHES) or is_installed(name))
    ]
    return result, {
        str(path.relative_to(here) if path.is_relative_to(here) else path): file_digest(path)
        for path in paths
    }


@cache
def _listen() -> None:
    sys.addaudithook(_note)  # it cannot be removed, and does nothing while there is no listener


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if not _listeners:
        return
    with suppress(TypeError, ValueError, OSError):  # as for a file descriptor; the call itself must go on
        if event == "open":
            _add(os.fsdecode(arguments[0]), written=bool(arguments[2] & (os.O_WRONLY | os.O_CREAT)))
        elif event == "os.rename":
            _add(os.fsdecode(arguments[1]), written=True)
        elif event == "sqlite3.connect":
            _add(os.fsdecode(arguments[0]))
        elif event in ("subprocess.Popen", "os.system"):
            command = arguments[event == "subprocess.Popen"]
            for word in map(os.fsdecode, command if isinstance(command, list | tuple) else [command]):
                for name in filter(os.path.isfile, [word] if os.path.isfile(word) else shlex.split(word)):
                    _add(name)


def _add(name: str, written: bool = False) -> None:
    if name.endswith(".pyc") and not written:
        name = source_from_cache(name)
    for opened in list(_listeners):
        (opened.written if written else opened.read).add(os.path.abspath(name))
