"""The oracle's filter for time-based fleets."""

import numpy as np
import pytest
from scipy import stats

import generator
from benchmarks.data.history import history_before
from benchmarks.data.observed import Observed
from benchmarks.oracle.priors import Intractable, grid
from benchmarks.oracle.tbm import posterior as filtering
from benchmarks.tasks.remaining_life import crps, exam_at
from generator.config.schema.distributions import parse_quantity
from generator.dataset.futures import latent_states, run_on
from generator.dataset.split import Split
from generator.record import remaining_life
from tests.benchmarks.tasks.asking import with_test
from tests.support.fleets import COIN, dynamic, history, tbm, uniform, weibull

NORMAL = {"dist": "normal", "mean": 0.0, "sd": 0.8}


def hidden(value=NORMAL, kind="fixed", **options):
    return {"kind": kind, "value": value, "hidden": True, **options}


def minor(scale=2.0, **parts):
    return {"baseline": weibull(2.0, scale), **parts}


def cost(shape=3.0, **effects):
    return {"shape": shape, "scale": 1.0, "effects": effects}


class Asked:
    def __init__(self, dataset):
        self.split = split = Split(dataset, "test")
        self.data = next(iter(Observed(split.design, split.readers, truth=True).pieces()))
        self.asked = remaining_life.ask(self.data._record, np.random.default_rng(0))
        self.history = history_before(self.data, *self.asked)
        self.true = latent_states(split, self.data._record, self.history.questions)

    def states(self, draws):
        return list(filtering.posterior(self.split, self.history, draws, np.random.default_rng(1)))

    def drawn(self, name, draws=200):
        batches = [s.level if name == "level" else s.covariates[name] for s in self.states(draws)]
        return np.concatenate(batches).reshape(-1, draws)

    def by_machine(self, table, values):
        ids = self.history.questions["machine_id"]
        return values.groupby(table["machine_id"]).sum().reindex(ids, fill_value=0).to_numpy(float)


def errors_from_zero(values):
    return abs(values.mean()) / stats.sem(values)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ({"dist": "gamma", "shape": 0.4, "scale": 2.0}, stats.gamma(0.4, scale=2.0)),
        ({"dist": "lognormal", "mu": 0.3, "sigma": 0.4}, stats.lognorm(0.4, scale=np.exp(0.3))),
        ({"dist": "triangular", "low": 1.0, "mode": 2.0, "high": 5.0}, stats.triang(0.25, 1, 4)),
        ({"dist": "exponential", "scale": 3.0}, stats.expon(scale=3.0)),
        ({"dist": "geometric", "p": 0.2}, stats.geom(0.2)),
        (
            {"dist": "choice", "values": [uniform(0, 1), uniform(1, 4)], "probs": [0.25, 0.75]},
            stats.uniform(0, 4),
        ),
    ],
)
def test_a_grid_has_the_moments_of_its_law(law, reference):
    values, weights, _ = grid(parse_quantity(law), 64)
    assert [weights @ values**n for n in (1, 2)] == pytest.approx([reference.moment(n) for n in (1, 2)], 1e-4)


@pytest.mark.parametrize("scale", [2.0, 0.3])
def test_gamma_frailty_follows_the_conjugate_law(scale):
    """After n failures with the cumulative baseline H, Gamma(k, rate k) becomes Gamma(k + n, rate k + H)."""
    covariates = {
        "frailty": hidden({"dist": "gamma", "shape": 2.0, "scale": 0.5}),
        "u": hidden("log(frailty)"),
    }
    asked = Asked(with_test(tbm(covariates=covariates, minor=minor(scale, effects={"u": 1.0})), test=20))
    events, time = asked.history.table("events"), asked.history.questions["time"].to_numpy()
    shape, rate = 2 + asked.by_machine(events, events["event"] == "minor"), 2 + (time / scale) ** 2
    frailty = asked.drawn("frailty", 20_000)
    assert frailty.mean(axis=1) == pytest.approx(shape / rate, rel=1e-3)
    assert frailty.var(axis=1) == pytest.approx(shape / rate**2, rel=0.02)


