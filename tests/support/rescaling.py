"""The intensity of a time-based model, rebuilt from a dataset's tables and the model's statement.

By the time-rescaling theorem, failures are a unit Poisson process on the scale of their integrated
intensity. Laying the machines end to end on that scale joins each censored last gap to the next
machine's first, so that no gap is dropped or cut short.
"""

import numpy as np
import pandas as pd
from scipy import stats

from tests.support.checks import assert_follows, assert_score
from tests.support.fleets import latest, predictor


def ages_after_events(events, pm, repair=0.0, mode=None):
    """The virtual age and the age that each event leaves. Either restoration may be a repeating list."""
    shares, repairs = np.atleast_1d(pm.get("restoration", 1.0)), np.atleast_1d(repair)
    rows = []
    columns = ["machine_id", "seq", "time", "event", "subtype"]
    for machine, seq, time, event, subtype in events.reindex(columns=columns).itertuples(index=False):
        if seq == 0:
            virtual = age = since_pm = previous = touched = 0.0
            rows.append((machine, 0.0, 0.0, 0.0, 0.0))
        virtual, age, since_pm = (clock + time - previous for clock in (virtual, age, since_pm))
        other_mode = event == "minor" and mode not in (None, subtype)
        if event == "pm":
            virtual -= shares[(machine - 1) % len(shares)] * (
                virtual if pm.get("memory") == "all" else since_pm
            )
            since_pm = 0.0
        elif event == "minor" and not other_mode:
            base = virtual if pm.get("memory") == "all" else time - touched
            removed = repairs[(machine - 1) % len(repairs)] * base
            virtual, since_pm = virtual - removed, since_pm - removed
        elif event == "catastrophic":
            virtual = age = since_pm = 0.0
        rows.append((machine, time, time, max(virtual, 0.0), age))
        previous, touched = time, touched if other_mode else time
    return pd.DataFrame(rows, columns=["machine_id", "time", "last_event", "minor", "catastrophic"])


def integrated(baseline, start, stop):
    if baseline["form"] == "weibull":
        law = stats.weibull_min(baseline["shape"], scale=baseline["scale"])
        return law.logsf(start) - law.logsf(stop)
    if baseline["form"] == "lognormal":
        law = stats.lognorm(baseline["sigma"], scale=np.exp(baseline["mu"]))
        return law.logsf(start) - law.logsf(stop)
    if baseline["form"] == "piecewise":
        knots = [0.0, *baseline["breaks"], 1e3]
        areas = np.cumsum([0.0, *(np.diff(knots) * baseline["rates"])])
        return np.interp(stop, knots, areas) - np.interp(start, knots, areas)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = (stop - start) / 2
    line = baseline["intercept"] + baseline["slope"] * (start[:, None] + half[:, None] * (nodes + 1))
    return half * ((line if baseline["form"] == "linear" else np.exp(line)) @ weights)


def stretches(dataset, model, mode=None):
    """One row for each stretch from `time` to `stop` in which no event comes and no covariate changes."""
    hidden = any(covariate.get("hidden") for covariate in model.get("covariates", {}).values())
    events = dataset.table("events")
    covariates, machines = (dataset.table(name, truth=hidden) for name in ("covariates", "machines"))
    key = ["machine_id", "time"]
    rows = pd.concat([events[key], covariates[key]]).drop_duplicates().sort_values(key)
    rows = rows.assign(stop=rows.groupby("machine_id")["time"].shift(-1).to_numpy()).dropna()
    minor = model.get("minor", {})
    repair = minor.get("modes", {}).get(mode, minor).get("restoration", 0.0)
    for table in (covariates, ages_after_events(events, model.get("pm", {}), repair, mode)):
        rows = latest(rows, table, strictly_before=False)
    closing = events.loc[events["event"] != "end", [*key, "event", "subtype"]].rename(
        columns={"time": "stop"}
    )
    return rows.merge(machines, on="machine_id").merge(closing, on=["machine_id", "stop"], how="left")


def assert_unit_poisson(dataset, model):
    risks = [
        (risk, mode, spec)
        for risk in ("minor", "catastrophic")
        if risk in model
        for mode, spec in model[risk].get("modes", {None: model[risk]}).items()
    ]
    by_mode = {mode: stretches(dataset, model, mode) for mode in {mode for _, mode, _ in risks}}
    for risk, mode, spec in risks:
        rows, effects = by_mode[mode], spec.get("effects", {})
        age = (rows[risk] + (rows["time"] - rows["last_event"])).to_numpy()
        expected = integrated(spec["baseline"], age, age + (rows["stop"] - rows["time"]).to_numpy())
        expected *= np.exp(predictor(effects, rows))
        failed = (rows["subtype"] == mode if mode else rows["event"] == risk).to_numpy()
        assert_follows(np.diff(np.cumsum(expected)[failed], prepend=0.0), stats.expon())

        # Weighted by anything known at a stretch's start, failures less their expectation still have mean 0.
        known = {"age": age, "time": rows["time"], **{name: rows[name] for name in effects}}
        weights = {name: w - np.average(w, weights=expected) for name, w in known.items()} | {"count": 1.0}
        for name, weight in weights.items():
            if variance := np.sum(weight**2 * expected):
                assert_score(np.sum(weight * (failed - expected)), variance, f"{mode or risk} by {name}")
