"""Stopping work in threads, which Ctrl-C does not reach and which cannot be killed."""

import threading
from concurrent.futures import CancelledError

_local = threading.local()


def obey(cancelled: threading.Event) -> None:
    """Make `check_cancelled` in this thread follow the event."""
    _local.cancelled = cancelled


def check_cancelled() -> None:
    """For long loops to call now and then."""
    if hasattr(_local, "cancelled") and _local.cancelled.is_set():
        raise CancelledError
