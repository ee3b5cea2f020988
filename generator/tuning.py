"""Settings for a process that is ours alone: a command, or one of its workers. A caller's is left as it is."""

import atexit
import gc
import sys
from contextlib import suppress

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
