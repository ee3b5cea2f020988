"""The libraries whose versions can change a dataset's digits or bytes."""

from functools import cache
from importlib.metadata import version

from generator._version import __version__


@cache
def deciding_versions() -> dict[str, str]:
    return {"wearbench": __version__, **{name: version(name) for name in ("numpy", "scipy", "pyarrow")}}
