"""Threads, processes and Dask behind one map."""

import os
import queue
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from generator.config.schema.run import Execution
from generator.support.errors import WearbenchError
from generator.support.process import (
    MALLOC_ENVIRONMENT,
    ONE_THREAD,
    end_with,
    set_cancel_event,
    starting_workers,
    tune_process,
)

Item = TypeVar("Item")
Result = TypeVar("Result")
Submit = Callable[..., "Future[Any]"]

_WORKER_ENVIRONMENT = ONE_THREAD | MALLOC_ENVIRONMENT
_AHEAD = 4  # items in flight for each worker


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def mapped(
    function: Callable[[Item], Result], items: Iterable[Item], count: int, execution: Execution, prefer: str
) -> Iterator[Iterator[Result]]:
    """The results of `function` over `count` items, in order.

    Only a few items are in flight at a time, so memory does not grow with `count`. `prefer` is the
    back end that `auto` stands for. On leaving the context, no work is still running on this machine.
    """
    workers = max(min(execution.workers or cores(), count), 1)
    if execution.backend == "dask" or execution.address:
        from generator.execution.cluster import connected

        with connected(execution.address, workers, _WORKER_ENVIRONMENT) as (submit, threads):
            yield _in_order(submit, function, items, lambda: max(threads(), workers))
    elif workers == 1:
        yield map(function, items)
    else:
        with _POOLS[prefer if execution.backend == "auto" else execution.backend](workers) as submit:
            yield _in_order(submit, function, items, lambda: workers)


def _in_order(
    submit: Submit, function: Callable[[Item], Result], items: Iterable[Item], workers: Callable[[], int]
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(submit(function, item))
            if len(pending) >= _AHEAD * workers():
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
    pool = ThreadPoolExecutor(workers, initializer=set_cancel_event, initargs=(cancelled,))
    try:
        yield pool.submit
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _processes(workers: int) -> Iterator[Submit]:
    # loky sends lambdas and notebook classes, and needs no `__main__` guard in the user's script.
    from joblib.externals.loky import ProcessPoolExecutor

    # Where psutil is installed, loky replaces a worker that has grown by 300 MB. No work is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    pool = ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_WORKER_ENVIRONMENT
    )
    finished = False
    try:
        with starting_workers():
            pool.submit(int)  # the first piece of work starts them all
        yield pool.submit
        finished = True
    finally:
        # loky would look up the work that still waits after dropping it, and print a traceback.
        with suppress(queue.Empty, AttributeError):
            while not finished:
                pool._work_ids.get_nowait()
        pool.shutdown(kill_workers=not finished)


def _start_worker(parent: int) -> None:
    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    end_with(parent)


_POOLS = {"threads": _threads, "processes": _processes}
