"""What people type and save, where Hydra and YAML alone would pass in silence or fail obscurely."""

from pathlib import Path

import pytest

import generator
from tests.support.terminal import fitting

FEW = "splits.train.machines=3 splits.test.machines=2"
MINE = """\
description: Presse à café
seed: 1
splits: {train: {machines: 3}}
model:
  engine: tbm
  horizon: 1e-3
  minor: {baseline: {form: weibull, shape: 2, scale: 2}}
"""


def save(name, content):
    path = Path("mine/preset", f"{name}.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def test_a_preset_needs_no_plus(run):
    assert run("preset=cbm_gamma --cfg").out == run("+preset=cbm_gamma --cfg").out


@pytest.mark.parametrize("folder", ["my data/é ü", "a=b (1)", "[x],y", "007", "données;1"])
def test_any_path_needs_no_quotes(run, folder):
    run(f"+preset=tbm_weibull {FEW}", f"output.dir={folder}")
    assert Path(folder, "manifest.json").is_file()
    assert "is intact" in run("verify", folder).out


def test_a_machines_number_is_a_key_like_any_other(run):
    policy = "model.pm.interval={default:1,machines:{2:0.5}} model.pm.interval.machines.2=0.25"
    run(f"+preset=tbm_weibull {FEW} {policy}")
    assert generator.load("tbm_weibull").table("machines")["pm_interval"].tolist() == [1, 0.25, 1]


@pytest.mark.parametrize("where", ["file", "command"])
def test_text_that_looks_like_a_number_or_a_switch_stays_as_typed(run, where):
    typed = "version: 1.10\ndescription: no" if where == "file" else ""
    save("own", MINE.replace("description: Presse à café", typed).encode())
    run("--config-dir mine +preset=own", *([] if typed else ["version=1.10", "description=no"]))
    config = generator.load("own").config
    assert (config["version"], config["description"], config["model"]["horizon"]) == ("1.10", "no", 0.001)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("header", ["", "# @package _global_\n"])
def test_a_preset_reads_the_same_however_it_was_saved(run, encoding, line_end, header):
    save("own", (header + MINE).replace("\n", line_end).encode(encoding))
    assert "description: Presse à café\n" in run("--config-dir mine +preset=own --cfg").out


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("cbm_gamma", MINE, "has the name of a shipped preset"),
        ("own", MINE.replace("seed: 1", "seed: ${oc.env:HOME}"), "Interpolation is not supported"),
        ("own", MINE.replace("  ", "\t"), "Indent with spaces"),
        ("own", MINE.replace("  ", "\xa0\xa0"), "no-break spaces"),
        ("own", f"```yaml\n{MINE}```\n", "Remove the lines with ```"),
        ("own", MINE.replace("horizon", "horizn"), "Did you mean 'horizon'?"),
    ],
)
def test_a_preset_with_a_slip_is_refused(run, name, text, message):
    save(name, text.encode())
    assert message in run(f"--config-dir mine +preset={name}", status=2).err


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("description=${oc.env:HOME}", "Interpolation is not supported"),
        ("model..dt=1", "a dot too many"),
        ("model.dt=nan", "model.dt: must be a finite number"),
        ("model.horizon=inf", "model.horizon: must be a finite number"),
        ("model.noise.sd=1e200", "model.noise.sd: must be at most"),
        ("model.covariates.stress.value=t.real", "not part of the formula language"),
        ("splits.Train.machines=3", "only in case"),
    ],
)
def test_a_slip_in_a_command_is_refused(run, word, message):
    assert message in run("+preset=cbm_gamma", word, status=2).err


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("splits.trian.machines=3", "Did you mean that one?"),
        ("splits.test.model.pm.level=99", "splits.test.model.pm.level"),
        ("model.pm.cost=-5", "earn money"),
        ("model.pm.level=null model.pm.interval=99", "no PM takes place"),
        ("model.pm.interval={default:5,machines:{9:1}}", "machines.9 has no effect"),
        ("output.state_hours=5", "only a line has states"),
    ],
)
def test_what_is_legal_but_unlikely_gets_a_warning(run, words, warning):
    assert warning in fitting(run(f"+preset=cbm_gamma {FEW} {words}").err)
