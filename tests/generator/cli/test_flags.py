"""Hydra's flags and completion, in both packages."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import benchmarks.cli.main
from tests.support.shared import ROOT


@pytest.fixture
def mine(run):
    for name, text in {
        "site/a": "# @package _global_\nseed: 1",
        "site/b": "# @package _global_\nseed: 2",
        "main": "defaults:\n- /preset/tbm_weibull@_global_\n- site: a\n- _self_\ndescription: Seed ${seed}",
    }.items():
        Path(f"mine/{name}.yaml").parent.mkdir(parents=True, exist_ok=True)
        Path(f"mine/{name}.yaml").write_text(text)


@pytest.mark.parametrize(
    "words",
    ["--cfg seed=7", "-c seed=7", "seed=7 --cfg", "-c job seed=7", "seed=3 --cfg seed=7", "--cfg=job seed=7"],
)
def test_cfg_leaves_the_overrides_alone(run, words):
    assert run(f"+preset=cbm_gamma {words}").out == run("+preset=cbm_gamma seed=7 --cfg job").out
    assert yaml.safe_load(run(f"{words} +preset=cbm_gamma").out)["seed"] == 7
    assert not os.listdir()


def test_references_are_shown_as_written_until_resolved(run, mine):
    def description(flags):
        return yaml.safe_load(run(f"-cd mine --config-name main site=b {flags}").out)["description"]

    assert description("-c job") == "Seed ${seed}"
    assert description("-c job --resolve") == description("--cfg") == "Seed 2"


def test_info_lists_the_chosen_files(run, mine):
    printed = run("-cd mine -cn main --info site=b").out
    assert "site/b" in printed and "site/a" not in printed
    assert "submitit_slurm" in run("--info plugins").out


def test_the_launchers_settings_are_shown(run):
    printed = run("-m hydra/launcher=joblib hydra.launcher.n_jobs=3 -c hydra").out
    assert yaml.safe_load(printed)["hydra"]["launcher"]["n_jobs"] == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-cd mine -cn mian", "Did you mean 'main'?"),
        ("--resolve", "goes with -c job"),
        ("-c jbo", "invalid choice"),
    ],
)
def test_mistakes(run, mine, words, message):
    assert message in run(words, status=2).err


def test_a_study_takes_groups_of_your_own(mine, capsys):
    assert (
        benchmarks.cli.main.main(
            ["-cd", "mine", "-cn", "main", "-m", "site=glob(*)", "replications=3", "--cfg"]
        )
        == 0
    )
    configs = yaml.safe_load_all(capsys.readouterr().out)
    assert [(config["seed"], config["replications"]) for config in configs] == [(1, 3), (2, 3)]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("+preset=cbm_gam", ["+preset=cbm_gamma"]),
        ("-cd mine si", ["site=", "size="]),
        ("-cd mine -m site=a,", ["site=a,a", "site=a,b"]),
        ("+preset=tbm_weibull model.hori", ["model.horizon="]),
        ("+preset=tbm_weibull spl", ["splits."]),
        ("+preset=nothing model.h", []),
        ("hydra/launcher=j", ["hydra/launcher=joblib"]),
        ("--res", ["--resolve"]),
        ("reg", ["regenerate"]),
    ],
)
def test_completion(run, mine, monkeypatch, line, expected):
    monkeypatch.setenv("COMP_LINE", f"python -m generator {line}")
    assert run("-sc query=bash").out.split() == expected


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("bash"), reason="needs bash 4")
def test_bash_completes_and_gets_its_old_rule_back(run):
    script = f"""
        before() {{ COMPREPLY=(theirs); }}; complete -F before python
        {run("-sc install=bash").out}
        COMP_LINE='{sys.executable} -m benchmarks +preset=cbm_gam' COMP_POINT=999
        _wearbench_complete python cbm_gam =; echo $COMPREPLY
        COMP_LINE='python other.py'; _wearbench_complete python other.py python; echo $COMPREPLY
        {run("-sc uninstall=bash").out}
        complete -p python
    """
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment)
    assert done.stdout.splitlines() == ["cbm_gamma", "theirs", "complete -F before python"], done.stderr
