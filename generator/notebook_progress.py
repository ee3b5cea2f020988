"""Progress in a notebook: one output that changes in place, and is emptied at the end. It needs no widgets."""

import itertools
import sys
import time
from dataclasses import dataclass
from html import escape
from typing import Any, Self

_REDRAW_EVERY_S = 0.2  # a server drops the messages of a kernel that sends too many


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


class NotebookBars:
    """Has the methods of rich's `Progress` that `generator.progress` calls."""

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
