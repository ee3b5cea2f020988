"""`boosting`: gradient-boosted trees for the subtype. It estimates no parameter, and is scored on prediction."""

from typing import Any

import numpy as np

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import Estimate, Regression, failures
from benchmarks.estimators.multinomial import minor_failures
from generator.internal.datasets import FleetDesign


class Boosting(Regression):
    """Sees age and time besides the covariates, and must find out for itself that they do not matter."""

    name = "boosting"

    def suits(self, design: FleetDesign) -> bool:
        return len(design.subtypes) > 1

    def only_predicts(self, design: FleetDesign) -> bool:
        return True

    def fit(self, data: Observed) -> list[Estimate]:
        from sklearn.ensemble import HistGradientBoostingClassifier

        parts = [f"minor.subtypes.{subtype}.effects" for subtype in data._design.subtypes]
        self._names, self._model = ["age", "time", *self.terms_of(data, *parts)], None
        rows, labels = minor_failures(data)
        counts = np.unique(labels, return_counts=True)[1]
        if len(counts) < 2:
            return list(failures(["subtype"], "fewer than two subtypes occur", "none"))
        can_hold_out = bool(counts.min() >= 5 and len(labels) >= 10 * len(counts))
        model = HistGradientBoostingClassifier(
            max_iter=200 if can_hold_out else 20,
            max_depth=3,
            l2_regularization=1.0,
            early_stopping=can_hold_out,
            validation_fraction=0.2,
            random_state=0,
        )
        self._model = model.fit(matrix(rows, self._names), labels)
        return []

    def predict(self, data: Observed) -> dict[str, Any]:
        if self._model is None:
            return {}
        rows, _ = minor_failures(data)
        probabilities = np.zeros((len(rows), len(data._design.subtypes)))
        if len(rows):
            probabilities[:, self._model.classes_] = self._model.predict_proba(matrix(rows, self._names))
        return {"subtype": probabilities}
