"""A log's fitted risks, and a parametric bootstrap over models and parameters.

If PM went by the covariates and the logged history alone, a machine's schedule tells nothing more of its failures
once the model has its virtual age. So the schedule is tried as a covariate, by a likelihood-ratio test. The effect of
PM is still identified then, by how failures rise between one PM and the next on the same machine.

A draw picks one of the models that `fit` compared, by Akaike weights, and then its parameters from the asymptotic
normal distribution. That holds badly for the level, which must bend with the shape and the restorations to go on
explaining the logged failures. So the level is set anew, to give the total of expected failures that the draw has
to first order.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.estimators.shared.risks import full_likelihood, past_of, risk_rows, since_replacement
from benchmarks.numerics.baselines import WeibullForm
from benchmarks.numerics.frailty import LARGEST_VARIANCE, posterior
from benchmarks.numerics.newton import Z95, NoFit, delta, jacobian
from benchmarks.numerics.plan_events import Risk
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.terms import ENDLESS
from benchmarks.own_data.candidates import Candidate, Search, Upkeep, shows_ageing
from benchmarks.own_data.fit.log.failure_model import choose
from benchmarks.own_data.fit.result import Calibration
from benchmarks.own_data.fit.saved_log import SavedLog
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_SCHEDULE = "(rank of the PM schedule)"
_CHI2_CRITICAL_99 = 6.635  # with one degree of freedom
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


def schedule_is_informative(log: SavedLog, search: Search, chosen: Candidate) -> bool:
    """Whether the `chosen` model of the `search` fits clearly better with the schedule as a covariate."""
    events, names = with_schedule(log, search.events)
    if np.ptp(events[_SCHEDULE]) == 0:
        return False
    data = Search(events, search.risk, names).view(chosen.upkeep)
    try:
        wider = full_likelihood(data, chosen.risk, names, chosen.form, chosen.upkeep.known, chosen.frailty)
    except NoFit:
        return False
    return 2 * (wider.log_likelihood - search.fitted[chosen].log_likelihood) > _CHI2_CRITICAL_99


def is_planned(log: SavedLog) -> bool:
    """Irregular PM may be a response to failures, and then cannot stand for a machine's risk."""
    return bool(np.mean(log.regular) >= _MOSTLY)


_RIVALS_WITHIN = 6.0  # of the chosen model's penalised AIC
_UNBOUNDED = 0.5  # the error of a restoration of which the log says nothing
_TRIES = 100
_MOST_SHIFT = 3.0  # in errors, of other parameters along with one whose own value is drawn by a rule


@dataclass(frozen=True)
class Draw:
    """One risk at one value of its parameters.

    Attributes:
        risk: Its factor has each machine's covariates, and the mean of its frailty given its record.
        log_frailty_sd: For each machine, the standard deviation of the logarithm of that frailty.
    """

    candidate: Candidate
    risk: Risk
    log_frailty_sd: Array
    pm_restoration: float


