"""What is hidden in a new time-based machine, given only its horizon and observed fixed covariates.

Each draw behind a hidden covariate gets an axis of a grid. An observed covariate or a horizon that is a formula
of hidden ones weighs the nodes. The grid is refined until the means that decide costs stop changing.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.filtering.base import Intractable
from benchmarks.filtering.priors import Grid, grid, log_equal, log_seen, of_machine
from benchmarks.filtering.tbm_unknowns import formula, reads
from generator.internal.basics import Array
from generator.internal.configs import TbmModel
from generator.internal.laws import distributions
from generator.internal.plans import SHARES, Mixture, Prospects, fixed_factor, fixed_that_cost

_POINTS = 32  # on each axis, before it is refined
_MOST_NODES, _CELLS_AT_ONCE = 2**15, 2**20
_SETTLED = 2e-3  # the relative change in a mean from a grid half as fine
_FAR, _MOST_FAR = np.exp(-12.5), 0.03  # the weight of a node beyond 5 sd; such nodes' share of the failures

Laws = Mapping[str, Any]  # by config key: a distribution, or an array with each machine's own number


def posterior(model: TbmModel, questions: pd.DataFrame, place: Array) -> Iterator[tuple[Array, Prospects]]:
    """Rows of `questions`, and those machines as one sees them who knows `model` but no table of the truth."""
    hidden = _hidden_that_matter(model)
    for rows, laws in _alike(_sources(model, hidden), place):
        seen = {str(name): questions[name].to_numpy()[rows, None] for name in questions}
        for part, covariates in _refined(model, hidden, seen, laws, np.arange(len(rows)), _POINTS):
            shares = {key: _share(key, laws[key], part) for key in SHARES}
            yield rows[part], Prospects(place[rows[part]], seen["horizon"][part, 0], covariates, shares)


def hides_something(model: TbmModel) -> bool:
    """Whether costs depend on something that is drawn for each machine, and that its question does not show."""
    sources = _sources(model, []).values()
    drawn = any(isinstance(leaf, distributions.Distribution) for s in sources for leaf in _options(s))
    return drawn or any(model.covariates[name].hidden for name in fixed_that_cost(model))


def _options(source: Any) -> list[Any]:
    if isinstance(source, distributions.ByMachine):
        return [source.default, *source.machines.values()]
    return source if isinstance(source, list) else [source]


def _hidden_that_matter(model: TbmModel) -> list[str]:
    """Those that bear on costs, and those tied to them by a formula or by anything in a question."""
    specs = {name: spec for name, spec in model.covariates.items() if spec.kind == "fixed"}
    hidden = {name for name, spec in specs.items() if spec.hidden}
    found = hidden.intersection(fixed_that_cost(model))
    ties = [formula(model.horizon).names] if isinstance(model.horizon, str) else []
    for name in reversed(specs):
        if name not in hidden or name in found or any(name in tie for tie in ties):
            ties.append({name, *reads(model, name)})
    while more := {name for tie in ties if tie & found for name in tie & hidden} - found:
        found |= more
    for name, spec in specs.items():
        if callable(getattr(spec, "value", None)):
            if name in found:
                raise Intractable(
                    f"the hidden covariate '{name}' comes from a callable, whose law is not known"
                )
            if name not in hidden and (shown := found & reads(model, name)):
                raise Intractable(f"the callable of '{name}' may tell of the hidden covariate '{min(shown)}'")
    return [name for name in specs if name in found]


def _sources(model: TbmModel, hidden: list[str]) -> dict[str, Any]:
    """What is drawn for each machine, by config key."""
    sources: dict[str, Any] = {
        "pm.restoration": 0.0 if model.pm.rule else model.pm.restoration,
        "minor.restoration": model.minor.restoration if model.minor else 0.0,
    }
    for name in hidden:
        if not isinstance(value := getattr(model.covariates[name], "value", ""), str):
            sources[f"covariates.{name}"] = value
        if sd := model.covariates[name].noise_sd:
            sources[f"covariates.{name}.noise_sd"] = distributions.Normal(mean=0.0, sd=sd)
    return sources


def _alike(sources: Mapping[str, Any], place: Array) -> Iterator[tuple[Array, Laws]]:
    """The groups of machines that share their distributions, which a config may give machine by machine."""
    own = [[of_machine(source, one) for source in sources.values()] for one in place.tolist()]
    groups = defaultdict(list)
    for row, laws in enumerate(own):
        groups[tuple(None if isinstance(law, float) else id(law) for law in laws)].append(row)
    for rows in groups.values():
        columns = zip(sources, zip(*(own[row] for row in rows), strict=True), strict=True)
        yield (
            np.array(rows),
            {key: np.array(laws) if isinstance(laws[0], float) else laws[0] for key, laws in columns},
        )


def _share(key: str, law: Any, rows: Array) -> Mixture:
    if isinstance(law, np.ndarray):
        return Mixture.certain({key: law[rows]}, len(rows))
    values, weights, _ = grid(law, _POINTS)
    shape = len(rows), len(values)
    return Mixture({key: np.broadcast_to(np.clip(values, 0, 1), shape)}, np.broadcast_to(weights, shape))


def _refined(
    model: TbmModel, hidden: list[str], seen: Mapping[str, Array], laws: Laws, rows: Array, points: int
) -> Iterator[tuple[Array, Mixture]]:
    """The covariates of `rows`, in parts, each on a grid of at least `points` that is fine enough for it."""
    drawn = {key: law for key, law in laws.items() if key not in SHARES and not isinstance(law, np.ndarray)}
    fine, coarse = ({key: grid(law, size) for key, law in drawn.items()} for size in (points, points // 2))
    if (nodes := prod(len(axis.values) for axis in fine.values())) > _MOST_NODES:
        if points == _POINTS:
            raise Intractable(f"a grid over {', '.join(drawn)} would be too large")
        raise Intractable(f"a question pins down {', '.join(drawn)} more tightly than a grid can follow")
    size = _CELLS_AT_ONCE // max(nodes, _POINTS)
    for part in (rows[start : start + size] for start in range(0, len(rows), size)):
        known = {name: values[part] for name, values in seen.items()}
        known |= {key: law[part, None] for key, law in laws.items() if isinstance(law, np.ndarray)}
        (mixture, far), (rough, _) = (_weighed(model, hidden, known, axes) for axes in (fine, coarse))
        _check_tails(model, mixture, far)
        settled = np.isfinite(mixture.weights).all(axis=1)
        if any(axis.continuous.any() for axis in fine.values()):
            settled &= _agree(model, hidden, mixture, rough)
        elif not settled.all():
            raise Intractable("a machine's question is impossible under the stated model")
        if settled.any():
            yield part[settled], mixture.of(np.flatnonzero(settled))
        if not settled.all():
            yield from _refined(model, hidden, seen, laws, part[~settled], 2 * points)


def _weighed(
    model: TbmModel, hidden: list[str], known: Mapping[str, Array], axes: Mapping[str, Grid]
) -> tuple[Mixture, Array]:
    """The posterior on a grid, with NaN weights where no node fits; and which nodes lie far out in a tail."""
    nodes = np.indices([len(axis.values) for axis in axes.values()]).reshape(len(axes), -1 if axes else 1)
    z, log_weights = dict(known), np.zeros((len(known["horizon"]), nodes.shape[1]))
    far = np.full(nodes.shape[1], False)
    for (key, axis), node in zip(axes.items(), nodes, strict=True):
        z[key] = axis.values[None, node]
        log_weights += np.log(axis.weights[node])
        far |= axis.weights[node] < _FAR * axis.weights.max()
    with np.errstate(all="ignore"):
        for name, spec in model.covariates.items():
            source = getattr(spec, "value", None)
            if name in hidden:
                value = formula(source)(z) if isinstance(source, str) else z[f"covariates.{name}"]
                value = value + z.get(f"covariates.{name}.noise_sd", 0.0)
                if spec.min is not None or spec.max is not None:
                    value = np.clip(value, spec.min, spec.max)
                log_weights += np.where(np.isfinite(value), 0.0, -np.inf)  # the engine refuses such a machine
                z[name] = np.where(np.isfinite(value), value, 0.0)
            elif name in known and isinstance(source, str) and not formula(source).names.isdisjoint(hidden):
                log_weights += log_seen(spec, known[name], formula(source)(z))
        if isinstance(model.horizon, str) and not formula(model.horizon).names.isdisjoint(hidden):
            log_weights += log_equal(known["horizon"], formula(model.horizon)(z))
        log_weights[np.isnan(log_weights)] = -np.inf
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
    return Mixture(
        {name: np.broadcast_to(z[name], weights.shape) for name in fixed_that_cost(model)}, weights
    ), far


def _factors(model: TbmModel, z: Mixture) -> list[Array]:
    return [fixed_factor(risk, z) for risk in model.risks.values()]


def _agree(model: TbmModel, hidden: list[str], fine: Mixture, coarse: Mixture) -> Array:
    """For each machine, whether two grids give the same mean intensities and hidden covariates."""
    pairs = [*zip(_factors(model, fine), _factors(model, coarse), strict=True)]
    pairs += [(fine.values[name], coarse.values[name]) for name in hidden if name in fine.values]
    changes = [np.abs(fine.mean(a) - coarse.mean(b)) <= _SETTLED * fine.mean(np.abs(a)) for a, b in pairs]
    return np.all([np.isfinite(coarse.weights).all(axis=1), *changes], axis=0)


def _check_tails(model: TbmModel, z: Mixture, far: Array) -> None:
    for factor in _factors(model, z):
        if (z.mean(factor * far) > _MOST_FAR * z.mean(factor)).any():
            raise Intractable(
                "the mean intensity rests on the far tail of a hidden covariate, and may be infinite"
            )
