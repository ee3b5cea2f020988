"""Categorical covariates. Configs and tables name a category; engines hold its code, which counts from 0.

When a model is checked, `bind` gives the codes to whatever reads a covariate: effects, formulas and callables.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from generator.config.schema.base import BadKey, Parsed, Section, Term
from generator.config.schema.formula import Formula, FormulaText
from generator.support.errors import suggest

CategoriesByName = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class ReadsText(Parsed):
    """A user's callable, to be shown the categories by name."""

    function: Callable[..., Any]
    categories: CategoriesByName

    def __call__(self, state: Any) -> Any:
        return self.function(state)

    def written(self) -> Any:
        return self.function


def bind(node: Any, categories: CategoriesByName, path: str = "") -> None:
    """Change the effects and callables in and below a section, in place."""
    fields = vars(node) if isinstance(node, Section) else node
    for key, value in fields.items():
        if key == "effects" and isinstance(node, Section):
            _bind_effects(value, categories, f"{path}effects")
        elif isinstance(value, Section | dict):
            bind(value, categories, f"{path}{key}.")
        elif callable(value):
            fields[key] = ReadsText(value.function if isinstance(value, ReadsText) else value, categories)


def _bind_effects(effects: dict[str, Any], categories: CategoriesByName, path: str) -> None:
    bound: dict[str, Any] = {}
    for key, size in effects.items():
        if isinstance(size, dict):  # the effects on one parameter
            _bind_effects(size, categories, f"{path}.{key}")
        elif owners := [name for name in categories if f"{key}.".startswith(f"{name}.")]:
            name = owners[0]
            _check_effect(f"{path}.{key}", name, key[len(name) + 1 :], categories[name])
            for code, category in enumerate(categories[name][1:], 1):
                bound.setdefault(Term.of(name, category, code), 0.0)
        bound[key] = size
    effects.clear()
    effects.update(bound)


def _check_effect(key: str, name: str, category: str, known: tuple[str, ...]) -> None:
    if not category:
        raise BadKey(key, f"'{name}' has categories, so its effect is a map such as {{{known[1]}: 0.4}}")
    if category == known[0]:
        raise BadKey(
            key, f"'{category}' is the first category, and so the reference. It has no effect: leave it out."
        )
    if category not in known:
        raise BadKey(key, f"'{name}' has no category '{category}'. {suggest(category, known[1:])}")


def bound_formula(key: str, text: str, categories: CategoriesByName) -> str:
    """The formula at `key`, which may only compare a categorical covariate with one of its categories."""
    formula = Formula(text)
    for name in sorted(formula.as_numbers & categories.keys()):
        example = f'{name} == "{categories[name][1]}"'
        raise BadKey(key, f"'{name}' has categories, and is no number. Compare it, as in {example}.")
    for name, category in formula.compared:
        if name not in categories:
            raise BadKey(key, f"'{name}' is a number, and cannot be compared with the text '{category}'")
        if category not in categories[name]:
            raise BadKey(key, f"'{name}' has no category '{category}'. {suggest(category, categories[name])}")
    return FormulaText.of(text, categories) if formula.compared else text
