"""`boosting`: gradient-boosted trees for the subtype. It estimates no parameter, and is scored on prediction."""

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import Estimate, Regression, failures
from benchmarks.estimators.multinomial import minor_failures, no_forecast, subtype_parts
from generator.config.schema.design import FleetDesign


class Boosting(Regression):
    """Sees age and time besides the covariates, and must find out for itself whether they matter.

    The trees take nulls as they are. Failures of unknown subtype are left out.
    """

    name = "boosting"
    tasks = ("subtype",)

    def suits(self, design: FleetDesign) -> bool:
        return len(design.subtypes) > 1

    def only_predicts(self, design: FleetDesign) -> bool:
        return True

    def fit(self, data: Observed) -> list[Estimate]:
        from sklearn.ensemble import HistGradientBoostingClassifier

        parts = subtype_parts(data._design)
        self._names, self._model = ["age", "time", *self.terms_of(data, *parts)], None
        rows, labels = minor_failures(data, self._names)
        rows, labels = rows[labels >= 0], labels[labels >= 0]
        self._names = [name for name in self._names if not np.isnan(matrix(rows, [name])).all()]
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
        self._subtypes = [data._design.subtypes[code] for code in model.classes_]
        return []

    def forecast(self, task: str, history: History) -> pd.DataFrame:
        if self._model is None:
            return no_forecast(history)
        probabilities = self._model.predict_proba(matrix(history.questions, self._names))
        return pd.DataFrame(probabilities, columns=self._subtypes)
