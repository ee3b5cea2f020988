"""Options reach the constructor or are refused, so that the model that is scored is the one that was asked for."""

import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.command import main
from benchmarks.estimators.cox import Cox
from benchmarks.estimators.registry import Lineup
from generator.support.errors import WearbenchError

SMALL = {"splits.train.machines": 5, "splits.test.machines": 2, "execution.workers": 1}


class Late(benchmarks.Estimator):
    def __init__(self, v=1):
        self.name, self.v = "a", v

    def fit(self, data):
        return {"minor.effects.x1": self.v}


class Needy(Late):
    def __init__(self, v):
        super().__init__(v)


class Renamed(Cox):
    def __init__(self, terms="design", ties="efron"):
        super().__init__(terms, ties)
        self.name = "mine"


def evaluated(spec, options):
    return benchmarks.evaluate(generator.simulate("tbm_weibull", SMALL), spec, options=options).scores


def studied(spec, options):
    return benchmarks.study("tbm_weibull", SMALL, replications=1, estimators=spec, options=options).estimates


def ranked(spec, options):
    short = {"replications": 1, "scenarios": ["small_fleet"]}
    return benchmarks.suite("standard", SMALL, estimators=spec, options=options, **short).estimates


@pytest.mark.parametrize("run", [evaluated, studied, ranked])
@pytest.mark.parametrize(("spec", "key"), [(Late, "a"), (Late, "Late"), (Needy, "Needy")])
def test_options_reach_a_model_that_names_itself_in_its_constructor(run, spec, key):
    assert run(spec, {key: {"v": 20}})[["estimator", "estimate"]].to_numpy().tolist() == [["a", 20]]


@pytest.mark.parametrize("run", [evaluated, studied, ranked])
@pytest.mark.parametrize(
    ("spec", "options", "words"),
    [
        (Late, {"a": {"w": 20}}, "options.a: .*unexpected keyword argument 'w'"),
        (Late(), {"a": {"v": 20}}, "options.a: .*already built, as an instance"),
        (Late, {"a": {"v": 20}, "Late": {"v": 3}}, "options.a: .*already built"),
        (Needy, {"a": {"v": 20}}, "missing .*'v'. Give it under the name 'Needy'"),
        (Late, {"a": 20}, "options.a: must be a mapping"),
        (Late, ["a"], "options: must be a mapping"),
    ],
)
def test_options_that_cannot_be_applied_are_refused(run, spec, options, words):
    with pytest.raises(WearbenchError, match=words):
        run(spec, options)


@pytest.mark.parametrize(("key", "ties"), [("cox", ["breslow", "efron"]), ("mine", ["efron", "breslow"])])
def test_a_renamed_subclass_does_not_take_the_options_of_its_parent(key, ties):
    lineup = Lineup.of(["cox", Renamed], "design", {key: {"ties": "breslow"}})
    assert [model.ties for model in lineup._fingerprinted()] == ties


def test_the_command_line_applies_and_refuses_them_too(tmp_path, capsys):
    words = ["benchmark", "+preset=tbm_weibull", "replications=1", f"estimators={__name__}.Late"]
    words += [f"output.dir={tmp_path}", *(f"{key}={value}" for key, value in SMALL.items())]
    assert main([*words, "options.a.w=20"]) != 0
    assert "options.a" in capsys.readouterr().err
    assert main([*words, "options.a.v=20"]) == 0
    assert pd.read_csv(tmp_path / "estimates.csv")["estimate"].tolist() == [20]


def test_a_sweep_over_presets_does_not_give_all_the_options_of_the_last(tmp_path, capsys):
    (tmp_path / "preset").mkdir()
    for ties in ("efron", "breslow"):
        text = f"# @package _global_\ndefaults: [tbm_weibull, _self_]\noptions: {{cox: {{ties: {ties}}}}}\n"
        (tmp_path / "preset" / f"{ties}.yaml").write_text(text)
    words = ["benchmark", "-m", "--config-dir", str(tmp_path), "+preset=efron,breslow", "replications=1"]
    assert main([*words, "estimators=cox", f"output.dir={tmp_path / 'out'}"]) != 0
    assert "options: the swept configs differ" in capsys.readouterr().err


def test_options_reach_the_baselines_that_a_suites_own_tasks_bring_in():
    with pytest.raises(WearbenchError, match=r"options\.hazard_boosting: .*argument 'compete'.*'complete'"):
        benchmarks.suite("prognosis", options={"hazard_boosting": {"compete": False}})
