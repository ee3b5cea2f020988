"""What the speed suite measures a command with."""

import sys

import numpy as np
import pytest

from benchmarks.speed.timing import _timed
from generator import WearbenchError


def python(code):
    return [sys.executable, "-c", code]


def test_peak_memory_is_that_of_the_command_and_not_of_its_caller():
    held = np.ones(200 * 10**6, np.uint8)
    bare, larger = (_timed(python(f"b'x' * {size} * 10**6"))[1] for size in (0, 60))
    assert bare < 60 < larger < held.nbytes / 1e6


def test_a_command_that_fails_gives_no_figure():
    with pytest.raises(WearbenchError, match="failed: no such fleet"):
        _timed(python("raise SystemExit('no such fleet')"))
