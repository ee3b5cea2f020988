"""From names, classes and instances to the estimators of a run."""

import copy
import inspect
import pkgutil
import runpy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks import estimators as package
from benchmarks.estimators.base import Estimator, Regression
from benchmarks.fingerprint.values import fingerprint_of
from generator.config.schema.design import FleetDesign
from generator.support.errors import WearbenchError, suggest

Spec = str | type | Estimator

_FIRST = (
    "cox",
    "cox_lifelines",
    "weibull",
    "linear",
    "log_linear",
    "parametric",
    "frailty",
    "increments",
    "readings",
    "weibull_aft",
    "multinomial",
)


@cache
def built_in() -> list[type[Regression]]:
    modules = [
        import_module(f"{package.__name__}.{found.name}") for found in pkgutil.iter_modules(package.__path__)
    ]
    classes = [
        item
        for module in modules
        for item in vars(module).values()
        if isinstance(item, type)
        and issubclass(item, Regression)
        and item.name
        and item.__module__ == module.__name__
    ]
    return sorted(classes, key=lambda item: _FIRST.index(item.name) if item.name in _FIRST else len(_FIRST))


def name_of(estimator: Estimator) -> str:
    return str(estimator.name or type(estimator).__name__)


@dataclass(frozen=True)
class Lineup:
    """The estimators that a user asked for; None for all that apply.

    Attributes:
        options: Constructor arguments by name.
        tasks: The only sealed tasks to ask. Then "all" stands for the built-in estimators that take one of them.
    """

    specs: Sequence[Spec] | None = None
    terms: str | Sequence[str] = "design"
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    tasks: tuple[str, ...] | None = None

    @classmethod
    def of(
        cls,
        specs: Spec | Sequence[Spec] | None,
        terms: str | Sequence[str],
        options: Mapping[str, Any] | None,
        tasks: tuple[str, ...] | None = None,
        *,
        check: bool = True,
    ) -> "Lineup":
        """Checks every name and option now, before any work. A suite does so once it has added its own tasks."""
        listed = [specs] if isinstance(specs, str | type | Estimator) else specs
        lineup = cls(listed, terms, options or {}, tasks)
        if not isinstance(lineup.options, Mapping):
            raise WearbenchError("options: must be a mapping by estimator, as in options.cox.ties=breslow")
        if not check:
            return lineup
        if lineup.specs is not None and not lineup.specs:
            raise WearbenchError("estimators: the list is empty. Leave it out for all that apply.")
        for name in (name for name, given in lineup.options.items() if not isinstance(given, Mapping)):
            raise WearbenchError(f"options.{name}: must be a mapping, as in options.cox.ties=breslow")
        applied: set[str] = set()
        names = [name_of(candidates[0]) for candidates, _ in lineup._candidates(applied)]
        for name in {name for name in names if names.count(name) > 1}:
            raise WearbenchError(f"estimators: two are named '{name}'. Give each its own name.")
        for name in (name for name in lineup.options if name not in {*applied, *lineup.task_options}):
            if name not in names:
                raise WearbenchError(
                    f"options.{name}: no estimator of this run has that name. {suggest(name, names)}"
                    + (
                        " A task's options need its name in tasks."
                        if name in ("pm_timing", "remaining_life")
                        else ""
                    )
                )
            if lineup.options[name]:
                raise WearbenchError(
                    f"options.{name}: '{name}' is already built, as an instance or from options under its "
                    "class's name. Give all its arguments there."
                )
        return lineup

    def varied(self, swept: Mapping[str, Any]) -> "Lineup":
        """The same, with the values of keys such as `options.cox.ties` laid over its options, and checked."""
        options = {
            name: dict(given) if isinstance(given, Mapping) else given for name, given in self.options.items()
        }
        for key, value in swept.items():
            if len(parts := key.split(".")) != 3 or not isinstance(options.get(parts[1], {}), dict):
                raise WearbenchError(f"{key}: sweep one option of one estimator, as in options.cox.ties")
            options.setdefault(parts[1], {})[parts[2]] = value
        return Lineup.of(self.specs, self.terms, options, self.tasks)

    @property
    def task_options(self) -> dict[str, Mapping[str, Any]]:
        """The options that stand under the name of one of `tasks`."""
        return {name: self.options[name] for name in self.tasks or () if name in self.options}

    @property
    def named(self) -> tuple[str, ...]:
        """The estimators that the user named, and that "all" did not bring in."""
        return tuple(name_of(candidates[0]) for candidates, was_named in self._candidates() if was_named)

    def for_design(self, design: FleetDesign, *, strict: bool = True) -> list[Estimator]:
        """Fresh estimators for one dataset. If `strict`, one that was named must apply."""
        chosen = []
        for candidates, was_named in self._candidates():
            with _no_exit(f"{name_of(candidates[0])}.applies"):
                fitting = [estimator for estimator in candidates if estimator.applies(design.plain())]
            if was_named and strict and not fitting:
                usable = [item.name for item in built_in() if item().applies(design.plain())]
                raise WearbenchError(
                    f"estimators: '{name_of(candidates[0])}' does not apply to this dataset. "
                    f"These do: {', '.join(usable) or 'none'}."
                )
            if was_named or not any(isinstance(e, Regression) and e.repeats_others(design) for e in fitting):
                chosen += fitting[:1]
        return chosen

    def fingerprint(self) -> str:
        """Stands for all that decides the estimates: each estimator's state, code and libraries."""
        return fingerprint_of(self).digest

    def _fingerprinted(self) -> list[Estimator]:
        return [estimator for candidates, _ in self._candidates() for estimator in candidates]

    def _candidates(self, applied: set[str] | None = None) -> list[tuple[list[Estimator], bool]]:
        """For each estimator, its variants for the engines, and whether the user named it.

        `applied` gains each key of `options` that reached a constructor.
        """
        applied = set() if applied is None else applied
        specs = ["all"] if self.specs is None else self.specs
        named = [spec for spec in specs if not (isinstance(spec, str) and spec == "all")]
        defaults = dict.fromkeys(
            item.name for item in built_in() if self._is_implied(item) and item.name not in named
        )
        implied = (
            [(self._build(name, applied), False) for name in defaults] if len(named) < len(specs) else []
        )
        return implied + [(self._build(spec, applied), True) for spec in named]

    def _is_implied(self, item: type[Regression]) -> bool:
        return item.by_default if self.tasks is None else not set(self.tasks).isdisjoint(item.tasks)

    def _build(self, spec: Spec, applied: set[str]) -> list[Estimator]:
        if isinstance(spec, Estimator):
            return [copy.deepcopy(spec)]
        classes: list[Any] = [item for item in built_in() if item.name == spec] or [
            _import(spec) if isinstance(spec, str) else spec
        ]
        if not (isinstance(classes[0], type) and issubclass(classes[0], Estimator)):
            raise WearbenchError(
                f"estimators: {spec!r} is not a subclass of benchmarks.Estimator, or an instance of one"
            )
        return [self._with_options(item, applied) for item in classes]

    def _with_options(self, item: type[Estimator], applied: set[str]) -> Estimator:
        """Options stand under the class's name, or under the one that its constructor sets by default.

        An inherited name may be that of another estimator of the run, so it counts only if the instance keeps it.
        """
        own = vars(item).get("name")
        keys = [key for key in (own, item.__name__) if isinstance(key, str) and key]
        if self._needs_options(item) and isinstance(item.name, str):
            keys.append(item.name)
        if (key := next((key for key in keys if key in self.options), None)) is None:
            plain = self._construct(item, keys[0], {})
            if (key := name_of(plain)) not in self.options:
                return plain
        applied.add(key)
        return self._construct(item, key, self.options[key])

    def _needs_options(self, item: type[Estimator]) -> bool:
        try:
            inspect.signature(item).bind(**self._shared(item))
        except TypeError:
            return True
        return False

    def _shared(self, item: type[Estimator]) -> dict[str, Any]:
        return {"terms": self.terms} if issubclass(item, Regression) else {}

    def _construct(self, item: type[Estimator], name: str, given: Mapping[str, Any]) -> Estimator:
        options = {**self._shared(item), **given}
        signature = inspect.signature(item)
        try:
            signature.bind(**options)
        except TypeError as error:
            unknown = [
                suggest(key, signature.parameters) for key in options if key not in signature.parameters
            ]
            hint = unknown[0] if unknown else f"Give it under the name '{name}'."
            raise WearbenchError(f"options.{name}: {error}. {hint}") from None
        with _no_exit(f"the constructor of {name}"):
            return item(**options)


