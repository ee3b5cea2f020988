"""True lives and references, kept on disk so that a dataset's are computed once.

An entry is a file of plain arrays, named by a hash of the dataset's content, the function and its arguments
(so the questions, the random stream and the task's options), wearbench's code and the numerical libraries.
Whatever goes wrong with the folder, the arrays are computed instead. No model is handed an entry or its path.
"""

import hashlib
import os
import platform
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import pyarrow as pa

import generator
from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from generator.config.schema.keys import leaves, named_files
from generator.dataset.dataset import Dataset
from generator.dataset.split import Split

Function = TypeVar("Function", bound=Callable[..., Any])

MOST_BYTES = 2**30
_LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scipy")
_PREFIX = "wearbench-truth-"  # nothing else in the folder is ever deleted
_IMPORTED = time.time()
_admitted: WeakKeyDictionary[Dataset, str] = WeakKeyDictionary()


def folder() -> Path | None:
    """`WEARBENCH_CACHE` names it, or is `off`. By default it is in the user's cache directory."""
    if given := os.environ.get("WEARBENCH_CACHE"):
        return None if given.lower() in ("off", "0", "false") else Path(os.path.expanduser(given))
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    root = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual))
    return root / "wearbench" if root.is_absolute() else None


def admit(dataset: Dataset) -> None:
    """Keep what is computed of this dataset. One on disk must be verified: its manifest stands for its files.

    A config that calls Python, or names a file outside the dataset, may change unseen, and is not admitted.
    """
    _admitted.pop(dataset, None)
    if not (place := folder()) or not dataset._has_truth or dataset._manifest["callables"] or not _code():
        return
    content = hashlib.sha256(repr((_code(), dataset._manifest)).encode())
    if dataset.path:
        if place.resolve().is_relative_to(dataset.path.resolve()):
            return
    else:
        config = dataset.config
        if any(file for _, file in named_files(config)) or any(callable(v) for _, v in leaves(config)):
            return
        for name, part in dataset._memory.items():
            content.update(name.encode() + _bytes(part))
    _admitted[dataset.complete()] = f"{content.hexdigest()} complete"
    _admitted[dataset] = content.hexdigest()


def remembered(function: Function) -> Function:
    """For a function that gives a tuple of arrays, and takes a `Split` and all else that decides them.

    A random stream among its arguments must not be drawn from again, since a hit does not advance it.
    """

    @wraps(function)
    def recall(*given: Any, **named: Any) -> Any:
        split = next(item for item in (*given, *named.values()) if isinstance(item, Split))
        if split.dataset not in _admitted or not (place := folder()):
            return function(*given, **named)
        parts = function.__module__, function.__qualname__, *given, *named, *named.values()
        key = hashlib.sha256(b"".join(hashlib.sha256(_bytes(part)).digest() for part in parts)).hexdigest()
        path = place / f"{_PREFIX}{key}.npz"
        if (arrays := _read(path)) is None:
            arrays = function(*given, **named)
            with suppress(OSError):
                _write(path, arrays)
        return arrays

    return cast(Function, recall)


def _bytes(value: Any) -> bytes:
    match value:
        case Split():
            value = _admitted[value.dataset], value.name
        case History():  # its tables follow from the split and the questions
            return _bytes(value.questions)
        case Observed():  # a piece of the split
            return _bytes(value.table("machines", ["machine_id"]))
        case _ if is_dataclass(value):
            return _bytes(vars(value))
        case dict():
            value = [(key, hashlib.sha256(_bytes(item)).hexdigest()) for key, item in value.items()]
        case pd.DataFrame():
            return repr(list(value)).encode() + pd.util.hash_pandas_object(value).to_numpy().tobytes()
        case np.ndarray():
            return repr((value.dtype, value.shape)).encode() + value.tobytes()
        case np.random.Generator():
            value = value.bit_generator.state, value.bit_generator.seed_seq
        case pa.Table():
            with pa.ipc.new_stream(sink := pa.BufferOutputStream(), value.schema) as writer:
                writer.write_table(value)
            return hashlib.sha256(sink.getvalue()).digest()
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        return repr(value).encode()


@cache
def _code() -> str:
    """Empty if a source file has changed since it was imported, for then it may not be what runs."""
    roots = Path(generator.__file__).parent, Path(__file__).parents[1]
    files = [file for root in roots for file in sorted(root.rglob("*.py"))]
    try:
        if not files or any(file.stat().st_mtime > _IMPORTED for file in files):
            return ""
        source = hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
        return repr((source, sys.version, platform.machine(), [version(name) for name in _LIBRARIES]))
    except (OSError, ImportError):
        return ""


def _read(path: Path) -> tuple[Any, ...] | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = tuple(stored[f"arr_{index}"] for index in range(int(stored[path.stem])))
    except Exception:  # absent, or damaged in any way: each array has a checksum
        return None
    with suppress(OSError):
        os.utime(path)
    return arrays


def _write(path: Path, arrays: tuple[Any, ...]) -> None:
    """An entry holds its own name, with the number of its arrays. Those longest unused make room for it."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(prefix=_PREFIX, dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            count: dict[str, Any] = {path.stem: len(arrays)}
            np.savez(file, *arrays, **count)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
    entries, total = {entry: entry.stat() for entry in path.parent.glob(f"{_PREFIX}*")}, 0
    for entry in sorted(entries, key=lambda entry: -entries[entry].st_mtime_ns):
        if (total := total + entries[entry].st_size) > MOST_BYTES:
            entry.unlink(missing_ok=True)
