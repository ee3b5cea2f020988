"""How covariates act."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from generator.config.schema.base import Term, covariate_of
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

Values = Mapping[str, Array]


class LazyValues(Values):
    """Covariate values that are looked up when first read."""

    def __init__(self, names: Iterable[str], fetch: Callable[[str], Array]) -> None:
        self._found: dict[str, Array | None] = dict.fromkeys(names)
        self._fetch = fetch

    def __getitem__(self, name: str) -> Array:
        found = self._found[name]
        if found is None:
            found = self._found[name] = self._fetch(name)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)


def select(values: Values, rows: Array) -> Values:
    return LazyValues(values, lambda name: values[name][rows])


def covariates_in(terms: Iterable[str]) -> set[str]:
    """Those that the keys of a model's effects read."""
    return set(map(covariate_of, terms))


def term_values(term: str, z: Values) -> Array:
    """What an effect multiplies: a numeric covariate, or a category's indicator."""
    return np.equal(z[term.covariate], term.code) * 1.0 if isinstance(term, Term) else z[term]


def linear(effects: Mapping[str, float], z: Values) -> Any:
    """effects·z, summed by name so that the order in the config does not reach the last digit."""
    total: Any = 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for name in sorted(effects):
            total = total + effects[name] * term_values(name, z)
    return total


def multiplier(effects: Mapping[str, float], z: Values, key: str) -> Any:
    """exp(effects·z) for the effects at `model.<key>`."""
    exponent = linear(effects, z)
    if not (highest := np.max(exponent, initial=0.0)) < 700:
        raise WearbenchError(
            f"model.{key}: exp(effects·z) overflows, with effects·z = {highest:g}. "
            f"Use smaller effects, or rescale or cap the covariates ({', '.join(effects)})."
        )
    return np.exp(exponent)
