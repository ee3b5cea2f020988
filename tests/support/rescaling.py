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


def ages_after_events(events, pm, repair=0.0):
    """The virtual age and the age that each event leaves. Either restoration may be a repeating list."""
    shares, repairs = np.atleast_1d(pm.get("restoration", 1.0)), np.atleast_1d(repair)
    rows = []
    for machine, seq, time, event in events[["machine_id", "seq", "time", "event"]].itertuples(index=False):
        if seq == 0:
            virtual = age = since_pm = previous = 0.0
            rows.append((machine, 0.0, 0.0, 0.0, 0.0))
        virtual, age, since_pm = (clock + time - previous for clock in (virtual, age, since_pm))
        if event == "pm":
            virtual -= shares[(machine - 1) % len(shares)] * (
                virtual if pm.get("memory") == "all" else since_pm
            )
            since_pm = 0.0
        elif event == "minor":
            base = virtual if pm.get("memory") == "all" else time - previous
            removed = repairs[(machine - 1) % len(repairs)] * base
            virtual, since_pm = virtual - removed, since_pm - removed
        elif event == "catastrophic":
            virtual = age = since_pm = 0.0
        rows.append((machine, time, time, max(virtual, 0.0), age))
        previous = time
    return pd.DataFrame(rows, columns=["machine_id", "time", "last_event", "minor", "catastrophic"])


def integrated(baseline, start, stop):
    if baseline["form"] == "weibull":
        law = stats.weibull_min(baseline["shape"], scale=baseline["scale"])
        return law.logsf(start) - law.logsf(stop)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = (stop - start) / 2
    line = baseline["intercept"] + baseline["slope"] * (start[:, None] + half[:, None] * (nodes + 1))
    return half * ((line if baseline["form"] == "linear" else np.exp(line)) @ weights)


def stretches(dataset, model):
    """One row for each stretch from `time` to `stop` in which no event comes and no covariate changes."""
    hidden = any(covariate.get("hidden") for covariate in model.get("covariates", {}).values())
    events = dataset.table("events")
    covariates, machines = (dataset.table(name, truth=hidden) for name in ("covariates", "machines"))
    key = ["machine_id", "time"]
    rows = pd.concat([events[key], covariates[key]]).drop_duplicates().sort_values(key)
    rows = rows.assign(stop=rows.groupby("machine_id")["time"].shift(-1).to_numpy()).dropna()
    repair = model.get("minor", {}).get("restoration", 0.0)
    for table in (covariates, ages_after_events(events, model.get("pm", {}), repair)):
        rows = latest(rows, table, strictly_before=False)
    closing = events.loc[events["event"] != "end", [*key, "event"]].rename(columns={"time": "stop"})
    return rows.merge(machines, on="machine_id").merge(closing, on=["machine_id", "stop"], how="left")


def assert_unit_poisson(dataset, model):
    rows = stretches(dataset, model)
    for risk in [name for name in ("minor", "catastrophic") if name in model]:
        effects = model[risk].get("effects", {})
        age = (rows[risk] + (rows["time"] - rows["last_event"])).to_numpy()
        expected = integrated(model[risk]["baseline"], age, age + (rows["stop"] - rows["time"]).to_numpy())
        expected *= np.exp(predictor(effects, rows))
        failed = (rows["event"] == risk).to_numpy()
        assert_follows(np.diff(np.cumsum(expected)[failed], prepend=0.0), stats.expon())

        # Weighted by anything known at a stretch's start, failures less their expectation still have mean 0.
        known = {"age": age, "time": rows["time"], **{name: rows[name] for name in effects}}
        weights = {name: w - np.average(w, weights=expected) for name, w in known.items()} | {"count": 1.0}
        for name, weight in weights.items():
            if variance := np.sum(weight**2 * expected):
                assert_score(np.sum(weight * (failed - expected)), variance, f"{risk} by {name}")
