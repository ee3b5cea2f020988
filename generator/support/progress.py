"""Progress: a bar on a terminal or in a notebook, and an occasional line on stderr in a log."""

import itertools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_REDRAW_EVERY_S = 0.2  # a server drops the messages of a kernel that sends too many
_LINE_EVERY_S = 5.0
# There is one display, with a bar for each piece of work that is going on.
_display: ContextVar["Progress | _NotebookBars | None"] = ContextVar("display", default=None)
_stage_bar: ContextVar["TaskID | None"] = ContextVar("stage_bar", default=None)


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel, which has IPython loaded already."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@dataclass
class _Bar:
    label: str
    total: int | None
    done: int = 0

    def text(self) -> str:
        return f"{self.label}: {self.done:,} of {self.total:,}" if self.total else self.label

    def html(self) -> str:
        amount = f' value="{self.done}" max="{self.total}"' if self.total else ""
        return f"<div><progress{amount}></progress> {escape(self.text())}</div>"


class _NotebookBars:
    """Has the methods of rich's `Progress` that this module calls."""

    def __init__(self) -> None:
        self._bars: dict[int, _Bar] = {}
        self._ids, self._drawn_at = itertools.count(), 0.0

    def __enter__(self) -> Self:
        self._output = sys.modules["IPython.display"].display(self._content(), raw=True, display_id=True)
        return self

    def __exit__(self, *error: object) -> None:
        self._draw()

    def add_task(self, description: str, total: int | None) -> Any:
        self._bars[task := next(self._ids)] = _Bar(description, total)
        self._draw(now=len(self._bars) == 1)
        return task

    def remove_task(self, task: int) -> None:
        del self._bars[task]

    def advance(self, task: int, amount: int) -> None:
        self._bars[task].done += amount
        self._draw(now=False)

    def update(self, task: int, description: str, refresh: bool) -> None:
        self._bars[task].label = description
        self._draw(now=refresh)

    def _content(self) -> dict[str, str]:
        bars = self._bars.values()
        return {
            "text/plain": "\n".join(bar.text() for bar in bars),
            "text/html": "".join(bar.html() for bar in bars),
        }

    def _draw(self, now: bool = True) -> None:
        if now or time.monotonic() - self._drawn_at > _REDRAW_EVERY_S:
            self._output.update(self._content(), raw=True)
            self._drawn_at = time.monotonic()


def _has_bars() -> bool:
    return _display.get() is not None or in_notebook() or sys.stderr.isatty()


def _new_display() -> "Progress | _NotebookBars":
    if in_notebook():
        return _NotebookBars()
    from rich.console import Console
    from rich.progress import Progress, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", style="progress.description", markup=False)
    columns = (label, *Progress.get_default_columns()[1:], TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True)


@contextmanager
def _bar(label: str, total: int | None) -> Iterator[tuple["Progress | _NotebookBars", "TaskID"]]:
    with ExitStack() as stack:
        if (display := _display.get()) is None:
            display = _new_display()
            stack.enter_context(display)
            stack.callback(_display.reset, _display.set(display))
        task = display.add_task(label, total=total)
        stack.callback(display.remove_task, task)
        yield display, task


@contextmanager
def stages(first: str, shown: bool) -> Iterator[None]:
    """For work of an unknown amount: a bar shows its present `stage`. A log gets nothing."""
    if not (shown and _has_bars()):
        yield
        return
    with _bar(first, None) as (_, task):
        token = _stage_bar.set(task)
        try:
            yield
        finally:
            _stage_bar.reset(token)


def stage(label: str) -> None:
    """Name the stage that begins now, if `stages` are shown. The label is ours, and never a user's text."""
    if (display := _display.get()) is not None and (task := _stage_bar.get()) is not None:
        display.update(task, description=label, refresh=True)


def is_staged() -> bool:
    """Whether `stages` are shown, so that a part of the work may add a `tracker` of its own."""
    return _stage_bar.get() is not None


@contextmanager
def tracker(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the amount just finished."""
    if not shown:
        yield lambda amount: None
    elif _has_bars():
        with _bar(label, total) as (display, task):
            yield lambda amount: display.advance(task, amount)
    else:
        done, printed_at = 0, time.monotonic()

        def advance(amount: int) -> None:
            nonlocal done, printed_at
            done += amount
            if done >= total or time.monotonic() - printed_at > _LINE_EVERY_S:
                print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)
                printed_at = time.monotonic()

        yield advance