def test_a_rounded_reading_leaves_the_truncated_prior():
    """A window that holds few points of the first grid, with like weights, must not pass for resolved."""
    covariates = {"u": hidden(), "grade": {"kind": "fixed", "value": "floor(u / 0.6 + 0.5)"}}
    asked = Asked(with_test(tbm(covariates=covariates, minor=minor(1e6, effects={"u": 1.0})), test=12))
    middle = 0.6 * asked.true.covariates["grade"]
    law = stats.truncnorm((middle - 0.3) / 0.8, (middle + 0.3) / 0.8, scale=0.8)
    drawn = asked.drawn("u", 2000)
    assert drawn.mean(axis=1) == pytest.approx(law.mean(), abs=0.01)
    assert drawn.std(axis=1) == pytest.approx(law.std(), rel=0.03)
    assert drawn.min(axis=1) == pytest.approx(middle - 0.3, abs=0.02)


@pytest.mark.parametrize(
    "pm",
    [
        {"restoration": 0.6, "memory": "last"},
        {"restoration": [0.2, 0.9], "memory": "all", "clock": "since_replacement"},
        {"rule": lambda s: (s.previous + s.level * s["x"]) / 2},
    ],
)
def test_with_nothing_hidden_the_state_is_the_floors(pm):
    covariates = {"x": COIN, "n": history("minor", "count"), "load": dynamic(uniform(0, 1))}
    model = tbm(
        dt=0.1,
        covariates=covariates,
        pm={"interval": 0.7} | pm,
        minor=minor(
            1.0, restoration={"default": 0.3, "machines": {2: 1.0}}, effects={"load": 1.0, "n": 0.01}
        ),
        catastrophic=minor(3.0),
    )
    asked = Asked(with_test(model))
    (states,), true = asked.states(1), asked.true
    assert states.level == pytest.approx(true.level, abs=1e-9)
    assert np.array_equal(states.born, true.born) and np.array_equal(states.memory["n"], true.memory["n"])
    assert all(np.array_equal(states.covariates[name], true.covariates[name]) for name in covariates)


def test_hidden_covariates_that_the_record_decides_are_rebuilt():
    covariates = {
        "listed": hidden([0.1, 0.5, -0.3]),
        "load": dynamic(uniform(0, 1)),
        "n": history("minor", "count", hidden=True),
        "rest": history("pm", "time_since", hidden=True),
        "plan": {"kind": "series", "values": [0, 1, 0, 2, 1, 3], "hidden": True},
        "heat": dynamic("load * age + listed + n + rest * plan + sin(t)", hidden=True, max=4.0),
    }
    model = tbm(dt=0.3, covariates=covariates, pm={"interval": 0.9}, minor=minor(effects={"heat": 0.3}))
    asked = Asked(with_test(model | {"catastrophic": minor(2.0)}, test=100))
    (states,) = asked.states(1)
    for name in covariates:
        assert states.covariates[name] == pytest.approx(asked.true.covariates[name], abs=1e-9)


def frail(covariates=None, **parts):
    covariates = covariates if "u" in (covariates or {}) else {"u": hidden()} | (covariates or {})
    return tbm(dt=0.5, covariates=covariates, minor=minor(effects={"u": 1.0})) | parts


def with_subtypes(**subtypes):
    return frail(minor=minor(1.3, effects={"u": 0.2}, subtypes=subtypes))


def sensor(formula, **options):
    return {"sensor": dynamic(formula, noise_sd=0.7, **options)}


RENEWED = {"catastrophic": minor(2.0, effects={"u": 0.7})}
SOURCES = {
    "earlier lives": frail(pm={"interval": 1.0, "restoration": 0.5}, **RENEWED),
    "restoration": tbm(pm={"interval": 0.8, "restoration": uniform(0, 1)}, minor=minor(0.8)),
    "repair": tbm(pm={"interval": 2.0, "memory": "all"}, minor=minor(0.7, restoration=uniform(0, 0.6))),
    "subtypes": with_subtypes(a={"effects": {"u": 2.5}}, b={}),
    "costs": frail(pm={"interval": 1.0, "cost": cost(u=2.0)}),
    "paired costs": with_subtypes(
        both={"intercept": 3.0, "cost": {"sum_of": ["a", "b"], "frank_theta": -12.0}},
        a={"cost": cost(8.0, u=1.0)},
        b={"cost": cost()},
    ),
    "a clipped sensor": frail(sensor("u + t / 5", min=0.0, max=1.0)),
    "a second hidden cause": frail({"v": hidden(COIN["value"])} | sensor("u + 2 * v")),
    "each life": frail({"u": hidden(kind="per_life")} | sensor("u * age"), **RENEWED),
    "each step": frail({"v": hidden(), "u": hidden("v", "dynamic", noise_sd=0.8)} | sensor("u"), dt=1.0),
}


