"""The Dask back end: a cluster that exists, or one of local processes."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from generator.support.errors import WearbenchError, warn
from generator.support.installation import deciding_versions
from generator.support.process import starting_workers
from generator.support.text import quoted

try:
    import dask
    import distributed
    import psutil
except ImportError:
    raise WearbenchError(
        "execution.backend=dask needs Dask, which is optional. "
        f"Install it: pip install {quoted('dask[distributed]')}"
    ) from None

_CONNECT_S = 10


class _Task:
    """A Dask future that reports a failure as a local one would."""

    def __init__(self, future: Any) -> None:
        self._future = future

    def result(self) -> Any:
        try:
            value, error = self._future.result()
        except distributed.KilledWorker:
            raise WearbenchError(
                "one piece of work killed several Dask workers in turn, perhaps for lack of memory"
            ) from None
        except CancelledError:
            raise WearbenchError("the Dask scheduler went away, or cancelled the work") from None
        except RuntimeError as unread:
            if "deserializ" not in str(unread):
                raise
            raise WearbenchError(
                "the Dask cluster cannot read our tasks. Install this version of wearbench, and any module of "
                "your own, for the scheduler and every worker."
            ) from None
        if error:
            raise error
        return value


def _run(versions: dict[str, str], function: Callable[[Any], Any], item: Any) -> tuple[Any, Exception | None]:
    """On a worker. A user's mistake is returned, since Dask would log it with a traceback."""
    try:
        for name, own in deciding_versions().items():
            if own != versions[name]:
                raise WearbenchError(
                    f"a Dask worker has {name} {own}, but this machine has {versions[name]}, so their data "
                    "could differ. Install the same versions everywhere."
                )
        return function(item), None
    except (WearbenchError, OSError, MemoryError) as error:
        return None, error


@contextmanager
def connected(address: str | None, workers: int, environment: dict[str, str]) -> Iterator[tuple[Any, Any]]:
    """A function that submits work, and one that says how many threads the cluster has at the moment."""
    with ExitStack() as stack:
        target = address or stack.enter_context(_local_cluster(workers, environment))
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise WearbenchError(
                f"execution.address: no Dask scheduler answers at {address} ({str(error)[:100]}). "
                "An address looks like tcp://HOST:8786."
            ) from None
        if not client.nthreads():
            warn(f"the Dask scheduler at {address} has no workers yet. Waiting for one.")

        def submit(function: Callable[[Any], Any], item: Any) -> _Task:
            return _Task(client.submit(_run, deciding_versions(), function, item, pure=False))

        def threads() -> int:
            return int(client.scheduler_info().get("total_threads") or sum(client.nthreads().values()))

        yield submit, threads


@contextmanager
def _local_cluster(workers: int, environment: dict[str, str]) -> Iterator[Any]:
    _prepare_loky()
    settings = {
        "distributed.worker.multiprocessing-method": "loky",
        "distributed.nanny.pre-spawn-environ": {},  # Dask would leave these in the caller's environment
        "distributed.worker.profile.enabled": False,
    }
    with dask.config.set(settings), ExitStack() as stack:
        # A worker that is killed cannot remove its own folder.
        scratch = tempfile.TemporaryDirectory(prefix="wearbench-dask-", ignore_cleanup_errors=True)
        folder = stack.enter_context(scratch)
        with starting_workers():
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # The HTTP ports open even without a dashboard, and `host` does not always bind them.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
                env=environment,
                local_directory=folder,
            )
            stack.enter_context(cluster)
        try:
            yield cluster
        except BaseException:
            _kill_workers(cluster)
            raise


def _prepare_loky() -> None:
    """Add loky's start method, which needs no `__main__` guard, and the `kill` that its processes lack.

    Dask calls that on a worker that has not closed within seconds.
    """
    import joblib.externals.loky  # noqa: F401

    if os.name == "posix":
        from joblib.externals.loky.backend.popen_loky_posix import Popen

        if not hasattr(Popen, "kill"):
            Popen.kill = lambda process: _kill_tree(process.pid)


def _kill_workers(cluster: Any) -> None:
    """Drop the work in hand, for which Dask would wait."""
    for nanny in list(cluster.workers.values()):
        nanny.close_gracefully()  # or it would start another worker
        if pid := nanny.pid:
            _kill_tree(pid)


def _kill_tree(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        worker = psutil.Process(pid)
        for process in (worker, *worker.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                process.kill()
