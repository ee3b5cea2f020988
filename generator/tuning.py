"""Settings for a process that is ours alone: a command, or one of its workers. A caller's is left as it is."""

import atexit
import gc
import sys
from contextlib import suppress

# glibc's M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD.
_MALLOC_OPTIONS = {-1: 2**28, -2: 2**26, -3: 2**25}


def tune_process() -> None:
    # Looking for cycles among the objects that imports make takes a sixth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        import ctypes

        # Otherwise each large array goes back to the system, and the next one pays its page faults.
        with suppress(AttributeError, OSError):
            for option, value in _MALLOC_OPTIONS.items():
                ctypes.CDLL(None).mallopt(option, value)
