"""Choosing the model of a log's failures."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.cox import Cox
from benchmarks.estimators.parametric import estimates_of
from benchmarks.estimators.shared.risks import own_clock, risk_rows
from benchmarks.numerics.frailty import posterior
from benchmarks.numerics.intensity import IntensityFit
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.rows import Rows
from benchmarks.own_data.candidates import (
    FEWEST_FAILURES,
    Candidate,
    Search,
    as_minor,
    comparable,
)
from benchmarks.own_data.fit.log.verdict import caveats_on_repair, described, other_caveats
from benchmarks.own_data.fit.result import Calibration, rounded
from generator.support.arrays import Array
from generator.support.errors import warn

_MOST_LINES = 10  # that a note lists
_MOST_TIED = 0.1  # of the failures, for their gaps to show what repairs do
_POINTS = 121  # of a fitted curve


def fit_failures(
    events: pd.DataFrame, names: list[str], ties: str, model: dict[str, Any], result: Calibration
) -> dict[str, tuple[Array, Array]]:
    """Put the best model of each risk into `model`, and return its mean cumulative failures under its name.

    If PM turns out to restore the age of catastrophic failures, they become minor ones in `events` too.
    """
    failed = events["event"].isin(["minor", "catastrophic"])
    risks = [risk for risk in ("minor", "catastrophic") if (events["event"] == risk).any()]
    times = np.linspace(0, events["time"].max(), _POINTS)
    labels, rates = [], []
    for risk in risks:
        search, chosen, caveats = choose(events, risk, names, result)
        if chosen is None:
            continue
        fit = search.fitted[chosen]
        subject = "Failures" if len(risks) == 1 else f"{risk.capitalize()} failures"
        result.conclusions.append(" ".join([described(subject, chosen, fit), *caveats]))
        _fill(model, chosen, fit, names)
        _note_left_out(events, risk, chosen, result)
        whole = search if search.events is events else Search(events, risk, names)
        result.chosen.append(chosen.name)
        if names:
            plain = min((c for c in search.fitted if c.upkeep.is_plain), key=search.price, default=None)
            if plain:
                _add_cox("cox", whole, plain, search.fitted[plain], ties, result)
            if not chosen.upkeep.is_plain:
                _add_cox(Candidate("cox", chosen.upkeep).name, search, chosen, fit, ties, result)
        labels.append(chosen.name)
        rates.append(_mean_failures(whole.view(chosen.upkeep), chosen, fit, names, times))
        if chosen.risk != risk:
            events["event"] = as_minor(events)
            result.notes.append(
                "PM restores the age that drives these failures, which the generator allows only for minor "
                "ones. So they are reported as minor failures whose repair has the restoration 1."
            )
    if len(rates) < len(risks):
        if rates:
            (missing,) = set(risks) - model.keys()
            warn(
                f"no model fits the {(events['event'] == missing).sum():,} {missing} failures among "
                f"{failed.sum():,}, so the preset has none. models.csv says why."
            )
        return {}
    return {" and ".join(dict.fromkeys(labels)): (times, np.append(0.0, np.cumsum(sum(rates))))}


def choose(
    events: pd.DataFrame, risk: str, names: list[str], result: Calibration
) -> tuple[Search, Candidate | None, list[str]]:
    """The search that gave the answer, the answer, and what the data leave open."""
    search, caveats = Search(events, risk, names), []
    if risk == "minor" and _are_coarse(events):
        search = Search(events, risk, names, plain=True)
        chosen = search.run()
        _list(search, risk, result)
        caveats = ["The data cannot tell what repairs do, since so many failures share their time."]
        return search, chosen, caveats + other_caveats(search, chosen) if chosen else []
    if not all(upkeep.is_plain for upkeep in search.upkeeps):
        common = comparable(events, risk)
        counted = (common["event"] == risk) & common.get("watched", True)
        search = Search(common, risk, names, plain=counted.sum() < FEWEST_FAILURES)
    chosen = search.run()
    if chosen:
        caveats = caveats_on_repair(search, chosen)
    if search.events is not events and (chosen is None or chosen.upkeep.is_plain):
        # A plain model can use every failure. The others stay in the table, as a part with its own AIC.
        compared, search = search, Search(events, risk, names, plain=True)
        chosen = search.run()
        _list(search, risk, result)
        if not compared.plain:
            _list(compared, f"{risk}, known gaps only", result, beside=search)
    else:
        _list(search, risk, result)
    return search, chosen, caveats + other_caveats(search, chosen) if chosen else []


def _are_coarse(events: pd.DataFrame) -> bool:
    """In counts for periods the gaps that remain are whole periods, and so regular that they look like renewal."""
    tied = events.loc[events["event"] == "minor", ["machine_id", "time"]].duplicated()
    return bool(tied.sum() >= FEWEST_FAILURES and tied.mean() > _MOST_TIED)


def _list(search: Search, part: str, result: Calibration, beside: Search | None = None) -> None:
    """Add each candidate to the tables. One that the search `beside` has too needs another name."""
    for candidate, fit in search.fits.items():
        name = candidate.name + (", known gaps only" if beside and candidate in beside.fits else "")
        if isinstance(fit, NoFit):
            result.add_model(part, name, np.nan, None, f"failed: {fit}")
        else:
            result.add_model(part, name, fit.log_likelihood, fit.parameter_count)
            result.add_estimates(name, estimates_of(fit, candidate.risk, search.names))


def _add_cox(
    name: str, search: Search, like: Candidate, fit: IntensityFit, ties: str, result: Calibration
) -> None:
    """Cox regression on the virtual age of a candidate's fit."""
    try:
        estimates = Cox(ties=ties).fit_beside(search.view(like.upkeep), like.risk, search.names, fit)[0]
    except NoFit as reason:
        result.notes.append(f"Cox regression failed for {search.risk} failures: {reason}.")
    else:
        result.add_estimates(name, [item for item in estimates if ".effects." in item.parameter])


