"""Fits on flawed records: what they tend to, their agreement with lifelines, and their labels."""

import math

import numpy as np
import pytest

from benchmarks.data.observed import Observed, observe
from benchmarks.estimators.parametric import Weibull
from benchmarks.estimators.shared.flawed import with_schedule
from benchmarks.estimators.shared.risks import ages, own_clock
from benchmarks.numerics.aft import fit_lives
from tests.benchmarks.estimators.scoring import assert_recovers, maintained, scored, worn
from tests.support.checks import assert_score
from tests.support.fleets import COIN, fleet, history, tbm, uniform, weibull

NORMAL = {"kind": "fixed", "value": {"dist": "normal", "mean": 0.0, "sd": 1.0}}
PARAMETERS = ["minor.baseline.shape", "minor.baseline.scale", "minor.effects.x", "minor.effects.g"]
LATE, ONE_LIFE = {"start": uniform(0.0, 3.0)}, {"until": "first_failure"}


def event(kind, **flaws):
    return {"events": {kind: flaws}}


def column(name, **flaws):
    return {"columns": {name: flaws}}


FOUND = event("minor", found_every=1.0)


def reference(records, machines):
    minor = {"baseline": weibull(2.0, 2.5), "effects": {"x": 0.5, "g": 0.4}}
    return fleet(
        tbm(horizon=4.0, covariates={"x": NORMAL, "g": COIN}, minor=minor, records=records), machines
    )


def ignoring_the_flaws(dataset):
    """As if every machine was observed from time 0, and every date was right."""
    events = dataset.table("events").drop(columns="time_lower", errors="ignore").query("event != 'start'")
    design = observe(dataset, "train")._design.model_copy(update={"records": None})
    return Observed(design, [lambda name, columns: events.reset_index(drop=True)[list(columns or events)]])


@pytest.mark.parametrize(
    ("records", "limits"),
    [
        (event("minor", lost=0.3), (2, 2.5 / math.sqrt(0.7), 0.5, 0.4)),
        (event("minor", lost="0.1 + 0.4 * g"), (2, 2.635, 0.5, 0.4 + math.log(0.5 / 0.9))),
        (column("x", noise_sd=0.75), (2, 2.444, 0.5 / (1 + 0.75**2), 0.4)),
        (LATE, (2.81, 3.08, 0.5, 0.4)),
        (FOUND, (3.27, 3.00, 0.5, 0.4)),
    ],
)
def test_a_fit_that_ignores_a_flaw_tends_to_the_reference_values(records, limits):
    found = {item.parameter: item for item in Weibull().fit(ignoring_the_flaws(reference(records, 8000)))}
    for parameter, limit in zip(PARAMETERS, limits, strict=True):
        assert_score(found[parameter].estimate - limit, found[parameter].se ** 2, parameter)


@pytest.mark.parametrize("records", [LATE, FOUND, LATE | FOUND | {"audited": 0.3}, column("x", missing=0.3)])
def test_a_fit_that_allows_for_a_flaw_gives_back_the_truth(records):
    truths = dict(zip(PARAMETERS, (2.0, 2.5, 0.5, 0.4), strict=True))
    assert_recovers(scored(reference(records, 8000), "weibull"), truths)


