"""Past a limit a run is refused by key, and raising the limit lets it through."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

import generator
from generator import WearbenchError
from generator.config.compose.resolve import resolve
from generator.config.schema.run import Limits
from tests.support.fleets import SMALL, dynamic, fleet, history, ramp, tbm, weibull

SHORT_LINE = {"model.years": 0.02, "model.warmup_years": 0, "splits.train.runs": 1}
TIGHT = [
    ("steps", 499, "cbm_gamma", SMALL),
    ("events_per_machine", 100, "tbm_weibull", SMALL | {"model.minor.baseline.scale": 0.1}),
    ("events_per_machine", 5, "cbm_gamma", SMALL),
    ("cells_per_block", 14_999, "cbm_gamma", SMALL),
    ("shocks_per_step", 1e-3, "cbm_shock", SMALL),
    ("shocks_per_block", 10, "cbm_shock", SMALL),
    ("formula_length", 5, "cbm_gamma", SMALL),
    ("formula_depth", 1, "cbm_gamma", SMALL),
    ("operations_per_run", 10, "line_small", SHORT_LINE),
    ("state_changes", 10, "line_small", SHORT_LINE | {"output.state_hours": 50}),
    ("input_megabytes", 1e-6, "cbm_empirical", SMALL),
    ("memory_share", 1e-9, "tbm_weibull", SMALL),
]


@pytest.mark.parametrize(("limit", "value", "preset", "changes"), TIGHT)
def test_a_limit_is_named_and_can_be_raised(limit, value, preset, changes):
    with pytest.raises(WearbenchError, match=rf"limits\.{limit}"):
        generator.simulate(preset, changes | {f"limits.{limit}": value})
    assert len(generator.simulate(preset, changes).table("machines"))


def test_every_limit_has_a_case():
    elsewhere = {"disk_share", "study_machines", "study_runs"}
    assert {case[0] for case in TIGHT} | elsewhere == set(Limits.model_fields)


def test_the_dataset_is_held_against_the_free_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1000))
    with pytest.raises(WearbenchError, match=r"limits\.disk_share"):
        generator.generate("tbm_weibull", SMALL, out=tmp_path / "data")
    assert not list(tmp_path.iterdir())
    generator.generate("tbm_weibull", SMALL | {"limits.disk_share": 1e3}, out=tmp_path / "data")


@pytest.mark.parametrize(("preset", "unit"), [("tbm_weibull", "machines"), ("line_small", "runs")])
def test_a_study_has_a_largest_size(preset, unit):
    huge = {f"splits.train.{unit}": 10**9}
    with pytest.raises(WearbenchError, match=rf"limits\.study_{unit}"):
        resolve(preset, huge).check_study_size()
    resolve(preset, huge | {f"limits.study_{unit}": 10**9}).check_study_size()


@pytest.mark.parametrize("risk", ["minor", "catastrophic"])
def test_an_exploding_intensity_names_the_risk_and_its_parameters(risk):
    with pytest.raises(WearbenchError, match=rf"model\.{risk}: the intensity explodes.*'scale': 1e-06"):
        generator.simulate("tbm_weibull", SMALL | {f"model.{risk}.baseline.scale": 1e-6})


def test_an_intensity_that_its_own_failures_calm_is_not_taken_to_explode():
    """Without the calming it would give 10^6 failures. With it, about 200 log(1 + 10^6 / 200) = 1,704."""
    minor = {"baseline": weibull(1.0, 5e-6), "effects": {"n": -1 / 200}}
    machines = fleet(tbm(minor=minor, covariates={"n": history("minor", "count")})).table("machines")
    assert abs(machines["n_minor"][0] - 1704) < 4 * 10  # the variance tends to 200 / 2


@pytest.mark.parametrize("model", [tbm(dt=1.0), ramp()], ids=["tbm", "cbm"])
def test_a_formula_that_fails_halfway_names_the_covariate_and_the_time(model):
    with pytest.raises(WearbenchError, match=r"model\.covariates\.load: is nan at time 3\b"):
        fleet(model | {"covariates": {"load": dynamic("sqrt(2.5 - t)")}})


def test_costs_that_overflow_are_refused_in_memory_too():
    with pytest.raises(WearbenchError, match="costs of failure events overflow"):
        generator.simulate("cbm_gamma", SMALL | {"model.failure.cost.scale": 1e308})


UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
from generator.cli.main import main
print(*[main([*words.split(), "execution.workers=2"]) for words in sys.argv[1:]])
"""
ABSURD = {
    "+preset=tbm_weibull splits.train.machines=1e12": "limits.disk_share",
    "+preset=cbm_gamma model.dt=1e-12": "limits.steps",
    "+preset=cbm_gamma model.horizon={dist:lognormal,mu:2,sigma:2.5}": "limits.",
    "+preset=cbm_shock model.shocks.rate=1e9": "limits.shocks_per_step",
    "+preset=tbm_weibull model.pm.interval=1e-9": "limits.events_per_machine",
    "+preset=tbm_weibull model.minor.effects.had_type_3=30": "limits.events_per_machine",
    "+preset=cbm_gamma -m seed=range(1000000000000)": "runs",
    f"+preset=cbm_gamma model.covariates.stress.value={'-' * 1900}t": "limits.formula_depth",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_absurd_sizes_are_refused_under_a_cap_on_memory(tmp_path):
    command = [sys.executable, "-c", UNDER_A_CAP, *ABSURD]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    errors = [line for line in done.stderr.splitlines() if line.startswith("error:")]
    assert done.stdout.split() == ["2"] * len(ABSURD) and not list(tmp_path.iterdir())
    for error, cause in zip(errors, ABSURD.values(), strict=True):
        assert cause in error
