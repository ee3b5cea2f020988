"""Dask, with a real scheduler and worker processes on loopback."""

import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from distributed import Client

import benchmarks
import generator
from generator import WearbenchError
from generator.execution.cluster import _run
from generator.support.installation import deciding_versions
from tests.support.fleets import SMALL, contents

MANY_BLOCKS = {
    "model.dt": 0.005,
    "splits.train.machines": 2000,
    "splits.test.machines": 10,
    "output.every": 500,
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    """Started with the commands that the manual gives."""

    def __init__(self, folder):
        self.folder, port = folder, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.processes = []
        self.start("scheduler", "--port", str(port))

    def start(self, *words):
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *quiet]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    running = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        running.add_worker()
        with Client(running.address, timeout=60, set_as_default=False) as running.client:
            running.client.wait_for_workers(1, timeout=60)
            yield running
    finally:
        for process in running.processes:
            process.kill()
            process.wait()


def test_the_same_bytes_although_a_worker_is_killed_halfway(cluster, tmp_path):
    local = generator.generate("cbm_gamma", MANY_BLOCKS, out=tmp_path / "local")
    victim = cluster.add_worker()
    cluster.client.wait_for_workers(2, timeout=60)
    on_cluster = MANY_BLOCKS | {"execution.backend": "dask", "execution.address": cluster.address}

    def parts():
        return len(list(tmp_path.glob(".*/new/train/events/*")))

    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(generator.generate, "cbm_gamma", on_cluster, out=tmp_path / "dask")
        while parts() < 8 and not run.done():
            time.sleep(0.005)
        victim.kill()
        assert 8 <= parts() < 20
        assert contents(run.result().path) == contents(local.path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dask", "local"]


def test_sites_and_categories_give_the_local_bytes(cluster, tmp_path):
    fine = {"model.dt": 0.002, "output.every": 200, "splits.train.machines": 300, "splits.test.machines": 30}
    fine["model.pm.interval"] = '1 + (make == "birch")'
    local = generator.generate("tbm_wind_farm", fine | {"execution.workers": 1}, out=tmp_path / "local")
    generator.generate("tbm_wind_farm", fine | {"execution.address": cluster.address}, out=tmp_path / "dask")
    assert "train/events/part-00002.parquet" in contents(local.path)
    assert contents(tmp_path / "dask") == contents(local.path)


def test_a_study_and_a_line_give_the_local_results(cluster):
    remote = {"execution.address": cluster.address}
    here, there = (
        benchmarks.study(
            "tbm_weibull", {"splits.train.machines": 200} | where, replications=3, estimators=["cox"]
        )
        for where in ({"execution.workers": 1}, remote)
    )
    pd.testing.assert_frame_equal(here.summary, there.summary)
    here, there = (generator.simulate("line_small", {"model.years": 0.05} | where) for where in ({}, remote))
    pd.testing.assert_frame_equal(here.table("runs"), there.table("runs"), check_exact=True)


@pytest.mark.parametrize(
    ("preset", "task", "estimator"),
    [("cbm_hidden_pace", "remaining_life", "age_alone"), ("tbm_confounded", "pm_count", "weibull_plan")],
)
def test_a_sealed_task_gives_the_local_scores(cluster, preset, task, estimator):
    sizes = {"splits.train.machines": 60, "splits.test.machines": 5}
    here, there = (
        benchmarks.study(preset, sizes | where, replications=2, tasks=task, estimators=estimator).predictions
        for where in ({"execution.workers": 1}, {"execution.address": cluster.address})
    )
    scores = here[here["metric"].str.startswith(task)]
    assert scores["value"].notna().any() and scores["oracle"].notna().any() and not scores["failed"].any()
    pd.testing.assert_frame_equal(here, there, check_exact=True)


def test_a_mistake_on_a_worker_reads_as_a_local_one(cluster, tmp_path):
    broken = SMALL | {"model.covariates.stress.value": "log(3 - t)", "execution.address": cluster.address}
    with pytest.raises(WearbenchError, match=r"stress: is -inf at time 3"):
        generator.generate("cbm_gamma", broken, out=tmp_path / "data")
    assert not list(tmp_path.iterdir())


def test_a_worker_with_other_libraries_is_refused():
    assert _run(deciding_versions(), abs, -1) == (1, None)
    assert "this machine has 0.1" in str(_run(deciding_versions() | {"numpy": "0.1"}, abs, -1)[1])


def test_an_address_that_does_not_answer(monkeypatch):
    monkeypatch.setattr("generator.execution.cluster._CONNECT_S", 0.3)
    with pytest.raises(WearbenchError, match=r"execution\.address: no Dask scheduler answers"):
        generator.simulate("cbm_gamma", SMALL | {"execution.address": f"tcp://127.0.0.1:{free_port()}"})


def test_a_local_cluster_needs_no_main_guard_and_stays_on_loopback(tmp_path):
    settings = MANY_BLOCKS | {"splits.train.machines": 300}
    script = tmp_path / "script.py"
    script.write_text(
        "import generator\n"
        f"generator.generate('cbm_gamma', {settings | {'execution.backend': 'dask'}}, out='dask')\n"
    )
    hosts = set()
    with psutil.Popen([sys.executable, script], cwd=tmp_path, stderr=subprocess.PIPE) as process:
        while process.poll() is None:
            try:
                for member in (process, *process.children(recursive=True)):
                    hosts |= {connection.laddr.ip for connection in member.net_connections()}
            except psutil.Error:
                pass
            time.sleep(0.1)
        assert (process.wait(), process.stderr.read()) == (0, b"")
    assert hosts == {"127.0.0.1"}
    local = generator.generate("cbm_gamma", settings, out=tmp_path / "local")
    assert contents(tmp_path / "dask") == contents(local.path)
