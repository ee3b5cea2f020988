"""A command has two forms, as in `python -m generator plot` and `wearbench plot`.

Messages are written in the first, and name the one that the user typed when they are printed. So that holds for
an error from a worker process too.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MAIN_COMMANDS = {"generator": "generate", "benchmarks": "benchmark"}
_MODULE_FORM = re.compile(r"python -m (generator|benchmarks)(?!\w|\.\w)(?: ([a-z]+|-sc)(?![\w=]|\.\w))?")
_subcommands: ContextVar[Collection[str]] = ContextVar("subcommands", default=())


@contextmanager
def typed_as_wearbench(subcommands: Collection[str]) -> Iterator[None]:
    token = _subcommands.set(subcommands)
    try:
        yield
    finally:
        _subcommands.reset(token)


def is_wearbench() -> bool:
    return bool(_subcommands.get())


def as_typed(text: str) -> str:
    """`text`, with each command in the form that the user typed."""

    def short(found: re.Match[str]) -> str:
        package, following = found.groups()
        if following in (*_subcommands.get(), "-sc"):
            return f"wearbench {following}"
        return " ".join(filter(None, ["wearbench", _MAIN_COMMANDS[package], following]))

    return _MODULE_FORM.sub(short, text) if is_wearbench() else text
