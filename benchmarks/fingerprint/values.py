"""A digest of a value, and of all the code and state that it can reach. It is the same in every process.

Data counts by content, as pickle would take it apart, and never by `repr`. A library's function or class counts
by its name and release. The user's own counts by its bytecode, its attributes, what it closes over, the globals
that it names and the modules that it imports, each of which is followed in turn. Of a user's module, that is
its file, the files that it imports, and the present value of each attribute that any of this code names.
"""

import copyreg
import dis
import hashlib
import io
import os
import random
import sys
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.fingerprint import origins
from benchmarks.fingerprint.origins import digest

_SCALARS = (type(None), type(...), bool, int, float, complex, range)
_SEQUENCES: tuple[type, ...] = (list, tuple, type({}.keys()), type({}.values()), type({}.items()))
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
# Each process seeds these anew, so their state says nothing.
_GLOBAL_STREAMS = (getattr(random.random, "__self__", None), getattr(np.random.normal, "__self__", None))
_BY_NAME = {"globals", "eval", "exec"}  # with these, code can reach a global that it names only in a string
_IMPORTERS = {"import_module", "__import__"}
_ENVIRONMENT = {"environ", "getenv"}
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Fingerprint:
    """`unseen` describes each thing whose state could not be read, so that a change in it would not show."""

    digest: str
    unseen: list[str]


def fingerprint_of(value: Any) -> Fingerprint:
    """An object with a method `_fingerprinted` counts as what that returns."""
    walk = _Walk()
    return Fingerprint(digest(walk.visit(value), walk.surroundings()), sorted(walk.unseen))


def code_of(function: Any) -> str:
    """Stands for all that decides what a callable returns."""
    return fingerprint_of(function).digest


