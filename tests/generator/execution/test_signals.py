"""Real signals to a real run, on each back end."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import generator
from generator.config.schema.run import Execution
from generator.execution.cluster import _prepare_loky
from generator.execution.parallel import mapped
from generator.support.process import starting_workers
from tests.support.fleets import config_of, tbm

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups")

# A shell that runs the tests in the background hands on Ctrl-C as ignored.
COMMAND = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "from generator.cli.main import main; sys.exit(main())"
)
LONG = [
    "+preset=cbm_gamma",
    "model.horizon=5",
    "splits.train.machines=1e9",
    "limits.disk_share=1e6",
    "execution.workers=2",
]


@pytest.mark.parametrize(
    ("backend", "name", "moment"),
    [
        ("threads", "SIGTERM", "working"),
        ("processes", "SIGINT", "starting"),
        ("processes", "SIGINT", "working"),
        ("processes", "SIGKILL", "working"),
        ("dask", "SIGINT", "starting"),
        ("dask", "SIGKILL", "working"),
    ],
)
def test_a_signal_leaves_no_dataset_no_worker_and_no_traceback(backend, name, moment, tmp_path):
    words = [sys.executable, "-c", COMMAND, *LONG, f"execution.backend={backend}", f"output.dir={tmp_path}/d"]
    with psutil.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        try:
            while not (len(run.children()) > 3 if moment == "starting" else any(tmp_path.glob(".*/new/*"))):
                assert run.poll() is None
                time.sleep(0.02)
            (os.killpg if name == "SIGINT" else os.kill)(run.pid, getattr(signal, name))
            said = run.communicate(timeout=120)[1]  # returns once every worker has let go of stderr
        except BaseException:
            os.killpg(run.pid, signal.SIGKILL)
            raise
    if name == "SIGKILL":
        assert [path.name[0] for path in tmp_path.iterdir()] == ["."]
    else:
        assert run.returncode == 130 and not list(tmp_path.iterdir())
        assert [line for line in said.splitlines() if not line.startswith("simulating")] == ["interrupted"]
    generator.generate(config_of(tbm()), out=tmp_path / "d")
    assert [path.name for path in tmp_path.iterdir()] == ["d"]


def test_ctrl_c_ends_a_dask_worker_that_is_deep_in_its_work(tmp_path, capfd):
    def stuck(_):
        child = subprocess.Popen(["sleep", "600"])
        (tmp_path / "draft").write_text(f"{os.getpid()} {child.pid}")
        (tmp_path / "draft").rename(tmp_path / "busy")
        child.wait()

    busy = []

    def items():
        yield 0
        deadline = time.monotonic() + 120
        while not (tmp_path / "busy").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        busy.extend(psutil.Process(int(pid)) for pid in (tmp_path / "busy").read_text().split())
        raise KeyboardInterrupt

    with (
        pytest.raises(KeyboardInterrupt),
        mapped(stuck, items(), 1, Execution(backend="dask"), "") as results,
    ):
        next(results)
    left = [process for process in busy if process.is_running() and process.status() != psutil.STATUS_ZOMBIE]
    assert len(busy) == 2 and not left
    assert capfd.readouterr().err == ""


def test_dask_can_kill_a_worker_that_is_slow_to_close():
    _prepare_loky()
    worker = multiprocessing.get_context("loky").Process(target=time.sleep, args=(600,), daemon=True)
    worker.start()
    worker.kill()
    worker.join()
    assert worker.exitcode == -signal.SIGKILL


@pytest.mark.parametrize("signals", [1, 2])
def test_only_a_first_signal_waits_for_the_workers_to_start(signals):
    before, survived = signal.signal(signal.SIGTERM, signal.default_int_handler), 0
    try:
        with pytest.raises(KeyboardInterrupt), starting_workers():
            for _ in range(signals):
                signal.raise_signal(signal.SIGTERM)
                survived += 1
    finally:
        signal.signal(signal.SIGTERM, before)
    assert survived == 1
