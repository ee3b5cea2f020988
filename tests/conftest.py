"""Settings for the processes that run the tests."""

import gc
import os

from generator.support.process import tune_process

# Tests run side by side, where the idle threads of BLAS and OpenMP would spin against each other.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
tune_process()
os.environ["WEARBENCH_CACHE"] = "off"  # a test of the cache gives it a folder of its own


def pytest_collection_finish():
    """The libraries and the collected tests stay to the end, so no search for garbage need visit them."""
    gc.freeze()