@pytest.mark.parametrize("source", SOURCES)
def test_the_posterior_is_calibrated_and_leaves_nothing_in_the_record(source):
    """Calibration alone would pass a filter that ignores data. The error of the mean must also be unforeseeable."""
    asked = Asked(with_test(SOURCES[source], test=300, train=1))
    name = "u" if "u" in asked.true.covariates else "level"
    drawn, true = asked.drawn(name), asked.true.covariates.get(name, asked.true.level)
    error, events = true - drawn.mean(axis=1), asked.history.table("events")
    assert errors_from_zero(error**2 - drawn.var(axis=1)) < 4
    time, failures = asked.true.time, asked.by_machine(events, events["event"] != "pm")
    clues = [drawn.mean(axis=1), failures - np.polyval(np.polyfit(time, failures, 2), time)]
    clues.append(asked.by_machine(events, (events["subtype"] == "a") * 1.0 - (events["subtype"] == "b")))
    costs = events.filter(like="cost")
    clues += [asked.by_machine(events, values - values.mean()) for _, values in costs.items()]
    clues += [values.to_numpy() for _, values in asked.history.questions.filter(["sensor"]).items()]
    assert errors_from_zero(error) < 4
    assert max(errors_from_zero(error * (clue - clue.mean())) for clue in clues if clue.std() > 1e-9) < 4


def test_on_tbm_frailty_the_oracle_is_calibrated_scores_what_it_expects_and_needs_no_finer_grid(monkeypatch):
    asked = Asked(
        generator.simulate("tbm_frailty", {"splits.train.machines": 1, "splits.test.machines": 600})
    )
    rng, split = np.random.default_rng(2), asked.split

    def exam():
        return exam_at(*asked.asked, asked.data, split, np.random.default_rng(3))

    coarse = exam()
    score = crps(coarse.oracle, coarse.outcomes)
    assert errors_from_zero(score - coarse.expected_crps) < 3
    assert score.mean() > crps(coarse.floor, coarse.outcomes).mean()

    foreseen = np.concatenate([run_on(split.model, s, 5.0, rng) for s in asked.states(400)]).reshape(-1, 400)
    life = coarse.outcomes[:, :1]
    rank = (foreseen < life).sum(axis=1) + rng.random(600) * (1 + (foreseen == life).sum(axis=1))
    assert stats.kstest(rank / 401, "uniform").pvalue > 0.001

    monkeypatch.setattr(filtering, "POINTS", 4 * filtering.POINTS)
    assert crps(exam().oracle, coarse.outcomes).mean() == pytest.approx(score.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (frail({"u": hidden(lambda s: s.rng.random(s.size))}), "'u' comes from a callable"),
        (frail({"x": dynamic(lambda s: s["u"])}), "callable of 'x' may tell of the hidden covariate 'u'"),
        (frail({"x": {"kind": "fixed", "value": "2 * u"}}), "pins down covariates.u"),
        (frail(pm={"interval": 1.0, "rule": lambda s: s.rng.random(s.size)}), "pm.rule draws at random"),
        (
            frail(pm={"interval": 1.0, "rule": lambda s: s["u"] ** 2}),
            "pm.rule reads the hidden covariate 'u'",
        ),
        (
            frail({"v": hidden(kind="per_life"), "w": hidden("u + v", "dynamic")} | sensor("w"), **RENEWED),
            "ties two",
        ),
        (frail({name: hidden() for name in "abcde"} | sensor("a + b + c + d + e + u")), "would be too large"),
    ],
)
def test_what_cannot_be_conditioned_on_is_refused(model, reason):
    with pytest.raises(Intractable, match=reason):
        Asked(with_test(model, test=20)).states(10)


def test_a_hidden_covariate_without_bearing_on_failures_needs_no_law():
    model = frail(
        {"mood": hidden(lambda s: s.rng.random(s.size)), "u": hidden()},
        pm={"interval": 1.0, "cost": cost(mood=5.0)},
    )
    (states,) = Asked(with_test(model)).states(10)
    assert np.isnan(states.covariates["mood"]).all() and np.isfinite(states.covariates["u"]).all()
