"""A study whose points run as the jobs of a launcher, and are then summarised together.

Each job keeps a journal of its own, so that one that runs out of time resumes. The study's journal takes over
its lines when the job ends.
"""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness.journal import JOURNAL, _Done, _opened, resumable
from benchmarks.harness.study import Experiment, _run_one
from generator.cli.launcher import LOGS, Launcher
from generator.config.schema.run import Execution
from generator.results.folder import ResultFolder

Items = dict[str, Any]


@dataclass(frozen=True)
class LaunchedExperiment(Experiment):
    launcher: Launcher

    def _results(self, folder: ResultFolder | None, progress: bool) -> dict[str, Any]:
        assert folder, "jobs need somewhere to write"
        settings, fingerprint, done = self.points[0].config.run, self.fingerprint, _Done()
        by_point = self._items_by_point()
        everything = {key: item for items in by_point for key, item in items.items()}
        with _opened(folder, fingerprint, everything, settings.output.overwrite, done) as journal:
            jobs = {
                index: (folder.path / LOGS / f"journal-{fingerprint[:10]}-{index}", todo)
                for index, items in enumerate(by_point)
                if (todo := {key: item for key, item in items.items() if key not in done.results})
            }
            work = partial(_run_point, fingerprint, settings.output.overwrite, settings.execution)
            for index, results in self.launcher.map(work, jobs, folder.path, settings.execution.workers):
                done.results |= results
                place = jobs[index][0]
                journal.write((place / JOURNAL).read_bytes().partition(b"\n")[2])
                journal.flush()
                shutil.rmtree(place)
        return done.results


def _run_point(
    fingerprint: str, overwrite: bool, execution: Execution, job: tuple[Path, Items], cores: int
) -> dict[str, Any]:
    with ResultFolder(job[0], "study") as folder:
        return resumable(
            _run_one,
            job[1],
            fingerprint=fingerprint,
            folder=folder,
            overwrite=overwrite,
            execution=execution.model_copy(update={"workers": cores}),
            prefer="processes",
            label="replications",
            progress=True,
        )
