"""The posterior of a new machine's hidden covariates, by quadrature on a grid.

    p(hidden | horizon, observed fixed covariates) ∝ p(hidden) · p(horizon, observed | hidden)

Each draw behind a hidden covariate gets an axis of a grid. A covariate that shows hidden ones with noise weighs
the nodes. One without noise, or a horizon, confines them, as `settings` describes. The grid is refined until the
means that decide costs stop changing.

That is when mean intensities change by less than 0.2 %.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.oracle.pm_count.expected_cost import Mixture, Prospects, fixed_factor, fixed_that_cost
from benchmarks.oracle.priors import Grid, Intractable, grid, log_seen, of_machine
from benchmarks.oracle.settings import InformativeSettings, draws_behind, formula, from_draws, tied_to
from benchmarks.oracle.tbm.unknowns import check_callables, reads
from generator.config.schema import distributions
from generator.config.schema.formula import FormulaText
from generator.config.schema.tbm import TbmModel
from generator.dataset.futures import coded
from generator.support.arrays import Array

_POINTS = 32  # on each axis, before it is refined
_STEPPED_NODES, _MOST_NODES, _CELLS_AT_ONCE = 2**13, 2**15, 2**20
_SETTLED = 2e-3  # the relative change in a mean from a grid half as fine
_FAR, _MOST_FAR = (
    np.exp(-12.5),
    0.03,
)  # the weight of a node beyond 5 sd; such nodes' fraction of the failures

Priors = Mapping[str, Any]  # by config key: a distribution, or an array with each machine's own number


def posterior(model: TbmModel, questions: pd.DataFrame, first_id: int) -> Iterator[tuple[Array, Prospects]]:
    """Rows of `questions`, and those machines as one sees them who knows `model` but no table of the truth."""
    hidden, place = _hidden_that_matter(model), questions["machine_id"].to_numpy() - first_id
    exact = InformativeSettings(model, hidden, questions, first_id, _shown_exactly(model))
    questions = coded(model, questions)
    sources = _restorations(model) | draws_behind(model.covariates, hidden) | exact.priors
    for rows, priors in _alike(sources, place):
        seen = {str(name): questions[name].to_numpy()[rows] for name in questions}
        group = _Group(model, hidden, exact, place[rows], seen, priors)
        for part, covariates in group.refined(np.arange(len(rows)), group.first_points()):
            restorations = {key: _restoration(key, priors[key], part) for key in _restorations(model)}
            yield rows[part], Prospects(place[rows[part]], seen["horizon"][part], covariates, restorations)


def hides_something(model: TbmModel) -> bool:
    """Whether costs depend on something that is drawn for each machine, and that its question does not show."""
    return draws_restorations(model) or any(model.covariates[name].hidden for name in fixed_that_cost(model))


def draws_restorations(model: TbmModel) -> bool:
    sources = _restorations(model).values()
    return any(isinstance(leaf, distributions.Distribution) for s in sources for leaf in _options(s))


def _options(source: Any) -> list[Any]:
    if isinstance(source, distributions.ByMachine):
        return [source.default, *source.machines.values()]
    return source if isinstance(source, list) else [source]


def _hidden_that_matter(model: TbmModel) -> list[str]:
    """Those that bear on costs, and those tied to them by a formula or by anything in a question."""
    specs = {name: spec for name, spec in model.covariates.items() if spec.kind == "fixed"}
    hidden = {name for name, spec in specs.items() if spec.hidden}
    acting = hidden.intersection(fixed_that_cost(model))
    ties = [formula(model.horizon).names] if isinstance(model.horizon, str) else []
    for name in reversed(specs):
        if name not in hidden or name in acting or any(name in tie for tie in ties):
            ties.append({name, *reads(model, name)})
    found = tied_to(acting, ties, hidden)
    check_callables(model, [name for name in specs if name in found or name not in hidden], found)
    return [name for name in specs if name in found]


def _shown_exactly(model: TbmModel) -> dict[str, str]:
    """The columns of a question that are formulas without noise."""
    texts = {"horizon": model.horizon} if isinstance(model.horizon, str) else {}
    for name, spec in model.covariates.items():
        text = getattr(spec, "value", None)
        if spec.kind == "fixed" and isinstance(text, str) and not (spec.hidden or spec.noise_sd):
            for function, limit in (("max", spec.min), ("min", spec.max)):
                text = text if limit is None else f"{function}({limit!r}, {text})"
            texts[name] = FormulaText.of(text, model.categories)
    return texts


def _restorations(model: TbmModel) -> dict[str, Any]:
    """The restorations, by config key."""
    return {
        "pm.restoration": 0.0 if model.pm.rule else model.pm.restoration,
        **{f"{path}.restoration": repair for path, repair in model.virtual_ages.items()},
    }


def _alike(sources: Mapping[str, Any], place: Array) -> Iterator[tuple[Array, Priors]]:
    """The groups of machines that share their distributions, which a config may give machine by machine."""
    own = [[of_machine(source, one) for source in sources.values()] for one in place.tolist()]
    groups = defaultdict(list)
    for row, priors in enumerate(own):
        groups[tuple(None if isinstance(prior, float) else id(prior) for prior in priors)].append(row)
    for rows in groups.values():
        columns = zip(sources, zip(*(own[row] for row in rows), strict=True), strict=True)
        yield (
            np.array(rows),
            {key: np.array(priors) if isinstance(priors[0], float) else priors[0] for key, priors in columns},
        )


def _restoration(key: str, prior: Any, rows: Array) -> Mixture:
    if isinstance(prior, np.ndarray):
        return Mixture.certain({key: prior[rows]}, len(rows))
    values, weights, _ = grid(prior, _POINTS)
    shape = len(rows), len(values)
    return Mixture({key: np.broadcast_to(np.clip(values, 0, 1), shape)}, np.broadcast_to(weights, shape))


@dataclass(frozen=True)
class _Group:
    """Machines that share their distributions. `place` and the columns of `seen` have an item for each."""

    model: TbmModel
    hidden: list[str]
    exact: InformativeSettings
    place: Array
    seen: Mapping[str, Array]
    priors: Priors

    def first_points(self) -> int:
        """Where nodes are only accepted or rejected, two coarse grids may agree by chance and both be wrong."""
        refinable = any(axis.continuous.any() for axis in self._axes(_POINTS).values())
        points = _POINTS
        while refinable and self.exact.without_pivot and _nodes(self._axes(2 * points)) <= _STEPPED_NODES:
            points *= 2
        return points

    def _axes(self, points: int) -> dict[str, Grid]:
        drawn = (
            key
            for key, prior in self.priors.items()
            if key not in _restorations(self.model) and not isinstance(prior, np.ndarray)
        )
        return {key: grid(self.priors[key], points) for key in drawn}

    def refined(self, rows: Array, points: int) -> Iterator[tuple[Array, Mixture]]:
        """The covariates of `rows`, in parts, each on a grid of at least `points` that is fine enough for it."""
        fine, coarse = self._axes(points), self._axes(points // 2)
        if (nodes := _nodes(fine)) > _MOST_NODES:
            if points == _POINTS:
                raise Intractable(f"a grid over {', '.join(fine)} would be too large")
            raise Intractable(f"a question pins down {', '.join(fine)} more tightly than a grid can follow")
        size = _CELLS_AT_ONCE // max(nodes, _POINTS)
        for part in (rows[start : start + size] for start in range(0, len(rows), size)):
            (mixture, far), (rough, _) = (self._weighted(part, axes) for axes in (fine, coarse))
            _check_tails(self.model, mixture, far)
            settled = np.isfinite(mixture.weights).all(axis=1)
            if any(axis.continuous.any() for axis in fine.values()):
                settled &= _agree(self.model, self.hidden, mixture, rough)
            elif not settled.all():
                raise Intractable("a machine's question is impossible under the stated model")
            if settled.any():
                yield part[settled], mixture.of(np.flatnonzero(settled))
            if not settled.all():
                yield from self.refined(part[~settled], 2 * points)

    def _weighted(self, rows: Array, axes: Mapping[str, Grid]) -> tuple[Mixture, Array]:
        """The posterior on a grid, with NaN weights where no node fits; and which nodes lie far out in a tail."""
        # The machines and each draw have a dimension of their own, so a formula runs only along those that it reads.
        own, *nodes = np.ix_(rows, *(np.arange(len(axis.values)) for axis in axes.values()))
        log_weights = np.zeros((len(rows), *(node.size for node in nodes)))
        far = np.full(log_weights.shape, False)
        seen = {name: values[own] for name, values in self.seen.items()}
        draws = {key: prior[own] for key, prior in self.priors.items() if isinstance(prior, np.ndarray)}
        for (key, axis), node in zip(axes.items(), nodes, strict=True):
            draws[key] = axis.values[node]
            log_weights += np.log(axis.weights[node])
            far |= axis.weights[node] < _FAR * axis.weights.max()

        def flat(values: Array) -> Array:
            return np.broadcast_to(values, log_weights.shape).reshape(len(rows), -1)

        with np.errstate(all="ignore"):
            draws, of_exact = self.exact.given(draws, self.place[own])
            z = from_draws(self.model.covariates, self.hidden, draws, seen)
            log_weights += of_exact + self._log_likelihood(z)
            logs = flat(np.where(np.isnan(log_weights), -np.inf, log_weights))
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
        values = {
            name: flat(np.where(np.isfinite(z[name]), z[name], 0.0)) for name in fixed_that_cost(self.model)
        }
        return Mixture(values, weights), flat(far)

    def _log_likelihood(self, z: Mapping[str, Array]) -> Any:
        """Of the covariates that are seen with noise. The engine refuses a machine whose hidden ones are not finite."""
        total = sum(np.where(np.isfinite(z[name]), 0.0, -np.inf) for name in self.hidden)
        for name, spec in self.model.covariates.items():
            source = getattr(spec, "value", None)
            if (
                name in self.seen
                and spec.noise_sd
                and isinstance(source, str)
                and formula(source).names.intersection(self.hidden)
            ):
                total = total + log_seen(spec, z[name], formula(source)(z))
        return total


def _nodes(axes: Mapping[str, Grid]) -> int:
    return prod(len(axis.values) for axis in axes.values())


def _factors(model: TbmModel, z: Mixture) -> list[Array]:
    return [fixed_factor(risk, z) for risk in model.risks]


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
