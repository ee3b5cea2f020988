"""The models that a log's failures may follow, and the search among them.

The search starts from the simple models, and changes one thing at a time. The lowest AIC wins, after adding 2 each
for a frailty, a distribution other than Weibull, and renewal, and 4 for any other repair. Rivals within 4 of the
chosen AIC are named as ones that the data cannot rule out.

Tied failures, and the time from an unobserved interval to the next failure, are left out when repairs are compared
("known gaps only"). If minimal repair wins, it is refitted on everything.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.shared.risks import full_likelihood
from benchmarks.numerics.baselines import COMPARED
from benchmarks.numerics.intensity import IntensityFit
from benchmarks.numerics.newton import NoFit
from generator.config.schema.design import FleetDesign
from generator.record.record import Record
from generator.support.arrays import Array

FEWEST_FAILURES = 10  # with fewer, some model of repair fits them too well by chance
_FEWEST_MACHINES = 3  # for a frailty
_STEP = 2.0  # what each step away from the simplest model must gain in AIC
_AGEING = 6.0  # twice the log-likelihood ratio against a constant rate, below which repairs cannot show
_MEMORIES = ("last", "all")


def as_observed(
    events: pd.DataFrame,
    names: list[str],
    memory: str,
    subtypes: Sequence[str] = (),
    minimal_repair: bool = True,
) -> Observed:
    """The log as the estimators' input."""
    observed = events["watched"].to_numpy(bool) if "watched" in events and "watched" not in names else None
    risks = {risk: "unknown" for risk in ("minor", "catastrophic") if (events["event"] == risk).any()}
    parts = [f"{risk}.effects" for risk in risks] + [f"minor.subtypes.{name}.effects" for name in subtypes]
    design = {
        "engine": "tbm",
        "risks": risks,
        "pm": {"memory": memory},
        "minimal_repair": minimal_repair,
        "covariates": {name: {"kind": "fixed", "stepwise": False} for name in names},
        "terms": dict.fromkeys(parts, names),
        "subtypes": list(subtypes),
    }
    return Observed._of(Record.of_log(FleetDesign.model_validate(design), events, observed))


@dataclass(frozen=True)
class Upkeep:
    """What repairs and PMs do to the age that drives a risk.

    Attributes:
        repair: `renewing` leaves the restoration by PM to be estimated, and `renewal` makes that 1 too.
            `replacement` is the log's own word for a catastrophic failure, whose age PM does not touch.
        memory: None where it makes no difference.
    """

    repair: Literal["minimal", "partial", "renewing", "renewal", "replacement"]
    memory: str | None = None

    @property
    def known(self) -> dict[str, float]:
        """The restorations that are not estimated."""
        return {"renewing": {"repair": 1.0}, "renewal": {"repair": 1.0, "pm": 1.0}}.get(self.repair, {})

    @property
    def is_plain(self) -> bool:
        return self.repair in ("minimal", "replacement")


@dataclass(frozen=True)
class Candidate:
    form: str
    upkeep: Upkeep
    frailty: bool = False

    @property
    def name(self) -> str:
        repair, memory = self.upkeep.repair, self.upkeep.memory
        parts = [] if self.upkeep.is_plain else [repair if repair == "renewal" else f"{repair} repair"]
        if memory:
            parts.append(f"memory {memory}")
        if self.frailty:
            parts.append("frailty")
        return f"{self.form} ({', '.join(parts)})" if parts else self.form

    @property
    def risk(self) -> str:
        """As the generator knows it. Only the age of a minor failure answers to PM."""
        return "catastrophic" if self.upkeep.repair == "replacement" else "minor"

    @property
    def steps(self) -> int:
        """From the simplest model: Weibull, without frailty, with repairs that do what the log says."""
        repair = 0 if self.upkeep.is_plain else 1 if self.upkeep.repair == "renewal" else 2
        return repair + (self.form != "weibull") + self.frailty


