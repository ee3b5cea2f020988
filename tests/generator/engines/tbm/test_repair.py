"""Repairs that remove age, and the PM clock that a failure restarts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from generator.config.schema.baselines import Weibull
from generator.config.schema.tbm import TbmModel
from generator.engines.tbm.fleet import END, PM, Fleet
from generator.support.errors import WearbenchError
from tests.support.checks import assert_follows, assert_mean, assert_score
from tests.support.fleets import COIN, SMALL, assert_same_tables, config_of, fleet, tbm, uniform, weibull

BASELINE = weibull(2.5, 1.0)


def repaired(share, baseline=BASELINE, **parts):
    return tbm(minor={"baseline": baseline, "restoration": share}, **parts)


@pytest.mark.parametrize(
    ("pm", "left"),
    [
        ({"restoration": 0.5}, [1.5, 1.25, 2.75, 3.5, 2.875, 0.0, 0.75]),
        ({"restoration": 0.5, "memory": "all"}, [1.5, 1.25, 2.4375, 2.578125, 1.7890625, 0.0, 0.75]),
        ({"restoration": 1.0}, [1.5, 0.0, 1.5, 2.25, 0.0, 0.0, 0.75]),
        ({"rule": lambda state: state.level * 0 + 4}, [1.5, 4.0, 5.5, 6.25, 4.0, 0.0, 0.75]),
    ],
    ids=["Kijima I", "Kijima II", "renewing PM", "rule"],
)
def test_a_history_worked_on_paper(pm, left, monkeypatch):
    """Each repair removes a quarter. The events are dictated, so that only the ageing is under test."""
    times = [2.0, 3.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0]
    events = ["minor", "pm", "minor", "minor", "pm", "catastrophic", "minor", "end"]

    def dictated(self, rows):
        turn = self.log.counts[0]
        self.virtual_ages["minor"].now += times[turn] - self._now
        self._now[:] = times[turn]
        return self._now.copy(), np.full(
            len(rows), {"minor": 0, "catastrophic": 1, "pm": PM, "end": END}[events[turn]], np.int8
        )

    monkeypatch.setattr(Fleet, "_advance", dictated)
    model = repaired(0.25, horizon=10.0, catastrophic={"baseline": BASELINE}, pm={"interval": 3.0, **pm})
    assert fleet(model).table("truth/events")["virtual_age_after"].tolist()[:-1] == left


def test_pm_comes_one_interval_after_the_last_event_of_any_kind():
    pm = {"interval": 0.7, "restoration": 0.5, "clock": "since_failure"}
    events = fleet(repaired(0.0, catastrophic={"baseline": weibull(2, 2)}, pm=pm), 50).table("events")
    gaps = events["time"] - events.groupby("machine_id")["time"].shift(fill_value=0.0)
    assert set(events["event"].shift()[events["event"] == "pm"]) >= {"minor", "catastrophic", "pm"}
    np.testing.assert_allclose(gaps[events["event"] == "pm"], 0.7)
    assert gaps.max() < 0.7 + 1e-9


@pytest.mark.parametrize("memory", ["last", "all"])
def test_age_replacement_is_a_renewal_process_of_lives_cut_off_at_the_interval(memory):
    pm = {"interval": 0.8, "clock": "since_failure", "memory": memory}
    events = fleet(repaired(1.0, pm=pm), 1500).table("events", truth=True)
    assert not events.query("event != 'end'")["virtual_age_after"].any()
    events["life"] = events["time"] - events.groupby("machine_id")["time"].shift(fill_value=0.0)
    lives = events[events["seq"] < 6]  # six cycles always fit inside the horizon
    failed = lives["event"] == "minor"
    assert_mean(failed, 1 - np.exp(-(0.8**2.5)))
    assert_follows(lives["life"][failed], stats.truncweibull_min(2.5, 0, 0.8))


def test_renewing_repairs_follow_the_renewal_function():
    """Far from the start it is t / mean + (variance / mean² − 1) / 2."""
    mean, variance = stats.weibull_min(2.5).stats()
    counts = fleet(repaired(1.0), 5000).table("machines")["n_minor"]
    assert_mean(counts, 5.0 / mean + (variance / mean**2 - 1) / 2)


@pytest.mark.parametrize(
    "model",
    [
        repaired(1.0, weibull(6.0, 0.004)),
        repaired(0.5, weibull(6.0, 0.006), pm={"memory": "all"}),
        repaired(0.999, weibull(3.0, 0.006)),
    ],
    ids=["renewing", "Kijima II", "Kijima I"],
)
def test_an_intensity_that_repairs_hold_down_is_not_taken_to_explode(model):
    assert 1024 < fleet(model).table("machines")["n_minor"].item() < 5000


@pytest.mark.parametrize("share", [0.3, 1.0])
def test_an_intensity_that_repairs_cannot_hold_down_is_refused(share):
    """Long before the limit on events, which it would reach at about the time 0.04."""
    with pytest.raises(WearbenchError, match=r"minor: the intensity explodes\. At time (0\.000|[\d.]+e-)"):
        fleet(repaired(share, weibull(3.0, 1e-6)))


def test_minimal_repair_leaves_no_trace_even_when_it_is_stated():
    silent = generator.simulate("tbm_weibull", SMALL)
    stated = generator.simulate("tbm_weibull", SMALL | {"model.minor.restoration": 0})
    assert_same_tables(silent, stated)
    assert stated.config == silent.config and "restoration" not in stated.config["model"]["minor"]
    assert "minor.restoration" not in stated.parameters
    assert "minimal_repair" not in stated._manifest["design"]


@pytest.mark.parametrize(("train", "test"), [(0.5, 0.0), (0.0, 0.5)])
def test_each_split_has_its_own_share(train, test):
    shares = {"model.minor.restoration": train, "splits.test.model.minor.restoration": test}
    data = generator.simulate("tbm_weibull", SMALL | shares)
    for split, share in (("train", train), ("test", test)):
        assert data._parameters_of(split).get("minor.restoration", 0.0) == share
        assert data._fleet_design(split).minimal_repair == (share == 0)


def test_a_share_drawn_by_machine_is_stored_and_is_the_one_that_acted(tmp_path):
    config = config_of(repaired(uniform(0.1, 0.9), pm={"memory": "all"}), 30)
    data = generator.generate(config, {"output.dir": str(tmp_path), "execution.workers": 1})
    minor = data.table("events", truth=True).query("event == 'minor'").merge(data.table("truth/machines"))
    removed = 1 - minor["virtual_age_after"] / minor["virtual_age_before"]
    np.testing.assert_allclose(removed, minor["minor_restoration"])
    assert minor["minor_restoration"].nunique() == 30
    card = next(tmp_path.rglob("README.md")).read_text(encoding="utf-8")
    assert "Kijima II" in card and "that the repair of a minor failure removes" in card


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"model.minor.restoration": 1.2}, "minor.restoration: must be between 0 and 1"),
        ({"model.minor.restoration": None}, "minor.restoration: cannot be null"),
        ({"model.catastrophic.restoration": 0.5}, "catastrophic.restoration: unknown key"),
        ({"model.covariates.minor_restoration": COIN}, "already the name of a column"),
        ({"splits.test.model.minor.restoration": [0.1, 0.2]}, "by machine in every split or in none"),
        ({"model.pm": {"interval": None, "count": 2, "clock": "since_failure"}}, "needs clock: calendar"),
    ],
)
def test_mistakes_are_named(overrides, message):
    with pytest.raises(WearbenchError, match=message):
        generator.simulate("tbm_kijima", SMALL | overrides)


def test_the_counting_process_of_renewing_repairs_is_on_gap_times_even_without_pm(tmp_path):
    data = fleet(repaired(1.0), 5)
    generator.export(data, tmp_path / "out", "counting-process")
    rows, events = pd.read_csv(next(tmp_path.rglob("minor.csv"))), data.table("events")
    assert not rows["start"].any()
    np.testing.assert_allclose(
        rows["stop"], events["time"] - events.groupby("machine_id")["time"].shift(fill_value=0.0)
    )


def test_a_further_risk_in_the_list_has_a_virtual_age_of_its_own(monkeypatch):
    """The first risk's count stays Poisson, and the second's gaps Weibull, whatever the other does."""
    listed = TbmModel.risks.fget

    def with_a_part(model):
        (first,) = listed(model)
        cost = first.cost.model_copy(update={"location": 1.0})
        part = Weibull(shape=3.0, scale=1.0)
        return [first, replace(first, path="minor.part", baseline=part, restoration=1.0, cost=cost)]

    monkeypatch.setattr(TbmModel, "risks", property(with_a_part))
    events = fleet(tbm(horizon=8.0, minor={"baseline": weibull(2.0, 2.0)}), 500).table("events")
    failures = events[events["event"] == "minor"]
    assert_score((failures["cost"] == 0).sum() - 500 * 16, 500 * 16, "failures of the first risk")
    times = failures[failures["cost"] == 1].groupby("machine_id")["time"]
    second_life = (times.nth(1).to_numpy() - times.nth(0).to_numpy()) ** 3
    assert_score(second_life.sum() - 500, 500, "rescaled lives of the part")
