"""This installation: where its configs and templates are, and the library versions that decide a dataset's bytes."""

from functools import cache
from pathlib import Path

from generator._version import __version__


def _shipped(name: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / f"_{name}"
    return in_wheel if in_wheel.is_dir() else package.parent / name


CONFIGS = _shipped("configs")
CARDS = _shipped("datasets_card")


@cache
def deciding_versions() -> dict[str, str]:
    from importlib.metadata import version  # slow to import

    return {"wearbench": __version__, **{name: version(name) for name in ("numpy", "scipy", "pyarrow")}}
