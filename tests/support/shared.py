"""Public data that the project may read but not distribute."""

from pathlib import Path

import pytest

_FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_file(name):
    """The path of `../shared/data/NAME` from the repository's root. Skips the test if it is absent."""
    path = _FOLDER / name
    if not path.is_file():
        pytest.skip(f"../shared/data/{name} is absent")
    return path
