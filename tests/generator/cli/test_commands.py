"""`python -m generator`."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import generator
from tests.support.fleets import PUBLISHED

FEW = "splits.train.machines=5 splits.test.machines=2"


def test_a_run_leaves_only_its_dataset_and_says_what_to_try_next(tmp_path):
    command = [sys.executable, "-m", "generator", "+preset=cbm_gamma", *FEW.split()]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["datasets"]
    (folder,) = (tmp_path / "datasets/cbm_gamma").iterdir()
    assert folder.name.startswith("1.0.0-")
    assert "train: 5 machines" in printed
    assert "Next: python -m benchmarks" in printed and folder.name in printed.splitlines()[-1]


def test_presets_lists_one_a_line(run):
    lines = [line.split(maxsplit=1) for line in run("presets").out.splitlines()]
    assert dict(lines) == generator.presets()


def test_a_second_run_checks_the_dataset_and_says_so(run):
    assert "Wrote" in run(f"+preset=tbm_weibull {FEW}").out
    assert "already there" in run(f"+preset=tbm_weibull {FEW} execution.workers=1").out


def test_verify_and_regenerate_take_a_name(run):
    run(f"+preset=tbm_weibull {FEW}")
    assert "is intact" in run("verify tbm_weibull").out
    assert run("regenerate tbm_weibull again").out.splitlines()[1:] == ["identical"]
    Path("again/test/events/part-00000.parquet").unlink()
    assert "is missing" in run("verify again", status=2).err
    assert run("regenerate again third", status=1).out.startswith("different")


def test_a_sweep_writes_every_combination(run):
    run(f"+preset=tbm_weibull -m model.pm.restoration=0.2,0.8 seed=1,2 {FEW} output.dir=sweep")
    datasets = [generator.load(folder) for folder in sorted(Path("sweep").iterdir())]
    found = [(dataset.parameters["pm.restoration"], dataset.config["seed"]) for dataset in datasets]
    assert found == [(0.2, 1), (0.2, 2), (0.8, 1), (0.8, 2)]


@pytest.mark.parametrize(
    ("words", "twin", "part"),
    [
        ("+preset=cbm_gamma wear=wiener", "cbm_wiener", "wear"),
        ("+preset=cbm_combined wear=inverse_gaussian", "cbm_inverse_gaussian", "wear"),
        ("+preset=cbm_shock wear=gamma", "cbm_gamma", "wear"),
        ("+preset=cbm_gamma policy=level_only", "cbm_level_only", "pm"),
        ("+preset=tbm_weibull baseline=linear", "tbm_linear", "minor"),
    ],
)
def test_one_word_swaps_a_group(run, words, twin, part):
    run(f"{words} {FEW} output.dir=swapped")
    expected = yaml.safe_load(run(f"+preset={twin} --cfg").out)
    assert generator.load("swapped").config["model"][part] == expected["model"][part]


def test_config_dir_adds_presets(run):
    Path("mine/preset").mkdir(parents=True)
    Path("mine/preset/whole.yaml").write_bytes((PUBLISHED / "preset/tbm_weibull.yaml").read_bytes())
    Path("mine/preset/short.yaml").write_bytes(b"# A short life.\ndefaults: [whole]\nmodel: {horizon: 2}\n")
    assert "A short life." in run("presets --config-dir mine").out
    run(f"--config-dir mine +preset=short {FEW}")
    assert generator.load("short").table("machines")["horizon"].tolist() == [2.0] * 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("+preset=cbm_gamma model.pm.levle=3", "model.pm.levle: unknown key. Did you mean 'level'?"),
        ("+preset=cbm_gamma wear=weiner", "Did you mean 'wiener'?"),
        ("+preset=cbm_gamma polcy=level_only", "Did you mean 'policy'?"),
        ("+preset=cbm_gamma baseline=linear", "for tbm models"),
        ("+preset=cbm_gamma seed=1,2", "needs -m"),
        ("+preset=cbm_gamma -m model.dt=0.1,-1", "model.dt"),
        ("+preset=cbm_gamma --config-dir nowhere", "no folder 'nowhere'"),
        (
            "+preset=tbm_weibull model.minor.baseline.scale=0.001 limits.events_per_machine=200",
            "model.minor: the intensity explodes",
        ),
        ("seed=1", "name a preset"),
        ("+presets=cbm_gamma", "Did you mean +preset=cbm_gamma?"),
        ("verfy data", "Did you mean 'verify'?"),
        ("verify nothing", "no dataset at 'nothing'"),
    ],
)
def test_a_mistake_exits_with_a_few_lines_and_leaves_nothing(run, words, message):
    printed = run(words, status=2)
    assert message in printed.err
    assert len(printed.err.splitlines()) <= 3 and not printed.out
    assert not list(Path().iterdir())


@pytest.mark.parametrize("words", ["generator --help", "generator presets", "benchmarks --help"])
def test_light_commands_import_no_heavy_library(words):
    command = [sys.executable, "-X", "importtime", "-m", *words.split()]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "argparse" in imported
    assert imported.isdisjoint({"numpy", "pandas", "pyarrow", "scipy", "hydra", "pydantic", "numba", "rich"})
