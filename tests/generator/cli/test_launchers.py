"""A launched sweep against a plain one, through Hydra's real plugins."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from generator.cli.launcher import Launcher, share_cores
from tests.support.shared import ROOT

SWEEP = "+preset=tbm_weibull splits.train.machines=20 splits.test.machines=5 -m seed=1,2"


def command(line, *words, status=0):
    """In a process of its own, since the plugins leave workers and open files behind."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-m", *line.split(), *words], capture_output=True, text=True, env=environment
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def files(folder):
    return json.loads(Path(folder, "manifest.json").read_text())["files"]


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launched_sweep_gives_the_same_datasets(run, launcher):
    run(f"{SWEEP} output.dir=plain")
    assert sorted(os.listdir("plain")) == ["0", "1"]
    command(f"generator {SWEEP} hydra/launcher={launcher}", "output.dir=d'été, 1")
    assert files("d'été, 1/0") == files("plain/0") != files("plain/1") == files("d'été, 1/1")
    assert sorted(os.listdir()) == ["d'été, 1", "plain"]
    assert [log.read_text()[-9:] for log in Path("d'été, 1").glob(".launch/*/*/job.log")] == [
        "finished\n"
    ] * 2


def test_a_failed_job_is_a_short_error_and_the_others_finish(run):
    Path("out/0").mkdir(parents=True)
    Path("out/0/notes.txt").write_text("mine")
    done = command(f"generator {SWEEP} hydra/launcher=joblib output.dir=out", status=2)
    assert done.stderr.startswith("error: job 0: out/0 exists and is not a dataset")
    assert "1 of 2 job(s) failed" in done.stderr
    assert "Wrote out/1" in done.stdout


def test_a_launched_study_gives_the_same_tables_and_report(run):
    from benchmarks.cli.main import main

    study = f"{SWEEP} replications=2 estimators=[cox] predict=false execution.workers=1"
    command(f"benchmarks {study} output.dir=plain")
    command(f"benchmarks {study} output.dir=launched hydra/launcher=joblib")
    for name in ("summary.csv", "estimates.csv", "predictions.csv", "report.html"):
        assert Path("launched", name).read_bytes() == Path("plain", name).read_bytes(), name
    assert sorted(os.listdir()) == ["launched", "plain"]

    journal = Path("launched/journal.jsonl").read_bytes()
    assert main(f"{study} output.dir=launched".split()) == 0
    assert Path("launched/journal.jsonl").read_bytes() == journal  # so nothing was left to do


@pytest.mark.skipif(os.name != "posix", reason="the stand-in for sbatch is a shell script")
def test_slurm_gets_the_settings(run, tmp_path, monkeypatch):
    Path("bin").mkdir()
    for name in ("sbatch", "srun"):
        Path("bin", name).write_text(
            '#!/bin/sh\ncp "$1" submitted.sh\necho "invalid partition" >&2\nexit 1\n'
        )
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    settings = "hydra.launcher.partition=short hydra.launcher.timeout_min=5 execution.workers=8"
    done = command(f"generator {SWEEP} hydra/launcher=submitit_slurm {settings}", status=2)
    assert "invalid partition" in done.stderr
    script = Path("submitted.sh").read_text()
    for line in ("--partition=short", "--time=5", "--cpus-per-task=8", "--array=0-1"):
        assert f"#SBATCH {line}" in script


@pytest.mark.parametrize(
    ("plugin", "settings", "jobs", "workers", "expected"),
    [
        ("JoblibLauncher", {"n_jobs": -1}, 100, None, (1, ["hydra.launcher.n_jobs=8"])),
        ("JoblibLauncher", {"n_jobs": -1}, 3, None, (2, ["hydra.launcher.n_jobs=3"])),
        ("JoblibLauncher", {"n_jobs": -1}, 100, 4, (4, ["hydra.launcher.n_jobs=2"])),
        ("JoblibLauncher", {"n_jobs": 2}, 100, None, (4, ["hydra.launcher.n_jobs=2"])),
        ("LocalLauncher", {}, 100, None, (1, ["hydra.sweeper.max_batch_size=8"])),
        ("LocalLauncher", {"cpus_per_task": 3}, 100, None, (3, ["hydra.sweeper.max_batch_size=2"])),
        ("SlurmLauncher", {}, 100, None, (1, [])),
        ("SlurmLauncher", {"cpus_per_task": 32}, 100, None, (32, [])),
        ("SlurmLauncher", {"cpus_per_task": 2}, 100, 16, (2, [])),
    ],
)
def test_jobs_share_eight_cores(plugin, settings, jobs, workers, expected):
    assert share_cores({"_target_": f"plugins.{plugin}"} | settings, jobs, workers, 8) == expected


def test_a_missing_plugin_says_what_to_install(run, monkeypatch):
    monkeypatch.setattr(Launcher, "offered", lambda self: ["basic"])
    assert (
        "pip install hydra-submitit-launcher" in run(f"{SWEEP} hydra/launcher=submitit_slurm", status=2).err
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hydra/launcher=joblib", "needs -m"),
        ("-m hydra/launcher=jobli", "Did you mean 'joblib'?"),
        ("-m hydra.launcher.n_jobs=2", "needs a launcher"),
        ("-m hydra/launcher=joblib hydra.launcher.jobs=2", "hydra.launcher.jobs"),
        ("-m hydra/launcher=submitit_slurm hydra.launcher.nodes=2", "must be 1"),
        ("-m hydra/launcher=submitit_slurm hydra.launcher.nodes=${oc.env:NOT_SET,3}", "must be 1"),
        ("-m hydra/launcher=joblib hydra.launcher.n_jobs=few", "Integer"),
        ("hydra.run.dir=here", "Use output.dir"),
    ],
)
def test_mistakes_are_found_before_anything_is_written(run, words, message):
    assert message in run(f"+preset=tbm_weibull {words}", status=2).err
    assert not os.listdir()
