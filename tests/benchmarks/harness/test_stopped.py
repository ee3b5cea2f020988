"""What stops a run from outside is never scored as a model's failure, and never blocks the rerun."""

import errno
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import benchmarks
from benchmarks.harness.entrant import Crash, guarded
from tests.generator.cli.test_launchers import ROOT, command

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

MODEL = """
import os, signal, time
from pathlib import Path

import benchmarks


class Slow(benchmarks.Estimator):
    def fit(self, data):
        if Path("late").exists():
            os.kill(os.getpid(), signal.SIGUSR2)  # as submitit does when the time is up
        if Path("stuck").exists():
            Path(f"busy-{os.getpid()}").touch()
            time.sleep(600)
        return []
"""
STUDY = (
    "benchmarks +preset=tbm_weibull splits.train.machines=20 replications=1 predict=false execution.workers=1 "
    "estimators=[cox,slow.Slow] output.dir=out -m seed=1,2"
)


class Idle(benchmarks.Estimator):
    def fit(self, data):
        return []


@contextmanager
def raising(number, error):
    def handler(*_):
        raise error

    before = signal.signal(number, handler)
    try:
        yield
        assert signal.getsignal(number) is handler
    finally:
        signal.signal(number, before)


@pytest.mark.parametrize("error", [RuntimeError("timed out"), SystemExit(-1), KeyboardInterrupt()])
@pytest.mark.parametrize("caught", [(), Exception, BaseException])
def test_a_signal_ends_the_run_whatever_the_model_catches(error, caught):
    with (
        raising(signal.SIGUSR2, error),
        pytest.raises(type(error)) as raised,
        guarded(Idle(), "fit"),
        suppress(caught),
    ):
        signal.raise_signal(signal.SIGUSR2)
    assert raised.value is error


def test_a_models_own_time_limit_is_its_own_failure():
    with (
        pytest.raises(Crash, match="TimeoutError"),
        guarded(Idle(), "fit"),
        raising(signal.SIGUSR2, TimeoutError()),
    ):
        signal.raise_signal(signal.SIGUSR2)


def test_a_full_disk_is_no_failure_of_the_model():
    with pytest.raises(OSError, match="No space"), guarded(Idle(), "fit"):
        raise OSError(errno.ENOSPC, "No space")


@pytest.fixture
def slow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("slow.py").write_text(MODEL)


def test_a_submitit_timeout_costs_the_model_nothing(slow):
    words = f"{STUDY.replace('1,2', '1')} hydra/launcher=submitit_local hydra.launcher.timeout_min=5"
    Path("late").touch()
    assert "job 0: stopped by its launcher (UncompletedJobError" in command(words, status=2).stderr
    Path("late").unlink()
    assert not any("Uncompleted" in path.read_text() for path in Path("out").rglob("journal.jsonl"))
    assert (
        "failed" not in command(words.replace("submitit_local hydra.launcher.timeout_min=5", "basic")).stderr
    )


@pytest.mark.parametrize("launcher", ["joblib hydra.launcher.n_jobs=2", "submitit_local"])
def test_local_jobs_end_with_a_killed_command(slow, launcher):
    words, jobs = f"{STUDY} hydra/launcher={launcher}", []
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    Path("stuck").touch()
    with psutil.Popen(
        [sys.executable, "-m", *words.split()], env=environment, stderr=subprocess.DEVNULL
    ) as run:
        try:
            while len(list(Path().glob("busy-*"))) < (2 if "joblib" in launcher else 1):
                assert run.poll() is None
                time.sleep(0.05)
            jobs = [psutil.Process(int(path.name[5:])) for path in Path().glob("busy-*")]
        finally:
            run.kill()
    deadline = time.monotonic() + 60
    while (left := [job for job in jobs if is_alive(job)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    for job in left:
        job.kill()
    assert not left
    Path("stuck").unlink()
    if "joblib" in launcher:  # submitit is slow to notice that a job has ended
        command(words)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
