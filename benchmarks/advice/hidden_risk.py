"""Whether planners knew more of a machine's risk than the log records.

If PM went by the covariates and the logged history alone, a machine's schedule tells nothing more of its failures
once the model has its virtual age. So the schedule is tried as a covariate, by a likelihood-ratio test. The effect of
PM is still identified then, by how failures rise between one PM and the next on the same machine.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.calibration.candidates import Candidate, Search
from benchmarks.calibration.saved_log import SavedLog
from benchmarks.estimators.risks import full_likelihood
from benchmarks.fitting.newton import NoFit

_SCHEDULE = "(rank of the PM schedule)"
_TELLING = 6.635  # twice the log-likelihood ratio that chance passes once in 100 logs
_MOSTLY = 0.9  # of the machines


def with_schedule(log: SavedLog, events: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """`events` of the log, and its covariates, with one more: the normal score of how often the machine gets PM.

    Where failures kept some intervals from showing, a long one shows only on a lucky machine. So the score then
    counts only from a machine's first PM on.
    """
    rates = pd.Series([1 / interval if interval else 0.0 for interval in log.pm_intervals])
    rates.iloc[log.assumed] = np.nan
    ranks = rates.map(lambda rate: float(f"{rate:.2g}")).rank()  # rounding errors must not decide a rank
    scores = np.nan_to_num(ndtri(ranks.to_numpy() / (ranks.count() + 1)))[events["machine_id"].to_numpy() - 1]
    if log.assumed and log.clock != "calendar":
        is_pm = events["event"] == "pm"
        scores = scores * (is_pm.groupby(events["machine_id"]).cumsum() > is_pm).to_numpy()
    events = events.assign(**{_SCHEDULE: scores})
    return events, [*log.covariates, _SCHEDULE]


def schedule_tells(log: SavedLog, search: Search, chosen: Candidate) -> bool:
    """Whether the `chosen` model of the `search` fits clearly better with the schedule as a covariate."""
    events, names = with_schedule(log, search.events)
    if np.ptp(events[_SCHEDULE]) == 0:
        return False
    data = Search(events, search.risk, names).view(chosen.upkeep)
    try:
        wider = full_likelihood(data, chosen.risk, names, chosen.law, chosen.upkeep.known, chosen.frailty)
    except NoFit:
        return False
    return 2 * (wider.log_likelihood - search.fitted[chosen].log_likelihood) > _TELLING


def is_planned(log: SavedLog) -> bool:
    """Irregular PM may be a response to failures, and then cannot stand for a machine's risk."""
    return bool(np.mean(log.regular) >= _MOSTLY)