@pytest.mark.parametrize("records", [LATE, FOUND, LATE | FOUND])
def test_single_lives_agree_with_lifelines(records):
    from lifelines import WeibullAFTFitter

    dataset = reference(records | ONE_LIFE, 400)
    lives, entry = dataset.to_survival().astype({"failed": bool}), ["entry"] * ("start" in records)
    if "events" in records:
        lives["lower"] = lives["time_lower"].where(lives["failed"], lives["time"]).clip(lower=1e-12)
        lives["upper"] = lives["time"].where(lives["failed"], np.inf)
        theirs = WeibullAFTFitter().fit_interval_censoring(
            lives[["lower", "upper", "x", "g", *entry]], "lower", "upper", entry_col=next(iter(entry), None)
        )
    else:
        theirs = WeibullAFTFitter().fit(
            lives[["time", "failed", "x", "g", *entry]], "time", "failed", entry_col="entry"
        )
    shape, slopes = np.exp(theirs.params_["rho_", "Intercept"]), theirs.params_["lambda_"]
    ours = scored(dataset, "weibull").loc[PARAMETERS]
    expected = [shape, np.exp(slopes["Intercept"]), -shape * slopes["x"], -shape * slopes["g"]]
    assert ours["exact"].all()
    assert list(ours["estimate"]) == pytest.approx(expected, rel=2e-3)
    assert ours["se"].iloc[0] == pytest.approx(shape * theirs.standard_errors_["rho_", "Intercept"], rel=2e-3)
    lower, upper = (lives.get(name, lives["time"]).to_numpy() for name in ("lower", "upper"))
    if "events" in records:
        design = np.column_stack([np.ones(len(lives)), lives[["x", "g"]]])
        aft = fit_lives(design, lower, upper, entry=lives["entry"].to_numpy())
        assert [aft.shape, *aft.slopes] == pytest.approx([shape, *slopes[["Intercept", "x", "g"]]], rel=2e-3)


@pytest.mark.parametrize("start", [uniform(0.0, 4.0), 2.1])
@pytest.mark.parametrize("pm", [{}, {"memory": "all"}, {"clock": "since_replacement", "memory": "all"}])
def test_the_schedule_gives_the_true_virtual_age_after_a_late_start(pm, start):
    dataset = fleet(maintained(interval=0.7, **pm) | {"records": {"start": start}}, 100)
    data = observe(dataset, "train")
    rows = with_schedule(data, data._intervals("minor"))
    failed = (rows["event"] == "minor").to_numpy()
    truth = dataset.table("events", truth=True).query("event == 'minor'")["virtual_age_after"]
    assert ages(rows, own_clock(data._design, "minor", 0.6))[1][failed] == pytest.approx(truth.to_numpy())


def test_pms_and_replacements_may_fall_between_inspections():
    dataset = fleet(maintained(interval=0.7) | {"records": LATE | FOUND}, 2000)
    truths = {"minor.baseline.shape": 2.5, "minor.baseline.scale": 1.5, "pm.restoration": 0.6}
    assert_recovers(scored(dataset, "weibull"), truths | {"minor.effects.x": 0.5})


@pytest.mark.parametrize(("audits", "parts"), [({"audited": 0.3}, {}), ({}, {"horizon": uniform(2.0, 5.0)})])
def test_mending_keeps_the_failures_that_one_inspection_found(audits, parts):
    dataset = fleet(maintained(interval=0.7) | parts | {"records": FOUND | audits}, 100)
    mended, logged = (scored(dataset, name, on_complete=False)["estimate"] for name in ("mended", "weibull"))
    assert list(mended[logged.index]) == pytest.approx(list(logged))


def test_wear_and_shocks_are_recovered_after_a_late_start():
    shocks = {"rate": 0.5, "size": {"dist": "exponential", "scale": 0.1}, "effects": {"rate": {"x": 0.4}}}
    dataset = fleet(worn(shocks=shocks, records=LATE | column("z", missing=0.2)), 200)
    assert_recovers(scored(dataset, "increments"), {"wear.shape": 2.0, "wear.effects.scale.z": -0.3})
    assert_recovers(scored(dataset, "readings"), {"wear.effects.shape.x": 0.5})
    assert_recovers(scored(dataset, "cox"), {"shocks.effects.rate.x": 0.4})