def _fill(model: dict[str, Any], chosen: Candidate, fit: IntensityFit, names: list[str]) -> None:
    baseline = dict(zip(fit.form.parameters, map(rounded, fit.values), strict=True))
    risk: dict[str, Any] = {
        "baseline": {"form": chosen.form, **baseline},
        "effects": dict(zip(names, map(rounded, fit.effects[0]), strict=True)),
    }
    if not chosen.upkeep.is_plain:
        risk["restoration"] = rounded(fit.repair)
    if "pm" in fit.events:
        model["pm"]["restoration"] = rounded(fit.k)
    if fit.events:
        model["pm"]["memory"] = chosen.upkeep.memory or "last"
    if chosen.frailty:
        name = f"{chosen.risk}_frailty"
        while name in model["covariates"]:
            name += "_z"
        distribution = {"dist": "normal", "mean": 0.0, "sd": rounded(np.sqrt(fit.variance))}
        model["covariates"][name] = {"kind": "fixed", "value": distribution, "hidden": True}
        risk["effects"][name] = 1.0
    model[chosen.risk] = risk


def _note_left_out(events: pd.DataFrame, risk: str, chosen: Candidate, result: Calibration) -> None:
    restores = ["catastrophic"] if chosen.upkeep.repair == "replacement" else ["catastrophic", "pm"]
    restores += [] if chosen.upkeep.is_plain else ["minor"]
    machine, time = events["machine_id"], events["time"]
    since = time.where(events["event"].isin(restores)).groupby(machine).ffill().groupby(machine).shift()
    tied = events[(events["event"] == risk) & (time == since.fillna(0.0))]
    if len(tied):
        label, places = ("lines", tied["line"]) if "line" in tied else ("at the ages", tied["time"])
        listed = ", ".join(f"{place:.10g}" for place in places[:_MOST_LINES])
        where = f" ({label} {listed}{' and more' if len(tied) > _MOST_LINES else ''})"
        result.notes.append(
            f"Left out of the fit: {len(tied):,} failures at the very time of a start, PM, repair or "
            f"replacement{where}, since a life of length 0 has no likelihood."
        )
    if "watched" not in events or events["watched"].all() or chosen.upkeep.repair == "minimal":
        return
    if risk == "catastrophic":
        result.notes.append("No machine is taken to have been replaced while it was not observed.")
    else:
        result.notes.append(
            "Repairs outside observation are unknown, so after each such gap the fit resumes at the first "
            "failure, and takes it for the first repair since the gap began."
        )


def _mean_failures(
    data: Observed, chosen: Candidate, fit: IntensityFit, names: list[str], times: Array
) -> Array:
    """The failures expected between each two `times`, given the log so far, per machine under observation."""
    clock = own_clock(data._design, chosen.risk, fit.k, fit.repair)
    rows = Rows.joined(risk_rows(data, chosen.risk, names, clock))
    start = data._intervals(chosen.risk)["start"].to_numpy()
    stop = start + (rows.stop - rows.start)
    # Cut each row at the times that it spans.
    first = np.clip(np.searchsorted(times, start, side="right") - 1, 0, len(times) - 2)
    count = np.clip(np.searchsorted(times, stop), first + 1, len(times) - 1) - first
    row = np.repeat(np.arange(len(start)), count)
    cell = first[row] + np.arange(len(row)) - np.repeat(np.cumsum(count) - count, count)
    begin, end = (np.clip(times[edge], start[row], stop[row]) - start[row] for edge in (cell, cell + 1))
    expected = fit.expected(rows.x[row], rows.start[row] + begin, rows.start[row] + end)
    if chosen.frailty:
        machine = pd.factorize(rows.cluster)[0]
        failures, load = np.bincount(machine, rows.event), np.bincount(machine[row], expected)
        expected *= posterior(failures, load, fit.variance).mean[machine[row]]
    total, watched = (np.bincount(cell, values, len(times) - 1) for values in (expected, end - begin))
    return np.divide(total * np.diff(times), watched, out=np.zeros(len(total)), where=watched > 0)
