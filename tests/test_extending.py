"""A wear process and a baseline that are added as docs/extending.md says work everywhere, with honest labels."""

from itertools import pairwise
from typing import Literal

import numpy as np
import pytest
from scipy import integrate, special

import benchmarks
import generator
from benchmarks.estimators.shared.risks import parts_of
from benchmarks.numerics.baselines import FORMS, BaselineForm
from benchmarks.oracle.truth import Truth
from generator.config.schema import cbm
from generator.config.schema.base import Positive
from generator.config.schema.baselines import BASELINES, Baseline
from generator.dataset.split import Split
from generator.engines.cbm import degradation as wear
from generator.support.errors import WearbenchError
from tests.benchmarks.estimators.scoring import assert_recovers, scored, under, worn
from tests.benchmarks.tasks.plans import exam_of, fleet_of
from tests.benchmarks.tasks.predict.predicting import split_of
from tests.support.checks import assert_score
from tests.support.fleets import COIN, config_of, fleet, tbm

WEAR = {"process": "copy", "mu": 0.5, "sigma": 0.2, "effects": {"mu": {"x": 0.5}, "sigma": {"z": 0.3}}}


class Undeclared(cbm.Wear):
    process: Literal["copy"] = "copy"
    mu: float
    sigma: float

    PARAMETERS = ("mu", "sigma")


class Declared(Undeclared):
    SPREAD_ONLY = ("sigma",)


def with_process(monkeypatch, process):
    def draw(rng, size, dt, mu, sigma):
        return mu * dt + sigma * np.sqrt(dt) * rng.standard_normal(size)

    monkeypatch.setitem(cbm.WEAR_PROCESSES, "copy", process)
    monkeypatch.setitem(wear._PROCESSES, "copy", draw)
    return fleet(worn(wear=WEAR), 5)


@pytest.mark.parametrize(
    ("process", "reported", "note"),
    [
        (Declared, ["mu"], "leaves out wear.effects.mu.x"),
        (Declared, ["mu", "effects.mu.x"], ""),
        (Declared, ["mu", "effects.mu.x", "sigma"], "leaves out wear.effects.sigma.z"),
        (Declared, ["mu", "effects.mu.x", "sigma", "effects.sigma.z"], ""),
        (Undeclared, ["mu", "effects.mu.x"], "leaves out wear.effects.sigma.z"),
    ],
)
def test_a_fit_of_a_new_process_is_exact_only_with_the_covariates_that_it_needs(
    monkeypatch, process, reported, note
):
    mine = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: {f"wear.{key}": 0.5 for key in reported}})
    row = scored(with_process(monkeypatch, process), mine).loc["wear.mu"]
    assert (row["exact"], row["note"]) == (
        not note,
        note or "exact by its own claim; only its covariates were checked",
    )


def test_models_of_first_lives_get_the_covariates_of_a_new_process(monkeypatch):
    design = Split(with_process(monkeypatch, Declared), "train").design
    assert [design.terms[part] for part in parts_of(design, "first_failure")] == [("x",), ("z",)]


def test_the_engine_refuses_a_process_that_it_cannot_draw(monkeypatch):
    monkeypatch.setitem(cbm.WEAR_PROCESSES, "copy", Declared)
    with pytest.raises(WearbenchError, match="the process 'copy'"):
        fleet(worn(wear=WEAR))


class GompertzMakeham(Baseline):
    form: Literal["makeham"] = "makeham"
    constant: Positive
    level: Positive
    growth: Positive

    FORMULA = "(constant + level · exp(growth · a))"
    SHAPE_ONLY = ("growth",)

    def rate(self, age):
        return self.constant + self.level * np.exp(self.growth * age)

    def cumulative(self, age, span):
        ageing = self.level * np.exp(self.growth * age)
        return self.constant * span + ageing * np.expm1(self.growth * span) / self.growth

    def inverse(self, age, amount):
        ratio = self.level * np.exp(self.growth * age) / self.constant
        omega = special.wrightomega(np.log(ratio) + ratio + self.growth * amount / self.constant)
        return np.log(omega / ratio) / self.growth

    @property
    def trend(self):
        return "rising"


class GompertzMakehamForm(BaselineForm):
    name = "makeham"
    parameters = logged = ("constant", "level", "growth")

    def intensity(self, values, age):
        constant, level, growth = values
        return constant + level * np.exp(growth * age)

    def cumulative(self, values, age):
        constant, level, growth = values
        return age * (constant + level * special.exprel(growth * age))

    def start(self, rate):
        return np.log(rate / 2), np.log(rate / 4), 0.0

    def natural(self, theta, log_factor, unit):
        return theta - np.log(unit)


MAKEHAM = {"constant": 1.0, "level": 0.2, "growth": 1.5}
EFFECT, RESTORATION, HORIZON, PM_COST, FAILURE_COST = 0.5, 0.6, 4.0, 2.0, 3.0
MODEL = tbm(
    horizon=HORIZON,
    covariates={"x": COIN},
    minor={"baseline": {"form": "makeham", **MAKEHAM}, "effects": {"x": EFFECT}, "cost": FAILURE_COST},
    pm={"count": 1, "restoration": RESTORATION, "cost": PM_COST},
)


