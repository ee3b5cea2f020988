"""Our own processes and threads: their settings, and how Ctrl-C reaches them."""

import atexit
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any

_local = threading.local()
_SIGNALS = signal.valid_signals()


def set_cancel_event(cancelled: threading.Event) -> None:
    """Make `check_cancelled` in this thread follow the event."""
    _local.cancelled = cancelled


def check_cancelled() -> None:
    """For long loops to call now and then."""
    if hasattr(_local, "cancelled") and _local.cancelled.is_set():
        raise CancelledError


@contextmanager
def interruptible() -> Iterator[list[BaseException]]:
    """What a signal handler raises always leaves this context, even if the code inside catches it.

    Inside it is a `KeyboardInterrupt`, so that a scheduler's timeout does not pass for an error of that code.
    Handlers and alarms that are set inside are the code's own. Yields what has been raised.
    """
    raised: list[BaseException] = []

    def relay(handler: Callable[..., Any], *arguments: Any) -> None:
        try:
            handler(*arguments)
        except BaseException as error:
            raised.append(error)
            raise KeyboardInterrupt from None

    def restore(number: int, relayed: object, handler: Callable[..., Any]) -> None:
        if signal.getsignal(number) is relayed:
            signal.signal(number, handler)

    try:
        with ExitStack() as stack:
            for number in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
                if callable(handler := signal.getsignal(number)) and not _is_idle_alarm(number):
                    relayed = partial(relay, handler)
                    stack.callback(restore, number, relayed, handler)
                    signal.signal(number, relayed)
            yield raised
    finally:
        if raised:
            raise raised[0] from None


def _is_idle_alarm(number: int) -> bool:
    return number == getattr(signal, "SIGALRM", None) and not signal.getitimer(signal.ITIMER_REAL)[0]


@cache
def end_with(owner: int) -> None:
    """End this process once the process `owner` is gone, as after a kill. It must be on this machine."""
    is_parent = os.getppid() == owner

    def watch() -> None:
        try:
            while not is_parent or os.getppid() == owner:
                os.kill(owner, 0)
                time.sleep(0.2)
        finally:
            os._exit(1)

    if os.name == "posix" and owner != os.getpid():
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def starting_workers() -> Iterator[None]:
    """Defer a first Ctrl-C or SIGTERM, since a pool that is half started cannot be shut down.

    A terminal sends Ctrl-C to the workers too. Those started here inherit a mask that hides it from them,
    so that only their parent acts on it.
    """
    caught: list[int] = []

    def defer(number: int, _: object) -> None:
        if caught:
            raise KeyboardInterrupt
        caught.append(number)

    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if callable(handler := signal.getsignal(number)):
                        signal.signal(number, defer)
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


# Without these, glibc returns each large array to the system, and the next one pays its page faults.
_MALLOC = {"TRIM_THRESHOLD": (-1, 2**28), "TOP_PAD": (-2, 2**26), "MMAP_THRESHOLD": (-3, 2**25)}
MALLOC_ENVIRONMENT = {f"MALLOC_{name}_": str(value) for name, (_, value) in _MALLOC.items()}
# Workers share the cores among themselves, so their numerical libraries get one thread each.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def tune_process() -> None:
    # Looking for cycles among the objects that imports make slows a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):
            for option, value in _MALLOC.values():
                ctypes.CDLL(None).mallopt(option, value)