class Model:
    """One candidate's fit of one risk."""

    def __init__(
        self, log: SavedLog, search: Search, candidate: Candidate, pm_restoration: float | None
    ) -> None:
        self.fit = search.fitted[candidate]
        if (
            pm_restoration is not None
            and candidate.risk != "minor"
            and not (log.events["event"] == "minor").any()
        ):
            candidate = replace(candidate, upkeep=Upkeep("renewing", "all"))  # so that PM acts on its age
        data, self.candidate = search.view(candidate.upkeep), candidate
        if pm_restoration is not None and candidate.risk == "minor":
            known = candidate.upkeep.known | {"pm": pm_restoration}
            self.fit = full_likelihood(data, "minor", search.names, candidate.form, known, candidate.frailty)
        self._at = self.fit.at
        self._rows = Rows.joined(risk_rows(data, candidate.risk, search.names, since_replacement))
        self._past, self._count = past_of(data, candidate.risk), len(log.machines)
        self._machine = self._rows.cluster.astype(int) - 1
        self._x = self.fit._terms.standardise(self._rows.x)
        self._spared = self.fit.separation.spares(self._rows.x)
        # A covariate that varies counts by the time that each value held.
        time = self._rows.stop - self._rows.start + 1e-12 * self.fit._unit
        self._weight = time / self._by_machine(time)[self._machine]

    def _by_machine(self, values: Array) -> Array:
        return np.bincount(self._machine, values, self._count)

    @property
    def spared(self) -> Array:
        """The machines of a group that never failed, whose rate has no estimate."""
        return self._by_machine(self._weight * self._spared) > 0.5

    @property
    def rises(self) -> bool:
        """Whether the log shows that the intensity rises with age."""
        fit = self.fit

        def trend(theta: Array) -> Array:
            return np.array([fit.form.trend(theta[fit.at.baseline], fit._unit)])

        (slope,), (error,) = delta(trend, fit._theta, fit._covariance)
        return bool(slope > 0 and shows_ageing(fit) if fit.restorations else slope > Z95 * error)

    def _factors(self, theta: Array) -> Array:
        return np.asarray(np.exp(self._x @ theta[self._at.slopes]) * ~self._spared)

    def _baseline(self, theta: Array) -> Risk:
        return Risk(
            self.fit.form,
            self.fit.typical(theta),
            replaces=self.candidate.risk != "minor",
            restoration=1 - theta[self._at.repair],
        )

    def _loads(self, theta: Array) -> Array:
        """The failures expected of each machine in the log, at a frailty of 1."""
        lag = (
            self._past.origin - self._past.left(*np.clip(theta[[self._at.pm, self._at.repair]], 0, 1))[0]
            if self._past
            else 0.0
        )
        start, stop = (np.maximum(ages - lag, 0.0) for ages in (self._rows.start, self._rows.stop))
        baseline = self._baseline(theta)
        return self._by_machine(self._factors(theta) * (baseline.total(stop) - baseline.total(start)))

    def _log_total(self, theta: Array) -> Array:
        return np.log([self._loads(theta).sum()])

    @cached_property
    def _tangent(self) -> tuple[float, Array]:
        return self._log_total(self.fit._theta)[0], jacobian(self._log_total, self.fit._theta)[0]

    def _at_parameters(self, theta: Array, log_total: float) -> Draw:
        loads = self._loads(theta)
        level = np.exp(log_total) / loads.sum()
        factor, log_frailty_sd = (
            level * self._by_machine(self._weight * self._factors(theta)),
            np.zeros(self._count),
        )
        if self.candidate.frailty:
            frailty = posterior(self._by_machine(self._rows.event), level * loads, theta[self._at.variance])
            factor *= frailty.mean
            log_frailty_sd = np.sqrt(np.log1p(np.maximum(frailty.variance, 0.0) / frailty.mean**2))
        # A machine without risk would widen the grid on which simulated costs are found.
        factor = np.where(factor > 0, factor, factor[factor > 0].min() / 100)
        return Draw(
            self.candidate,
            replace(self._baseline(theta), factor=factor),
            log_frailty_sd,
            1 - theta[self._at.pm],
        )

    def estimate(self) -> Draw:
        return self._at_parameters(self.fit._theta, self._tangent[0])

    def draw(self, rng: np.random.Generator) -> Draw:
        """Parameters under which no failure could have happened are drawn again."""
        log_total, slopes = self._tangent
        for _ in range(_TRIES):
            theta, step = self._parameters(rng)
            if np.isfinite(self._log_total(theta)[0]):
                return self._at_parameters(theta, log_total + np.nan_to_num(slopes) @ step)
        raise WearbenchError("the fit is too uncertain to price a plan: the log needs more failures")

    def _parameters(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """A draw, and its step from the estimate as the normal distribution has it."""
        centre, covariance = self.fit._theta, self.fit._covariance.copy()
        errors = np.sqrt(np.diag(covariance))
        endless = errors >= ENDLESS
        endless[: self._at.slopes.start] = False
        covariance[endless] = covariance[:, endless] = 0.0
        step = rng.multivariate_normal(np.zeros(len(centre)), covariance, check_valid="ignore", method="eigh")
        # Each bounded parameter is put within its bounds, and those not yet settled move with it.
        wanted = {}
        for index, (low, high) in self._bounds.items():
            variance = covariance[index, index]
            wanted[index] = np.clip(centre[index] + step[index], low, high)
            if index in self._unbounded_restorations:
                wanted[index] = rng.uniform()
            if variance > 1e-12 * errors[index] ** 2:
                reach = _MOST_SHIFT * np.sqrt(variance) + abs(step[index])
                along = covariance[index] / variance
                step += along * np.clip(wanted[index] - centre[index] - step[index], -reach, reach)
                covariance = covariance - np.outer(along, covariance[index])
        theta = centre + step
        theta[list(wanted)] = list(wanted.values())
        return theta, step

    @property
    def _bounds(self) -> dict[int, tuple[float, float]]:
        at = self._at
        every = {at.pm: (0.0, 1.0), at.repair: (0.0, 1.0), at.variance: (0.0, LARGEST_VARIANCE)}
        if isinstance(self.fit.form, WeibullForm):  # its bound only stops the search
            return every
        return every | {index: (low, np.inf) for index, low in enumerate(self.fit.form.lowest)}

    @property
    def _unbounded_restorations(self) -> list[int]:
        """Estimated restorations that could as well be anything."""
        errors = np.sqrt(np.diag(self.fit._covariance))
        places = self._at.by_event
        return [
            places[name]
            for name, (value, *_) in self.fit.restorations.items()
            if errors[places[name]] > _UNBOUNDED or (np.isnan(value) and not errors[places[name]])
        ]


@dataclass(frozen=True)
class FittedRisk:
    """The `models` of the failures that the log calls `event`. The first is the one that was chosen.

    Attributes:
        hidden_risk: Whether a machine's PM schedule tells of its failures, beyond what the log records.
        adjusted: Whether the models therefore have the schedule as a covariate.
    """

    event: str
    models: list[Model]
    weights: Array
    hidden_risk: bool
    adjusted: bool

    @property
    def chosen(self) -> Model:
        return self.models[0]

    def draw(self, rng: np.random.Generator) -> Draw:
        return self.models[rng.choice(len(self.models), p=self.weights)].draw(rng)


def fitted_risks(log: SavedLog, pm_restoration: float | None) -> list[FittedRisk]:
    """Choose as `fit` did, unless the schedules tell of hidden risk.

    A risk for which it found no model is left out, as its warning says.
    """
    events = log.events
    kinds = [kind for kind in ("minor", "catastrophic") if (events["event"] == kind).any()]
    found = []
    for kind in kinds:
        search, chosen, _ = choose(events, kind, log.covariates, Calibration([]))
        if chosen is None:
            continue
        hidden_risk, adjusted = schedule_is_informative(log, search, chosen), False
        if hidden_risk and is_planned(log):
            scored, names = with_schedule(log, events)
            wider, best, _ = choose(scored, kind, names, Calibration([]))
            if best is not None:
                search, chosen, adjusted = wider, best, True
        behind = {other: search.price(other) - search.price(chosen) for other in [chosen, *search.usable]}
        models, gaps = [], []
        for candidate in (other for other, gap in behind.items() if gap <= _RIVALS_WITHIN):
            try:
                models.append(Model(log, search, candidate, pm_restoration))
                gaps.append(behind[candidate])
            except NoFit as reason:
                if candidate == chosen:
                    raise WearbenchError(
                        f"--pm-restoration: no model fits the log with it: {reason}"
                    ) from None
        weights = np.exp(-np.array(gaps) / 2)
        found.append(FittedRisk(kind, models, weights / weights.sum(), hidden_risk, adjusted))
    return found
