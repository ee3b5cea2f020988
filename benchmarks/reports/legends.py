"""How to read the tables of predictions and ranks, on the terminal and on the page."""

import pandas as pd

from benchmarks.reports.cells import on_complete

# The metrics that "higher or lower is better" does not explain.
_METRICS = {
    "remaining_life.bias": "bias is forecast minus truth, and best near 0.",
    "remaining_life.coverage_90": "coverage_90 is the fraction of lives in the forecast's 90 % band, best near 0.9.",
    "remaining_life.within_20": "within_20 is the fraction of lives that are forecast to within 20 %.",
    "remaining_life.phm08": "phm08 grows exponentially with the error, so a few lives can decide it, and the oracle "
    "is no bound.",
    "pm_count.regret": "regret is the extra cost over the oracle's plan: 0.01 is 1 % more.",
    "pm_timing.excess": "excess is the extra cost over the floor's: 0.01 is 1 % more.",
    "pm_timing.saving": "saving is the fraction saved over the config's own PM rule; higher is better.",
}


def predictions(table: pd.DataFrame) -> list[str]:
    """Only what applies to this table."""
    lines = [
        "Higher is better for log-likelihoods (per machine), concordance and accuracy; lower for errors and losses."
    ]
    if meanings := [text for metric, text in _METRICS.items() if table["metric"].eq(metric).any()]:
        lines.append(" ".join(meanings))
    sealed = table["sealed"].astype(bool)
    if sealed.any():
        lines.append(
            "Sealed: the model saw each machine's record only up to the question. The oracle knows the true "
            "parameters and the same record, and the floor also the hidden state. se is the error over one "
            "test split's machines, or its sites if it has any."
        )
    if not sealed.all():
        lines.append(
            "Not sealed: the model could see the outcomes, so the score is only as honest as its code. Beside "
            "the scores of a predict method, the oracle knows the true parameters and hidden covariates."
        )
    if on_complete(table, "value"):
        lines.append(
            "The price of the flaws is the value less the same model's on the complete record, with its paired error."
        )
    if "difference" in table:
        lines.append(
            "difference is value minus oracle, with its Monte Carlo error. "
            "The means leave out the replications that failed."
        )
    return lines if len(table) else []


def leaderboard(board: pd.DataFrame) -> list[str]:
    if board.empty:
        return ["No estimator answered a task that is ranked."]
    confidence = board["confidence"].min()
    lines = [
        "A score is a mean loss: 0 for the truth or the oracle, and 1 at worst. A crash or a missing answer costs 1.",
        "behind is the gap to the lowest ranked score, paired by replication. Brackets hold Monte Carlo intervals "
        "at 95 %. A rank is one more than the number of estimators that are clearly ahead; = marks a tie.",
    ]
    if (board.groupby("task")["rank"].min() > 1).any():
        lines.append(
            "Where none has rank 1, the best is behind a built-in model, or no better than constant answers."
        )
    if confidence < 0.95:
        lines.append(
            f"With fewer than 6 replications, the intervals hold only {100 * confidence:.0f} % of the time. "
            "The order may be chance."
        )
    return lines
