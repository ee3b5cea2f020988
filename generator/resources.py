"""Where the shipped configs and templates are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path


def _shipped(name: str) -> Path:
    package = Path(__file__).resolve().parent
    in_wheel = package / f"_{name}"
    return in_wheel if in_wheel.is_dir() else package.parent / name


CONFIGS = _shipped("configs")
CARDS = _shipped("datasets_card")