REPAIRS = {"minor": {"baseline": weibull(2.5, 1.5), "effects": {"x": 0.5}, "restoration": 0.5}}
LEARNS = {
    "covariates": {"x": COIN, "z": COIN, "before": history("minor", "any")},
    "minor": {"baseline": weibull(2.5, 1.5), "effects": {"x": 0.5, "before": 0.3}},
}
HIDDEN = {
    "covariates": {"x": COIN, "z": NORMAL | {"hidden": True}},
    "minor": REPAIRS["minor"] | {"restoration": 0.0},
}
MINOR, CATASTROPHIC = "minor.effects.x", "catastrophic.effects.z"


@pytest.mark.parametrize(
    ("records", "parts", "estimator", "parameter", "flaw"),
    [
        (LATE, {}, "cox", MINOR, None),
        (LATE, {}, "frailty", MINOR, "start"),
        (LATE, REPAIRS, "weibull", MINOR, "start"),
        (LATE | ONE_LIFE, REPAIRS, "weibull", MINOR, None),
        (LATE, {"pm": {"interval": 1.0, "clock": "since_failure"}}, "weibull", MINOR, "start"),
        ({"start": "abs(z)"}, HIDDEN, "weibull", MINOR, "start"),
        (FOUND, {}, "cox", MINOR, "events.minor.found_every"),
        (FOUND, {}, "cox", CATASTROPHIC, None),
        (FOUND, {}, "naive_weibull", MINOR, "events.minor.found_every"),
        (FOUND, LEARNS, "weibull", MINOR, "events.minor.found_every"),
        (FOUND, REPAIRS, "weibull", MINOR, "events.minor.found_every"),
        (event("minor", found_every=0.25) | ONE_LIFE, {}, "weibull", MINOR, "events.minor.found_every"),
        (event("catastrophic", found_every=1.0), {}, "weibull", MINOR, "events.catastrophic.found_every"),
        (event("pm", lost=0.3), {}, "weibull", MINOR, "events.pm.lost"),
        (event("pm", lost=0.3), {}, "weibull", CATASTROPHIC, None),
        (event("pm", lost=0.0), {}, "weibull", MINOR, None),
        (event("pm", lost=0.3) | {"audited": 0.5}, {}, "audited", MINOR, None),
        (event("pm", logged_as={"catastrophic": 0.1}), {}, "cox", CATASTROPHIC, "events.pm.logged_as"),
        (column("x", missing="0.5 * x"), {}, "cox", MINOR, "columns.x.missing"),
        (column("x", noise_sd=0.5), {}, "cox", MINOR, "columns.x.noise_sd"),
        (column("x", noise_sd=0.5), {}, "cox", CATASTROPHIC, None),
    ],
)
def test_a_fit_is_approximate_if_a_flaw_touches_what_it_reads(records, parts, estimator, parameter, flaw):
    row = scored(fleet(maintained() | parts | {"records": records}, 100), estimator).loc[parameter]
    assert np.isfinite(row["estimate"])
    assert row["exact"] == (flaw is None), row["note"]
    assert flaw is None or f"records.{flaw}" in row["note"]


@pytest.mark.parametrize(
    ("covariate", "exact"),
    [
        ({"kind": "dynamic", "value": "t", "noise_sd": 0.3}, True),
        ({"kind": "dynamic", "value": "age", "noise_sd": 0.3}, False),
        (NORMAL | {"kind": "per_life"}, False),
    ],
)
@pytest.mark.parametrize("effect", [0.0, 0.7])
def test_an_interval_does_not_suffice_if_the_replacement_moves_a_covariate(covariate, exact, effect):
    """The inspection comes after the replacement, so the last values are those of the next life."""
    model = tbm(
        horizon=4.0,
        dt=0.25,
        covariates={"w": covariate},
        minor=None,
        catastrophic={"baseline": weibull(2.0, 3.0), "effects": {"w": effect}},
        records=event("catastrophic", found_every=1.0) | ONE_LIFE,
    )
    row = scored(fleet(model, 500), "weibull", on_complete=False).loc["catastrophic.effects.w"]
    assert row["exact"] == exact, row["note"]
    if exact:
        assert_score(row["estimate"] - effect, row["se"] ** 2, "the effect")
