"""Ctrl-C and workers: threads, which it does not reach, and processes, which it should not."""

import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager

_local = threading.local()


def set_cancel_event(cancelled: threading.Event) -> None:
    """Make `check_cancelled` in this thread follow the event."""
    _local.cancelled = cancelled


def check_cancelled() -> None:
    """For long loops to call now and then."""
    if hasattr(_local, "cancelled") and _local.cancelled.is_set():
        raise CancelledError


@contextmanager
def starting_workers() -> Iterator[None]:
    """Put off a first Ctrl-C or SIGTERM, since a pool that is half started cannot be shut down.

    A terminal sends Ctrl-C to the workers too. Those started here inherit a mask that hides it from them,
    so that only their parent acts on it.
    """
    caught: list[int] = []

    def put_off(number: int, _: object) -> None:
        if caught:
            raise KeyboardInterrupt
        caught.append(number)

    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if callable(handler := signal.getsignal(number)):
                        signal.signal(number, put_off)
                        stack.callback(signal.signal, number, handler)
            if hasattr(signal, "pthread_sigmask"):
                from multiprocessing import resource_tracker

                from joblib.externals.loky.backend import resource_tracker as loky_tracker

                resource_tracker.ensure_running()  # each lifts the mask when it starts
                loky_tracker.ensure_running()
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])
