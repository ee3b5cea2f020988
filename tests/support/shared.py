"""Where the tests' files are, and public data that the project may read but not distribute."""

from pathlib import Path

import pytest

SUPPORT = Path(__file__).resolve().parent
ROOT, CASES = SUPPORT.parents[1], SUPPORT / "cases"
_FOLDER = ROOT.parent / "shared" / "data"


def shared_file(name):
    """The path of `../shared/data/NAME` from the repository's root. Skips the test if it is absent."""
    path = _FOLDER / name
    if not path.is_file():
        pytest.skip(f"../shared/data/{name} is absent")
    return path