@pytest.fixture
def makeham(monkeypatch):
    monkeypatch.setitem(BASELINES, "makeham", GompertzMakeham)
    monkeypatch.setitem(FORMS, "makeham", GompertzMakehamForm())


def stated(age):
    return 1.0 + 0.2 * np.exp(1.5 * age)


def virtual_age(time, count=1):
    """Kijima I, under `count` evenly spaced PMs."""
    interval = HORIZON / (count + 1)
    return time - RESTORATION * interval * np.floor(time / interval)


def expected_failures(start, stop, x, count=1):
    pms = [time for time in np.linspace(0, HORIZON, count + 2) if start < time < stop]
    pieces = pairwise([start, *pms, stop])
    area = sum(integrate.quad(lambda t: stated(virtual_age(t, count)), *piece)[0] for piece in pieces)
    return area * np.exp(EFFECT * x)


def test_a_new_baseline_is_generated_described_and_drawn(makeham, tmp_path):
    dataset = generator.generate(config_of(MODEL, 1000), {"execution.workers": 1}, out=tmp_path / "d")
    events, x = dataset.table("events"), dataset.table("machines")["x"]
    for start, stop in pairwise(np.linspace(0, HORIZON, 9)):
        expected = sum(expected_failures(start, stop, value) * (x == value).sum() for value in (0, 1))
        count = (events["time"].between(start, stop) & (events["event"] == "minor")).sum()
        assert_score(count - expected, expected, f"failures up to {stop}")

    assert dataset.parameters.items() >= under("minor.baseline", MAKEHAM).items()
    card = (dataset.path / "README.md").read_text(encoding="utf-8")
    assert "`(constant + level · exp(growth · a)) · exp(β·z)` at virtual age a" in card

    figure = dataset.plot(machines=[1])["virtual_age"]
    time, drawn = figure.axes[1].lines[0].get_data()
    inside = time % (HORIZON / 2) > 0  # at a PM the line has the value just before it
    assert drawn[inside] == pytest.approx(stated(virtual_age(time[inside])) * np.exp(EFFECT * x[0]))


def test_a_new_baseline_is_recovered(makeham):
    truths = under("minor.baseline", MAKEHAM) | {"minor.effects.x": EFFECT, "pm.restoration": RESTORATION}
    assert_recovers(scored(fleet(MODEL, 1000), "frailty"), truths)


def test_every_estimator_runs_on_a_new_baseline(makeham):
    result = benchmarks.evaluate(fleet_of(MODEL, 30, train=150))
    wrong_form = result.scores[result.scores["estimator"].isin(["weibull", "linear", "log_linear"])]
    assert len(wrong_form) and not wrong_form["exact"].any()
    rows = result.predictions[result.predictions["metric"] == "minor.log_likelihood"]
    assert {"frailty", "cox"} <= set(rows["estimator"]) and np.isfinite(rows["oracle"]).all()


def test_the_oracle_knows_a_new_baseline(makeham):
    data, oracle = split_of(MODEL, 4)
    rows, known = data.intervals(), oracle.predict({"minor"})["minor"].expected
    start, stop, x = (rows[name].to_numpy() for name in ("start", "stop", "x"))
    assert known(stop - start) == pytest.approx([*map(expected_failures, start, stop, x)])
    halfway = stated(virtual_age((start + stop) / 2)) * np.exp(EFFECT * x)
    assert known.intensity((stop - start) / 2) == pytest.approx(halfway)


def test_pm_count_prices_a_new_baseline(makeham):
    dataset = fleet_of(MODEL, 6, train=1000)
    exam = exam_of(dataset)
    costs = {
        x: [PM_COST * count + FAILURE_COST * expected_failures(0, HORIZON, x, count) for count in range(21)]
        for x in (0, 1)
    }
    curves = np.array([costs[x] for x in exam.history.questions["x"]])
    assert exam.outcomes == pytest.approx(curves)
    assert exam.oracle[:, 0].tolist() == curves.argmin(axis=1).tolist()

    scores = benchmarks.evaluate(dataset, "frailty_plan", tasks="pm_count").predictions.set_index("metric")
    one_count_off = np.sort(curves)[:, 2] - curves.min(axis=1)
    assert 0 <= scores.loc["pm_count.regret", "value"] <= one_count_off.mean()


class Listed(GompertzMakeham):
    """With a list, which the intensity ignores."""

    breaks: list[Positive]


def test_each_split_has_its_own_list_of_baseline_parameters(monkeypatch):
    monkeypatch.setitem(BASELINES, "makeham", Listed)
    lists = {"train": [*range(1, 31)], "test": [0.5]}
    splits = {
        name: {"machines": 2, "model": {"minor": {"baseline": {"breaks": breaks}}}}
        for name, breaks in lists.items()
    }
    model = tbm(horizon=1.0, minor={"baseline": {"form": "makeham", "breaks": [1.0], **MAKEHAM}})
    dataset = generator.simulate(config_of(model) | {"splits": splits})
    assert dataset.parameters["minor.baseline.breaks.29"] == 30
    for name, breaks in lists.items():
        truth = Truth(Split(dataset, name))
        assert truth.baseline(truth.design.risk("minor")).breaks == breaks
