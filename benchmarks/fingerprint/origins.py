"""Where code comes from: wearbench, an installed library, or the user's own files."""

import ast
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name

_PACKAGES = ("benchmarks", "generator")
_OWN_FOLDERS = [Path(__file__).resolve().parents[2] / name for name in _PACKAGES]
# The libraries that wearbench computes with, by the name that imports each.
_NUMERICAL = {
    "lifelines": "lifelines",
    "numba": "numba",
    "numpy": "numpy",
    "pandas": "pandas",
    "pyarrow": "pyarrow",
    "scipy": "scipy",
    "sklearn": "scikit-learn",
}


def digest(*parts: object) -> str:
    """Of text, numbers, bytes, and lists and tuples of these."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def file_digest(path: str | Path) -> str | None:
    """None for anything but a file that can be read."""
    try:
        if not os.path.isfile(path):
            return None
        status = os.stat(path)
        return _file_digest(os.path.abspath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


@lru_cache(4096)
def _file_digest(path: str, *stamp: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


# Taken on import, so that it describes the code that runs even if the files are edited meanwhile.
_OWN_SOURCE = digest(
    [
        (path.relative_to(folder).as_posix(), file_digest(path))
        for folder in _OWN_FOLDERS
        for path in sorted(folder.rglob("*.py"))
    ]
)


@cache
def installation() -> str:
    """Stands for Python, wearbench's source and the libraries that it computes with."""
    return digest(sys.version_info[:3], _OWN_SOURCE, [_release(name) for name in _NUMERICAL.values()])


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return [*_OWN_FOLDERS, *(Path(folder).resolve() for folder in folders)]


@lru_cache(4096)
def is_installed(file: str) -> bool:
    """Whether a file belongs to Python, a library or wearbench. A package in editable mode is the user's."""
    real = Path(os.path.realpath(file))
    return any(real.is_relative_to(folder) for folder in _library_folders())


def locate(module: str) -> ModuleSpec | None:
    """Find a module without running it or its parents."""
    if spec := getattr(sys.modules.get(module), "__spec__", None):
        return spec
    parent = module.rpartition(".")[0]
    folders = getattr(locate(parent), "submodule_search_locations", None) if parent else None
    if not module or (parent and not folders):
        return None
    for finder in sys.meta_path:
        with suppress(ImportError, AttributeError, KeyError, ValueError):
            if spec := finder.find_spec(module, folders):
                return spec
    return None


def is_library(module: str) -> bool:
    """Whether a module is known by its version, so that its contents need no look."""
    top = module.partition(".")[0]
    if top == "__main__" or (spec := locate(module) or locate(top)) is None:
        return False
    if spec.has_location:
        return is_installed(str(spec.origin))
    return all(map(is_installed, spec.submodule_search_locations or ()))


def library_digest(module: str) -> str:
    """Stands for the release that a module belongs to, and those of all that it requires."""
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top in _NUMERICAL or top in _PACKAGES:
        return installation()
    spec = locate(top)
    return digest(_releases_behind(top), spec and file_digest(str(spec.origin)))


_providers = cache(metadata.packages_distributions)


@cache
def _releases_behind(package: str) -> list[tuple[str, str]]:
    found: dict[str, str] = {}
    waiting = list(_providers().get(package, ()))
    while waiting:
        if (name := canonicalize_name(waiting.pop())) not in found:
            found[name] = _release(name)
            waiting += _required_by(name)
    return sorted(found.items())


def _required_by(distribution: str) -> Iterator[str]:
    with suppress(metadata.PackageNotFoundError):
        for line in metadata.requires(distribution) or ():
            with suppress(InvalidRequirement):
                needed = Requirement(line)
                if not needed.marker or needed.marker.evaluate({"extra": ""}):
                    yield needed.name


def _release(name: str) -> str:
    """The version, and the installer's hashes of the code, which differ if it was rebuilt under that version."""
    try:
        distribution = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return ""
    record = (distribution.read_text("RECORD") or "").splitlines()
    return digest(distribution.version, sorted(line for line in record if ".py," in line and line[0] != "."))


def absolute(name: str, level: int, package: str | None) -> str:
    """The module that `from ..name import` means inside `package`."""
    try:
        return resolve_name("." * level + name, package)
    except ImportError:
        return name


def source_digests(modules: Iterable[str]) -> dict[str, str | None]:
    """A digest for each of these modules, and for all that the user's among them import, however indirectly."""
    found: dict[str, str | None] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in found or name == "__main__" or (spec := locate(name)) is None:
            continue
        if is_library(name):
            found[name.partition(".")[0]] = library_digest(name)
            continue
        found[name] = file_digest(str(spec.origin))
        waiting += [name.rpartition(".")[0], *_imports(spec)]
    return found


def _imports(spec: ModuleSpec) -> Iterator[str]:
    if not str(spec.origin).endswith(".py"):
        return
    with suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(Path(str(spec.origin)).read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield (base := absolute(node.module or "", node.level, spec.parent))
                yield from (f"{base}.{alias.name}" for alias in node.names)
