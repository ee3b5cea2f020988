"""A study resumes only while its code and data are as they were."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import benchmarks
from benchmarks.cli.main import main
from benchmarks.harness import journal
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.benchmarks.estimators.scoring import maintained
from tests.support.fleets import config_of

CONFIG = config_of(maintained(), 5) | {"name": "pumps", "execution": {"workers": 1}}
COMMAND = ["--config-dir", ".", "+preset=pumps", "replications=2", "estimators=model.py:Mine"]
MODEL = """
import benchmarks
{top}

class Mine(benchmarks.Estimator):
    def fit(self, data):
        with open("fits.log", "a") as log:
            log.write("x")
        {inside}
        return {{"pm.restoration": value}}
"""
WAYS = {
    "at the top": ("from own_tools.outer import get", "value = get()"),
    "inside fit": ("", "from own_tools import outer; value = outer.get()"),
    "by a string": ("import importlib", "value = importlib.import_module('own_tools.outer').get()"),
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("benchmarks.reports.pages.study_page", lambda *_: "")
    for folder in ("preset", "own_tools"):
        Path(folder).mkdir()
    Path("preset/pumps.yaml").write_text("# @package _global_\n" + yaml.safe_dump(CONFIG))
    Path("own_tools/outer.py").write_text("def get():\n    from .inner import VALUE\n    return VALUE")
    Path("own_tools/inner.py").write_text("VALUE = 0.25")
    yield
    forget_modules()


def forget_modules():
    for name in [name for name in sys.modules if name.startswith("own_tools")]:
        del sys.modules[name]


def command(capsys, *more):
    """The estimates of a run that imports the user's modules afresh, and the number of fits so far."""
    forget_modules()
    benchmarks.estimators.registry._run_file.cache_clear()
    assert main([*COMMAND, *more]) == 0
    folder = capsys.readouterr().out.split()[-1]
    return set(pd.read_csv(Path(folder, "estimates.csv"))["estimate"]), len(Path("fits.log").read_text())


def study(estimator, config=CONFIG):
    return benchmarks.study(config, replications=2, estimators=estimator, out="out").estimates["estimate"]


@pytest.mark.parametrize(("top", "inside"), WAYS.values(), ids=WAYS)
def test_an_edit_to_a_module_that_a_module_imports_is_run(top, inside, capsys):
    Path("model.py").write_text(MODEL.format(top=top, inside=inside))
    assert command(capsys) == command(capsys) == ({0.25}, 2)
    Path("own_tools/inner.py").write_text("VALUE = 0.5")
    assert command(capsys) == ({0.5}, 4)


@pytest.mark.filterwarnings("default::generator.support.errors.WearbenchWarning")
@pytest.mark.parametrize(
    "inside",
    [
        "import numpy; value = float(numpy.loadtxt('own_tools/inner.py', usecols=2))",
        "import sys; sys.path.insert(0, 'own_tools'); import inner; value = inner.VALUE; "
        "del sys.modules['inner'], sys.path[0]",
    ],
    ids=["data", "a module on a path of its own"],
)
def test_an_edit_to_a_file_that_fit_reads_is_run(inside, capsys):
    Path("model.py").write_text(MODEL.format(top="", inside=inside))
    assert command(capsys) == command(capsys) == ({0.25}, 2)
    Path("own_tools/inner.py").write_text("VALUE = 0.5")
    assert command(capsys) == ({0.5}, 4)


def test_a_study_from_before_an_edit_to_wearbench_is_refused():
    Path("model.py").write_text(MODEL.format(top=WAYS["inside fit"][0], inside=WAYS["inside fit"][1]))
    for name in ("benchmarks", "generator", "configs"):
        shutil.copytree(Path(benchmarks.__file__).parents[1] / name, name)

    def run():
        words = [sys.executable, "-m", "benchmarks", *COMMAND, "output.dir=out"]
        done = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": ""})
        return done.returncode, len(Path("fits.log").read_text()), "before a change" in done.stderr

    assert run() == (0, 2, False)
    with open("benchmarks/numerics/cox.py", "a") as source:
        source.write("EDITED = True\n")
    assert run() == (2, 2, True)


def test_a_changed_dict_that_a_class_closes_over_is_refused():
    settings = {"value": 0.25}

    class Mine(benchmarks.Estimator):
        def fit(self, data):
            return {"pm.restoration": settings["value"]}

    assert study(Mine).tolist() == study(Mine).tolist() == [0.25, 0.25]
    settings["value"] = 0.5
    with pytest.raises(WearbenchError, match="the values that it uses"):
        study(Mine)


def test_a_changed_dict_behind_a_callable_in_the_config_is_refused():
    settings = {"share": 0.25}
    pm = {"interval": 1.0, "rule": lambda state: settings["share"] * state.level}
    config = CONFIG | {"model": CONFIG["model"] | {"pm": pm}}
    assert study("cox", config).equals(study("cox", config))
    settings["share"] = 0.5
    with pytest.raises(WearbenchError, match="other settings"):
        study("cox", config)


def test_a_model_that_fills_a_cache_resumes_after_an_interruption():
    calls = []

    class Mine(benchmarks.Estimator):
        def fit(self, data):
            calls.append(None)
            if len(calls) == 2:
                raise KeyboardInterrupt
            return {"pm.restoration": len(calls)}

    with pytest.raises(KeyboardInterrupt):
        study(Mine)
    assert study(Mine).tolist() == [1, 3]


def test_a_model_whose_state_cannot_be_read_starts_again():
    values = (number for number in range(9))

    class Mine(benchmarks.Estimator):
        def fit(self, data):
            return {"pm.restoration": next(values)}

    study(Mine)
    with pytest.warns(WearbenchWarning, match="type generator, and there is no telling"):
        assert study(Mine).tolist() == [2, 3]


def test_work_from_another_installation_is_redone(monkeypatch):
    study("cox")
    monkeypatch.setattr(journal, "installation", lambda: "upgraded")
    with pytest.warns(WearbenchWarning, match="starts again: wearbench, Python or a library has changed"):
        study("cox")
    study("cox")


def test_a_journal_in_the_first_format_is_kept_and_its_study_redone():
    Path("out").mkdir()
    Path("out/journal.jsonl").write_text(old := '"f00d"\n["0/1", {"scores": []}]\n')
    with pytest.warns(WearbenchWarning, match="an older wearbench"):
        assert len(study("cox"))
    assert Path("out/journal.jsonl.1.bak").read_text() == old