@dataclass
class Search:
    """Fits candidates for one risk of a log, each of them once.

    Attributes:
        plain: Whether to take the log's word for what repairs do.
        fits: A `NoFit` stands for one that failed.
    """

    events: pd.DataFrame
    risk: str
    names: list[str]
    plain: bool = False
    fits: dict[Candidate, IntensityFit | NoFit] = field(default_factory=dict)
    _views: dict[tuple[str, str, bool], Observed] = field(default_factory=dict)

    @property
    def has_pm(self) -> bool:
        return bool(self.view(Upkeep("minimal"))._intervals("minor")["age_at_pm"].any())

    @property
    def upkeeps(self) -> list[Upkeep]:
        has_pm = self.has_pm
        if self.risk == "catastrophic":
            found = [Upkeep("replacement")]
            if has_pm and not (self.events["event"] == "minor").any():
                found += [Upkeep("renewal"), Upkeep("renewing", "all")]
        else:
            found = [Upkeep("minimal", memory) for memory in (_MEMORIES if has_pm else [None])]
            found += [Upkeep("renewal"), *(Upkeep("partial", memory) for memory in _MEMORIES)]
            if has_pm:
                found.append(Upkeep("renewing", "all"))
        return [upkeep for upkeep in found if upkeep.is_plain or not self.plain]

    def view(self, upkeep: Upkeep) -> Observed:
        key = (self.risk if upkeep.is_plain else "minor", upkeep.memory or "last", upkeep.is_plain)
        if key not in self._views:
            events = self.events if key[0] == self.risk else self.events.assign(event=as_minor(self.events))
            self._views[key] = as_observed(events, self.names, key[1], minimal_repair=upkeep.is_plain)
        return self._views[key]

    def run(self) -> Candidate | None:
        """The plain models of every form and the Weibull ones; then all that differ from the best in one
        respect, until none is better."""
        upkeeps = self.upkeeps
        frailties = (False, True) if self.events["machine_id"].nunique() >= _FEWEST_MACHINES else (False,)
        wanted = [Candidate(form, upkeep) for form in COMPARED for upkeep in upkeeps if upkeep.is_plain]
        wanted += [Candidate("weibull", upkeep) for upkeep in upkeeps]
        best = None
        while wanted := [candidate for candidate in wanted if candidate not in self.fits]:
            for candidate in wanted:
                self._fit(candidate)
            if best := min(self.usable, key=self.price, default=None):
                wanted = [replace(best, frailty=frailty) for frailty in frailties]
                wanted += [replace(best, form=form) for form in COMPARED]
                wanted += [replace(best, upkeep=upkeep) for upkeep in upkeeps]
        return best

    def _fit(self, candidate: Candidate) -> None:
        data, known = self.view(candidate.upkeep), candidate.upkeep.known
        try:
            self.fits[candidate] = full_likelihood(
                data, candidate.risk, self.names, candidate.form, known, candidate.frailty
            )
        except NoFit as reason:
            self.fits[candidate] = reason

    @property
    def fitted(self) -> dict[Candidate, IntensityFit]:
        return {candidate: fit for candidate, fit in self.fits.items() if isinstance(fit, IntensityFit)}

    @property
    def usable(self) -> list[Candidate]:
        """Those that the generator can run, and that claim an effect of repairs only where age has one."""
        horizon = self.events["time"].max()
        return [
            candidate
            for candidate, fit in self.fitted.items()
            if np.isfinite(fit.values).all()
            and not fit.is_negative(horizon)
            and (candidate.upkeep.is_plain or shows_ageing(fit))
        ]

    def aic(self, candidate: Candidate) -> float:
        fit = self.fitted[candidate]
        return 2 * fit.parameter_count - 2 * fit.log_likelihood

    def price(self, candidate: Candidate) -> float:
        return self.aic(candidate) + _STEP * candidate.steps


def shows_ageing(fit: IntensityFit) -> bool:
    return fit.ageing > _AGEING


def as_minor(events: pd.DataFrame) -> pd.Series:
    """The event column, with catastrophic failures called minor."""
    return events["event"].astype(object).mask(events["event"] == "catastrophic", "minor")


def comparable(events: pd.DataFrame, risk: str) -> pd.DataFrame:
    """The log without the intervals that only some models of repair can judge. It is `events` if there are none.

    A failure at the very time of the event before has the age 0 if that event renews. Where times are
    rounded, it stands for all gaps below half a tick, so that much is left out after every event. And after a
    gap in observation, the time since the last repair is unknown until the next failure.
    """
    machine, time = events["machine_id"].to_numpy(), events["time"].to_numpy(float)
    watched = events["watched"].to_numpy(bool) if "watched" in events else np.ones(len(events), bool)
    acts = events["event"].isin(["minor", "catastrophic", "pm"]).to_numpy()
    failed = (events["event"] == risk).to_numpy()

    def latest(values: Array, marked: Array) -> Array:
        """At each row, the value at the machine's latest marked row before it."""
        return (
            pd.Series(values).where(marked).groupby(machine).ffill().groupby(machine).shift().to_numpy(float)
        )

    before = latest(time, np.ones(len(time), bool))
    # Every model leaves out a failure that follows one of these at once.
    resets = events["event"].isin(["catastrophic", "pm"] if risk == "minor" else ["catastrophic"]).to_numpy()
    since = time - latest(time, acts)
    tied = failed & watched & (since == 0) & (time != latest(time, resets))
    away = ~watched & (time > np.nan_to_num(before))
    lost = (latest(away * 1.0, away | acts & (events["event"] != "pm").to_numpy()) == 1) & (risk == "minor")
    if not tied.any() and not lost.any():
        return events
    common = events.assign(watched=watched & ~tied & ~lost)
    if tied.any() and (tick := _tick(since[acts & ~np.isnan(since)])):
        follows = (latest(acts * 1.0, np.ones(len(time), bool)) == 1) & (time - before > tick / 2)
        cuts = common[follows].assign(time=before[follows] + tick / 2, event="none", watched=False)
        order = np.argsort(np.append(np.flatnonzero(follows), np.arange(len(time))), kind="stable")
        common = pd.concat([cuts, common]).iloc[order].reset_index(drop=True)
    return common


def _tick(gaps: Array) -> float:
    """The unit to which times are rounded, or 0."""
    steps = np.diff(np.unique(np.append(gaps, 0.0)))
    tick = steps[steps > 1e-9 * gaps.max()].min(initial=np.inf)
    return (
        float(tick) if np.isfinite(tick) and np.allclose(gaps / tick, np.round(gaps / tick), 0, 0.01) else 0.0
    )
