"""The metrics of `Estimator.predict` that a leaderboard shows. Higher is better for each."""

from benchmarks.estimators.shared.risks import targets_of
from generator.config.schema.design import FleetDesign

TITLES = {
    "minor.log_likelihood": "predicting minor failures",
    "catastrophic.log_likelihood": "predicting catastrophic failures",
    "shock.log_likelihood": "predicting shocks",
    "first_failure.log_likelihood": "predicting first failures",
}


def metrics_offered(train: FleetDesign, test: FleetDesign) -> list[str]:
    return [f"{target}.log_likelihood" for target in targets_of(train) if target in targets_of(test)]
