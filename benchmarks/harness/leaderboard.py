"""Ranking estimators over the scenarios of a suite, task by task."""

import numpy as np
import pandas as pd

# task: the parameters that it is about
_RECOVERY = {
    "failure effects": r"(?:minor|catastrophic)\.effects\.",
    "restoration": r"pm\.restoration$",
    "subtype effects": r"minor\.subtypes\.(?!.*\.cost\.)",
    "wear effects": r"wear\.effects\.",
    "shock effects": r"shocks\.effects\.",
    "cost effects": r".*\.cost\.effects\.",
}
# task: (metric, +1 if lower is better)
_PREDICTION = {
    "predicting minor failures": ("minor.log_likelihood", -1),
    "predicting catastrophic failures": ("catastrophic.log_likelihood", -1),
    "predicting subtypes": ("subtype.log_loss", 1),
    "predicting shocks": ("shock.log_likelihood", -1),
    "predicting first failures": ("first_failure.log_likelihood", -1),
}
COLUMNS = [
    "task",
    "rank",
    "estimator",
    "measure",
    "score",
    "coverage",
    "failed_share",
    "cases",
    "cases_offered",
    "reads_truth",
]


def leaderboard(summary: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """Lower scores are better.

    For recovery, a case is a parameter in a scenario, and the score is the geometric mean of the RMSE
    over the best RMSE in that case. For prediction, a case is a scenario, and the score is the mean loss
    against the true parameters. An estimator that skips cases ranks below those that take them all, and
    one that reads the truth is not ranked.
    """
    boards = []
    for task, pattern in _RECOVERY.items():
        cases = summary[summary["parameter"].str.match(pattern) & summary["truth"].notna()]
        best = cases.groupby(["scenario", "parameter"])["rmse"].transform("min")
        cases = cases.assign(log_ratio=np.log(cases["rmse"].clip(lower=1e-12) / best.clip(lower=1e-12)))[
            best.notna()
        ]
        board = (
            cases.assign(failed_share=cases["failed"] / cases["replications"])
            .groupby("estimator", as_index=False)
            .agg(
                score=("log_ratio", lambda logs: np.exp(logs.mean())),
                coverage=("coverage", "mean"),
                failed_share=("failed_share", "mean"),
                cases=("log_ratio", "count"),
                reads_truth=("reads_truth", "any"),
            )
        )
        offered = len(cases.drop_duplicates(["scenario", "parameter"]))
        boards.append(board.assign(task=task, measure="RMSE / best RMSE", cases_offered=offered))
    peekers = set(summary.loc[summary["reads_truth"].astype(bool), "estimator"])
    for task, (metric, sign) in _PREDICTION.items():
        cases = predictions[(predictions["metric"] == metric) & predictions["difference"].notna()]
        board = cases.groupby("estimator", as_index=False).agg(
            score=("difference", "mean"), cases=("difference", "count")
        )
        board = board.assign(score=sign * board["score"], reads_truth=board["estimator"].isin(peekers))
        measure = f"{metric.partition('.')[2].replace('_', ' ')} lost"
        boards.append(board.assign(task=task, measure=measure, cases_offered=cases["scenario"].nunique()))
    ranked = [_ranked(board) for board in boards if len(board)]
    return (
        pd.concat(ranked, ignore_index=True).reindex(columns=COLUMNS)
        if ranked
        else pd.DataFrame(columns=COLUMNS)
    )


def _ranked(board: pd.DataFrame) -> pd.DataFrame:
    board = board.assign(skips=board["cases"] < board["cases_offered"]).sort_values(
        ["reads_truth", "skips", "score"]
    )
    return board.assign(
        rank=pd.Series(range(1, len(board) + 1), board.index, "Int64").mask(board["reads_truth"])
    )
