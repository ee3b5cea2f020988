"""Running an estimator's code, so that its failure spoils nothing but its own scores."""

import errno
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.data.observed import NotOffered
from benchmarks.estimators.base import Estimator, Regression
from benchmarks.estimators.registry import name_of
from generator.internal.basics import WearbenchError
from generator.internal.running import interruptible


class Crash(Exception):
    """An estimator raised, or tried to exit. The message says which, what and where."""


@contextmanager
def guarded(estimator: Estimator, method: str) -> Iterator[None]:
    """Turn an exception into a `Crash`. A mistake that would recur in every replication ends the run instead.

    So does what is no fault of the estimator's: a signal, such as a scheduler's timeout, or a lack of memory or disk.
    A built-in estimator reports trouble in its estimates, so its libraries' warnings would only repeat that.
    """
    signalled: list[BaseException] = []
    try:
        with interruptible() as signalled, warnings.catch_warnings(), np.errstate(all="ignore"):
            if isinstance(estimator, Regression):
                warnings.simplefilter("ignore")
            yield
    except (Exception, SystemExit) as error:
        if signalled or (isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)):
            raise
        if isinstance(error, WearbenchError | MemoryError) and not isinstance(error, NotOffered):
            raise
        own_file = getattr(getattr(getattr(estimator, method), "__code__", None), "co_filename", None)
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((frame for frame in reversed(frames) if frame.filename == own_file), frames[-1])
        where = f"{Path(frame.filename).name}, line {frame.lineno}"
        raise Crash(
            f"{name_of(estimator)}.{method} raised {type(error).__name__}: {error} ({where})"
        ) from None
