"""`python -m benchmarks` on a dataset, a study, a suite and a file of estimates."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import generator
from benchmarks.cli.main import main
from tests.benchmarks.estimators.scoring import maintained
from tests.support.fleets import config_of
from tests.support.terminal import fitting

CONFIG = config_of(maintained(), 20) | {"name": "pumps"}
OWN_CLASS = """
import os

import benchmarks


class Guess(benchmarks.Estimator):
    def __init__(self, value=0.5):
        self.value = value

    def fit(self, data):
        yield benchmarks.Estimate("pm.restoration", self.value, 0.1, note=str(os.getpid()))
"""
STUDY = "--config-dir . +preset=pumps execution.workers=1"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    """A user's folder, with a class and a preset that names it."""
    monkeypatch.chdir(tmp_path)
    Path("guess.py").write_text(OWN_CLASS)
    Path("preset").mkdir()
    harness = {"estimators": ["guess.py:Guess"], "options": {"Guess": {"value": 0.7}}, "replications": 3}
    Path("preset/pumps.yaml").write_text("# @package _global_\n" + yaml.safe_dump(CONFIG | harness))


@pytest.fixture
def output(capsys):
    def of(line):
        assert main(line.split()) == 0, capsys.readouterr().err
        return fitting(capsys.readouterr().out)

    return of


def only(name):
    (path,) = Path().rglob(name)
    return pd.read_csv(path)


def test_a_dataset_is_found_by_name_and_scored(output):
    generator.generate(CONFIG)
    printed = output("dataset=pumps estimators=[cox,guess.py:Guess] terms=[z]")
    assert "leaves out minor.effects.x" in printed
    assert only("scores.csv")["estimator"].tolist() == ["cox", "cox", "Guess"]
    assert {path.name for path in Path().iterdir()} == {"guess.py", "preset", "datasets", "results"}


def test_score_reads_a_csv_file(output):
    generator.generate(CONFIG, out="data")
    Path("r.csv").write_text("parameter,estimate,se,claim\ncatastrophic.effects.z,0.5,0.1,exact\n")
    assert "cover the truth: 1 of 1" in output("score data r.csv")
    assert only("scores.csv").loc[0, ["estimator", "truth"]].tolist() == ["r", 0.4]


def test_a_preset_names_the_class_and_the_command_line_wins(output):
    output(f"{STUDY} replications=2")
    assert only("summary.csv").loc[0, ["replications", "bias"]].tolist() == pytest.approx([2, 0.1])


def test_one_replication_goes_beside_its_study_and_gives_its_seed(output):
    output(f"{STUDY} output.dir=out")
    printed = output(f"{STUDY} output.dir=out replication=2")
    whole, alone = (pd.read_csv(f"{folder}/estimates.csv") for folder in ("out", "out/replication-2"))
    assert whole.iloc[1].equals(alone.iloc[0])
    assert f"seed={whole['seed'][1]}" in printed


def test_a_study_shows_its_predictions_and_why_some_have_no_value(output):
    printed = output(
        "+preset=cbm_gamma splits.train.machines=20 splits.test.machines=20 replications=2 estimators=[cost] "
        "execution.workers=1"
    )
    assert {"se", "floor", "sealed", "note"} < set(only("predictions.csv"))
    (page,) = Path().rglob("report.html")
    for text in (printed, page.read_text(encoding="utf-8")):
        assert "Sealed: the model saw" in text
        assert "[1] no oracle" in text


def test_a_sweep(output):
    output(f"{STUDY} -m model.pm.restoration=0.2,0.7")
    assert only("summary.csv")[["model.pm.restoration", "coverage"]].to_numpy().tolist() == [
        [0.2, 0],
        [0.7, 1],
    ]


def test_classes_named_by_module_and_by_file_reach_worker_processes():
    """The user's own generator.py and benchmarks.py take the place of ours in no process."""
    for name in ("generator", "benchmarks"):
        Path(f"{name}.py").write_text("raise SystemExit('not this one')")
    Path("other.py").write_text(OWN_CLASS.replace("Guess", "Other"))
    words = [*STUDY.split()[:-1], "execution.workers=2", "estimators=[guess.Guess,other.py:Other]"]
    with subprocess.Popen(
        [Path(sys.executable).with_name("wearbench"), "benchmark", *words], stderr=subprocess.PIPE, text=True
    ) as run:
        errors = run.communicate()[1]
    assert run.returncode == 0, errors
    estimates = only("estimates.csv")
    assert estimates["estimate"].tolist() == [0.7, 0.5] * 3
    assert run.pid not in set(estimates["note"])


def test_a_shortened_suite_says_that_it_was_changed(output):
    printed = output(
        "+suite=standard replications=2 scenarios=[small_fleet,gamma_wear] estimators=[naive_cox,readings] "
        "execution.workers=1"
    )
    assert "with changed replications, scenarios" in printed
    assert "hold only 50 % of the time" in printed
    assert "model.pm.restoration" in set(only("draws.csv")["key"])
    assert set(only("summary.csv")["scenario"]) == {"small_fleet", "gamma_wear"}
    winners = only("leaderboard.csv").set_index("task")["estimator"]
    assert winners[["failure effects", "wear effects"]].tolist() == ["naive_cox", "readings"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{STUDY} replicatons=2", "Did you mean 'replications'"),
        (f"{STUDY} replications=0", "replications"),
        (f"{STUDY} estimators=[guess.py:Gues]", "Did you mean 'Guess'"),
        (f"{STUDY} -m terms=all,design", "only the generator's keys"),
        (f"{STUDY} scenarios=[baseline]", "only a suite"),
        (f"{STUDY} dataset=pumps", "only one of"),
        ("dataset=pumps seed=3", "cannot be changed"),
        ("+suite=standard scenarios=[basline]", "Did you mean 'baseline'"),
        ("+suite=standard -m seed=1,2", "cannot be swept"),
    ],
)
def test_a_mistake_is_explained_and_leaves_nothing(line, message, capsys):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err
    assert not Path("results").exists()