class _Walk:
    def __init__(self) -> None:
        self.unseen: set[str] = set()
        self._seen: dict[int, tuple[Any, str]] = {}  # holds each value, or its id could be reused
        self._names: set[str] = set()  # in the user's code, or in any string
        self._texts: set[str] = set()
        self._modules: set[str] = set()
        self._namespaces: dict[int, Mapping[str, Any]] = {}

    def visit(self, value: Any) -> str:
        if type(value) is str and len(value) <= _LONGEST_NAME:
            self._names.add(value)
            self._texts.add(value)
        if type(value) in (*_SCALARS, str):
            return hex(value) if type(value) is int else repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"cycle {type(value).__name__}"
            try:
                parts = self._parts(value)
            except Exception:  # taking an object apart runs its own code
                self.unseen.add(f"an object of type {type(value).__name__}")
                parts = "unseen"
            self._seen[id(value)] = value, digest(None if parts is None else type(value).__name__, parts)
        return self._seen[id(value)][1]

    def surroundings(self) -> list[Any]:
        """The modules and environment variables that were reached. A value in one may lead to more."""
        found: dict[tuple[int, str], tuple[str, str, str]] = {}
        size = None
        while size != (size := (len(found), len(self._names), len(self._namespaces))):
            for key, space in list(self._namespaces.items()):
                for name in sorted(self._names & space.keys()):
                    if not _is_special(name):
                        found[key, name] = str(space.get("__name__")), name, self.visit(space[name])
        if self._names & _IMPORTERS:  # any string may name a module
            self._modules |= {text for text in self._texts if all(map(str.isidentifier, text.split(".")))}
        variables = self._names & os.environ.keys() if self._names & _ENVIRONMENT else ()
        return [
            sorted(found.values()),
            sorted(origins.source_digests(self._modules).items()),
            [(name, os.environ[name]) for name in sorted(variables)],
        ]

    def _all(self, *values: Any) -> list[str]:
        return [self.visit(value) for value in values]

    def _parts(self, value: Any) -> Any:
        kind = type(value)
        if kind in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if kind in _SEQUENCES:
            return self._all(*value)
        if kind in (dict, MappingProxyType):
            return [self._all(*item) for item in list(value.items())]
        if isinstance(value, set | frozenset):
            return self.visit(kind), sorted(self._all(*value))
        if kind in (np.ndarray, np.memmap, np.recarray):
            return self._array(value)
        if kind is pd.DataFrame:
            return self._all(value.columns, value.index, value.attrs, *(item for _, item in value.items()))
        if kind is pd.Series:
            plain = isinstance(value.dtype, np.dtype)
            return self._all(value.name, value.index, value.to_numpy() if plain else value.array)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if kind is FunctionType:
            return self._function(value)
        if kind is CodeType:
            return self._code(value)
        if isinstance(value, weakref.ref):
            return self.visit(value())
        if kind is MethodType:
            return self._all(value.__func__, value.__self__)
        if isinstance(value, staticmethod | classmethod):
            return self.visit(value.__func__)
        if isinstance(value, property):
            return self._all(value.fget, value.fset)
        if isinstance(value, cached_property):
            return self.visit(value.func)
        return None if _holds_no_input(value) else (self.visit(kind), self._state(value))

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype.names:  # field by field, since the padding between them is arbitrary
            return [(name, self._array(array[name])) for name in array.dtype.names]
        if array.dtype.kind in "OT":
            return array.shape, self._all(*array.flat)
        content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        return array.shape, array.dtype.str, hashlib.sha256(content.data).hexdigest()

    def _state(self, value: Any) -> Any:
        kind = type(value)
        if hasattr(kind, "_fingerprinted"):
            return self.visit(value._fingerprinted())
        if value is os.environ:
            self._names |= _ENVIRONMENT
            return None
        if kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self._all(value.py_func, getattr(value, "targetoptions", None))
        reducer: Any = copyreg.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):  # pickled by name, as a function under `functools.cache` is
            self._modules.add(module := getattr(value, "__module__", None) or kind.__module__)
            return module, reduced, self.visit(getattr(value, "__wrapped__", None))
        return self._all(*(list(part) if isinstance(part, Iterator) else part for part in reduced))

    def _module(self, module: ModuleType) -> str:
        self._modules.add(module.__name__)
        if not origins.is_library(module.__name__):
            self._namespaces[id(vars(module))] = vars(module)
        return module.__name__

    def _is_from_library(self, item: Any, module: str) -> bool:
        """Whether a library offers this very function or class under its name."""
        self._modules.add(module)
        found: Any = sys.modules.get(module)
        for name in item.__qualname__.split("."):
            found = getattr(found, name, None)
        return getattr(found, "__func__", found) is item and origins.is_library(module)

    def _class(self, item: type) -> Any:
        module = str(item.__module__)
        if self._is_from_library(item, module) or _is_compiled(item):
            return module, item.__qualname__
        members = {
            name: member
            for name, member in vars(item).items()
            if name != "_abc_impl"
            and (not _is_special(name) or isinstance(member, FunctionType | classmethod | staticmethod))
        }
        return item.__qualname__, self._all(type(item), item.__bases__, members)

    def _function(self, function: FunctionType) -> Any:
        space, code = function.__globals__, function.__code__
        module = str(space.get("__name__"))
        if self._is_from_library(function, module):
            return module, function.__qualname__
        own = self._all(function.__defaults__, function.__kwdefaults__, vars(function), [*_cells(function)])
        if origins.is_library(module):  # made by a library, as a decorator's wrapper is
            return module, code.co_qualname, own
        # A file that was run by its path is no module. Of a script, only the code that is reached counts.
        file = origins.file_digest(code.co_filename) if module == "<run_path>" else None
        read: dict[str, Any] = {}
        for inner in _nested(code):
            self._names.update(inner.co_names)
            if _BY_NAME.intersection(inner.co_names):
                self._namespaces[id(space)] = space
            steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
            for at, step in enumerate(steps):
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in space:
                    read[step.argval] = space[step.argval]
                elif step.opname == "IMPORT_NAME":
                    level, members = steps[at - 2].argval, steps[at - 1].argval
                    base = origins.absolute(step.argval, level, space.get("__package__"))
                    for name in (base, *(f"{base}.{member}" for member in members or ())):
                        self._import(name)
        return file, own, self._all(code, read)

    def _code(self, code: CodeType) -> Any:
        """Without line numbers, which a comment would move."""
        arguments = code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames
        return code.co_code, code.co_exceptiontable, code.co_names, arguments, self.visit(code.co_consts)

    def _import(self, name: str) -> None:
        """The user's module is loaded now, so that it counts alike before and after a first `fit` loads it."""
        self._modules.add(name)
        if origins.locate(name) and not origins.is_library(name):
            with suppress(Exception, SystemExit):  # the estimator will meet this too, and report it
                import_module(name)
        while name:
            if name in sys.modules and not origins.is_library(name):
                self._module(sys.modules[name])
            name = name.rpartition(".")[0]


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_compiled(item: type) -> bool:
    """Whether a class is written in C, so that its attributes cannot be set."""
    return bool(item.__flags__ & 1 << 8)


def _holds_no_input(value: Any) -> bool:
    if isinstance(value, io.IOBase):
        return value is sys.stdout or value is sys.stderr or value.closed or not value.readable()
    return isinstance(value, _LOCKS) or any(value is stream for stream in _GLOBAL_STREAMS)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _cells(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            yield cell.cell_contents
