"""Progress on stderr: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LINE_EVERY_S = 5.0


@contextmanager
def tracker(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the amount just finished."""
    if not shown:
        yield lambda amount: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda amount: bar.advance(task, amount)
    else:
        done, printed_at = 0, time.monotonic()

        def advance(amount: int) -> None:
            nonlocal done, printed_at
            done += amount
            if done >= total or time.monotonic() - printed_at > _LINE_EVERY_S:
                print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)
                printed_at = time.monotonic()

        yield advance
