"""`multinomial`: the logit of a minor failure's subtype against the last subtype, through scikit-learn."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import Estimate, Regression, columns_of, effects, estimate, failures, named
from benchmarks.estimators.shared.caveats import explain_unbounded
from benchmarks.estimators.shared.imputation import MeanImputer
from benchmarks.estimators.shared.risks import has_minor_modes, repaired
from benchmarks.numerics.newton import NoFit, maximise
from benchmarks.numerics.terms import Terms
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array


def minor_failures(data: Observed, columns: Sequence[str] | None = None) -> tuple[pd.DataFrame, Array]:
    """The minor failures, and each one's subtype as its place in the design, or -1 if it is unknown.

    Naming the `columns` saves memory, but the rows then lose their index in the table of events.
    """
    if columns is None:
        rows = data._events()[data._events()["event"] == "minor"]
    else:
        rows = data._events_where("event", "minor", ["subtype", *columns_of(columns)])
    return rows, pd.Index(data._design.subtypes).get_indexer(pd.Index(rows["subtype"]))


def subtype_parts(design: FleetDesign) -> list[str]:
    """The maps of effects that bear on which subtype or mode a minor failure is."""
    if has_minor_modes(design):
        return [risk.part for risk in repaired(design)]
    return [f"minor.subtypes.{subtype}.effects" for subtype in design.subtypes]


class Multinomial(Regression):
    """Failure modes follow no logit, since each has its own age. For them it only forecasts.

    It is fitted on complete cases. In a question, a missing covariate counts as its mean.
    """

    name = "multinomial"
    tasks = ("subtype",)

    def suits(self, design: FleetDesign) -> bool:
        return len(design.subtypes) > 1

    def only_predicts(self, design: FleetDesign) -> bool:
        return has_minor_modes(design)

    def fit(self, data: Observed) -> Iterator[Estimate]:
        estimates = list(self._fit(data))
        if not has_minor_modes(data._design):
            yield from estimates
        elif self._weights is None:
            yield from failures(["subtype"], "the failure modes that occur allow no logit", "none")

    def _fit(self, data: Observed) -> Iterator[Estimate]:
        *others, reference = data._design.subtypes
        parts = [f"minor.subtypes.{subtype}" for subtype in others]
        acting = subtype_parts(data._design)
        self._names = self.terms_of(data, *(acting if has_minor_modes(data._design) else acting[:-1]))
        rows, labels = minor_failures(data, self._names)
        self._filled = MeanImputer(rows, self._names)
        complete = (labels >= 0) & ~np.isnan(matrix(rows, self._names)).any(axis=1)
        rows, labels = rows[complete], labels[complete]
        self._terms, self._seen = Terms.of([matrix(rows, self._names)]), np.unique(labels)
        self._weights, self._subtypes = None, data._design.subtypes
        reason = (
            NoFit(f"the reference subtype '{reference}' never occurs") if len(others) not in labels else None
        )
        if len(self._seen) > 1:
            design = self._terms.with_intercept(matrix(rows, self._names))
            try:
                self._weights, covariance = _maximum(design, labels)
            except NoFit as failure:
                reason = failure

        for code, part in enumerate(parts):
            if reason or self._weights is None or code not in self._seen:
                lost = [f"{part}.intercept", *named(f"{part}.effects", self._names)]
                yield from failures(lost, reason or f"the subtype '{others[code]}' never occurs")
                continue
            place = int(np.searchsorted(self._seen, code))
            weights, own = self._weights[place], covariance[place, :, place, :]
            origin = self._terms.with_intercept(np.zeros((1, len(self._names))))[0]
            errors, origin_error = np.sqrt(np.diag(own)), np.sqrt(max(origin @ own @ origin, 0.0))
            known = self._terms.intercept_identified and origin_error < 30 * np.linalg.norm(origin)
            yield estimate(f"{part}.intercept", origin @ weights if known else np.nan, origin_error)
            fitted = self._terms.effects(weights[1:], errors[1:], errors[1:])
            unbounded = np.abs(self._terms.unscale()) @ (errors[1:] >= 30) > 0
            yield from explain_unbounded(effects(f"{part}.effects", self._names, fitted), unbounded)

    def _probabilities(self, design: Array) -> Array:
        from scipy.special import softmax

        return np.asarray(softmax(design @ np.transpose(np.asarray(self._weights)), axis=1))

    def forecast(self, task: str, history: History) -> pd.DataFrame:
        if self._weights is None:
            return no_forecast(history)
        design = self._terms.with_intercept(matrix(self._filled(history.questions), self._names))
        return pd.DataFrame(self._probabilities(design), columns=[self._subtypes[i] for i in self._seen])


def no_forecast(history: History) -> pd.DataFrame:
    return pd.DataFrame(np.nan, history.questions.index, list(history._design.subtypes))


def _contrasts(design: Array, labels: Array) -> Array:
    """Each class's weights less the last class's."""
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10, fit_intercept=False)
    weights = model.fit(design, labels).coef_
    if len(weights) == 1:  # two classes: already the contrast of the last against the first
        return np.vstack([-weights, np.zeros_like(weights)])
    return np.asarray(weights - weights[-1])


def _maximum(design: Array, labels: Array) -> tuple[Array, Array]:
    """The contrasts, and their covariance by (class, term, class, term). A flat direction gets a huge variance.

    scikit-learn returns its last step whether or not that is the maximum, so Newton's method goes on from there.
    """
    from scipy.special import log_softmax

    start = _contrasts(design, labels)[:-1]
    chosen = labels[:, None] == np.unique(labels)

    def contrasts(theta: Array) -> Array:
        return np.vstack([theta.reshape(start.shape), np.zeros(design.shape[1])])

    def objective(theta: Array) -> tuple[float, Array, Array]:
        logs = log_softmax(design @ contrasts(theta).T, axis=1)
        probabilities = np.exp(logs[:, :-1]).T
        information = np.block(
            [
                [(design.T * (p * ((i == j) - q))) @ design for j, q in enumerate(probabilities)]
                for i, p in enumerate(probabilities)
            ]
        )
        gradient = (chosen.T[:-1] - probabilities) @ design
        return logs[chosen].sum(), gradient.ravel(), information + 1e-9 * np.eye(start.size)

    top = maximise(objective, start.ravel())
    return contrasts(top.theta), np.linalg.inv(top.information).reshape(start.shape * 2)
