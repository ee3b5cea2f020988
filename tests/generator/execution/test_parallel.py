"""The map over worker processes."""

import os
import sys
import time
import warnings

from generator.config.schema.run import Execution
from generator.execution.parallel import mapped


def test_a_worker_that_grows_is_replaced_in_silence_and_no_result_is_lost():
    def grow(item):
        if item in (2, 3):
            sys.ballast = b"x" * 350_000_000
            time.sleep(1.1)  # loky looks at memory once a second
        time.sleep(0.2)
        return item, os.getpid()

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with mapped(grow, range(12), 12, Execution(workers=2), "processes") as results:
            items, workers = zip(*results, strict=True)
    assert items == tuple(range(12))
    assert set(workers[2:4]) - set(workers[4:]), "a worker that grew does no more work"
    assert not caught
