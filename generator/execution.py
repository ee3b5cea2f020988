"""Threads and processes behind one map."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from generator.config.run import Execution
from generator.errors import WearbenchError
from generator.interruption import obey

Item = TypeVar("Item")
Result = TypeVar("Result")
Submit = Callable[..., "Future[Any]"]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def mapped(
    function: Callable[[Item], Result], items: Iterable[Item], count: int, execution: Execution, prefer: str
) -> Iterator[Iterator[Result]]:
    """The results of `function` over `count` items, in order.

    Only a few items are in flight at a time, so memory does not grow with `count`. `prefer` is the
    back end that `auto` stands for. On leaving the context, no work is still running.
    """
    workers = max(min(execution.workers or cores(), count), 1)
    if workers == 1:
        yield map(function, items)
        return
    with _POOLS[prefer if execution.backend == "auto" else execution.backend](workers) as submit:
        yield _in_order(submit, function, items, 4 * workers)


def _in_order(
    submit: Submit, function: Callable[[Item], Result], items: Iterable[Item], ahead: int
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(submit(function, item))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenExecutor:
        raise WearbenchError(
            "a worker process died, perhaps for lack of memory. Lower execution.workers."
        ) from None


@contextmanager
def _threads(workers: int) -> Iterator[Submit]:
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=obey, initargs=(cancelled,))
    try:
        yield pool.submit
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _processes(workers: int) -> Iterator[Submit]:
    # loky sends lambdas and notebook classes, and needs no `__main__` guard in the user's script.
    from joblib.externals.loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    # Without this, glibc returns each large array to the system and pays page faults for the next.
    keep_memory = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
    pool = ProcessPoolExecutor(
        workers, initializer=_follow_parent, initargs=(os.getpid(),), env=one_thread | keep_memory
    )
    finished = False
    try:
        yield pool.submit
        finished = True
    finally:
        pool.shutdown(kill_workers=not finished)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    import signal

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


_POOLS = {"threads": _threads, "processes": _processes}