@contextmanager
def _no_exit(what: str) -> Iterator[None]:
    """Left alone, `sys.exit(0)` would end the run as if it had succeeded."""
    try:
        yield
    except SystemExit as error:
        raise WearbenchError(f"estimators: {what} called sys.exit({error.code!r})") from error


def _import(spec: str) -> Any:
    """`module.Class`, `module:Class` or `path/to/file.py:Class`."""
    where, _, name = spec.rpartition(":" if ":" in spec else ".")
    if not where:
        names = [item.name for item in built_in()]
        raise WearbenchError(
            f"estimators: there is no '{spec}'. {suggest(spec, dict.fromkeys(names))} Name your own as module.Class."
        )
    try:
        found = (
            _run_file(str(Path(where).absolute()), Path(where).read_bytes())
            if where.endswith(".py")
            else vars(import_module(where))
        )
    except (Exception, SystemExit) as error:
        raise WearbenchError(
            f"estimators: cannot import '{where}': {type(error).__name__}: {error}"
        ) from error
    if name not in found:
        classes = [key for key, item in found.items() if isinstance(item, type)]
        raise WearbenchError(f"estimators: '{where}' has no class '{name}'. {suggest(name, classes)}")
    return found[name]


@cache
def _run_file(path: str, content: bytes) -> dict[str, Any]:
    """Once for each `content` that the file has had."""
    return runpy.run_path(path)
