"""Putting one task's sealed questions to fitted models."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import FAILED, Estimator
from benchmarks.harness.entrant import Crash, Entrant, copy_of, decides, guarded
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import (
    BadAnswer,
    Control,
    Exam,
    Marks,
    NoAnswer,
    Score,
    Task,
    Trail,
    Unknown,
    by_machine,
    paired_error,
)
from generator.dataset.split import Split
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.progress import tracker

ON_COMPLETE = "on the complete record, "
PRICE_COLUMNS = ("value_on_complete", "price", "price_se")
PAIRED_COLUMNS = ("difference_se", "behind", "behind_se")
ANSWER_COLUMNS = ["estimator", "task", "machine_id", "loss", "oracle", "floor"]
_NO_SCORE = Score(np.nan, np.nan)
_FEW_SITES = 20  # below this, two cluster-robust errors fall clearly short of a 95 % interval


@dataclass
class _Tally:
    """The marks of one model or reference. A score rests on every question or on none: `gap` says why none."""

    pieces: list[Marks] = field(default_factory=list)
    gap: str = ""
    remarks: Sequence[str] = ()

    def marks(self) -> Marks | None:
        if self.gap or not self.pieces:
            return None
        return {key: np.concatenate([piece[key] for piece in self.pieces]) for key in self.pieces[0]}


def price(value: float, on_complete: float, se: float = np.nan) -> dict[str, float]:
    """The price of the flaws is the score less that on the complete record. `se` is its paired error."""
    return dict(zip(PRICE_COLUMNS, (on_complete, value - on_complete, se), strict=True))


def blocks_of(split: Split, label: str, progress: bool, *, truth: bool = False) -> Iterator[Observed]:
    """A split's pieces. Each counts as done when the next is asked for."""
    with tracker(f"{label}, blocks", len(split.readers), progress) as advance:
        for piece in Observed(split.design, split.readers, truth).pieces():
            yield piece
            advance(1)


class TaskRun:
    """One task on the test split, a piece at a time. The references are computed once for all models.

    `twins` are the entrants as fitted on the complete record of a flawed dataset. They get the same questions on it.
    """

    def __init__(
        self, task: Task, entrants: Sequence[Entrant], test: Split, twins: Sequence[Entrant] | None = None
    ) -> None:
        self.task, self._entrants, self._test = task, entrants, test
        self._on_complete = None if twins is None else TaskRun(task, twins, test.complete)
        self.crashes: list[str] = []
        self._tallies = {entrant.name: _Tally() for entrant in entrants}
        self._references = {"oracle": _Tally(), "floor": _Tally(), "constant": _Tally()}
        self._machines: list[Array] = []
        self._sites: set[int] = set()
        self._remarks: dict[str, None] = {}
        self._trail: dict[str, Any] = {}
        self._paths: dict[str, Any] = {}  # of one machine of the first block, under a `Control`

    def run(self, *, for_report: bool = False, progress: bool = False) -> None:
        """`for_report` also asks the task's trail, after every scored question, so that it changes no score."""
        task, test, models, trail = self.task, self._test, self._models(), None
        truth, twins = Truth(test), self._on_complete._models() if self._on_complete else {}
        for block, piece in enumerate(blocks_of(test, f"asking {task.name}", progress, truth=True)):
            rng = test.stream(block, f"questions/{task.name}")
            if test.design.records:
                whole = Observed._of(test.complete.record.block(block), True)
                exam, complete = task.flawed_exams(piece, whole, truth, rng)
            else:
                exam = complete = task.exam(piece, truth, rng)
            if exam.history.questions.empty:
                continue
            if for_report and isinstance(task, Control):
                self._trail = self._trail or task.backdrop(exam) | {"paths": self._paths}
            elif for_report and not trail and not test.design.records:
                trail = task.trail(exam, piece, truth, test.stream(block, f"trail/{task.name}"))
            self._machines.append(exam.history.questions["machine_id"].to_numpy(copy=True))
            if test.design.sites:
                self._sites.update(exam.history._record.clusters(exam.history.questions))
            self._remarks |= dict.fromkeys(exam.remarks)
            self._add(self._references["oracle"], exam.oracle, complete)
            self._add(self._references["floor"], exam.floor, complete)
            self._add(self._references["constant"], task.constant(complete), complete)
            is_last = block == len(test.readers) - 1
            self._ask(models, exam, complete, is_last)
            if self._on_complete:
                self._on_complete._ask(twins, complete, complete, is_last)
        if self._on_complete:
            self.crashes += [ON_COMPLETE + crash for crash in self._on_complete.crashes]
        if trail:
            self._follow(
                trail, {name: model for name, model in models.items() if not self._tallies[name].gap}
            )

    def _models(self) -> dict[str, Estimator]:
        models = {}
        for entrant in self._entrants:
            if entrant.crash:
                self._tallies[entrant.name].gap = FAILED + entrant.crash
            else:
                models[entrant.name] = entrant.model_for(self.task.name)
        return models

    def _ask(self, models: Mapping[str, Estimator], exam: Exam, marked_by: Exam, is_last: bool) -> None:
        keeps_state = isinstance(self.task, Control) and not is_last
        for name, model in models.items():
            if not (tally := self._tallies[name]).gap:
                own = copy_of(model, "block") if keeps_state else model
                self._add(tally, self._scored_answer(name, own, exam), marked_by)

    def _follow(self, trail: Trail, models: Mapping[str, Estimator]) -> None:
        """A model that fails here keeps its scores, and the report says why it is not drawn."""
        answers: dict[str, list[Any]] = {}
        gaps = {}
        for name, model in models.items():
            answers[name] = []
            for exam in trail.exams:
                try:
                    answer = self._answer(name, model, exam)
                except BadAnswer as fault:
                    answer = Unknown(f"{FAILED}the forecast for one machine {fault}")
                except (Crash, WearbenchError) as crash:
                    answer = Unknown(f"{FAILED}{crash}")
                if isinstance(answer, Unknown):
                    gaps[name] = answer.reason
                    del answers[name]
                    break
                answers[name] += answer.tolist()
        floor = [
            row for exam in trail.exams if not isinstance(exam.floor, Unknown) for row in exam.floor.tolist()
        ]
        self._trail = trail.backdrop | {"floor": floor, "answers": answers, "gaps": gaps}

    def _scored_answer(self, name: str, model: Estimator, exam: Exam) -> Array | Unknown:
        try:
            return self._answer(name, model, exam)
        except Crash as crash:
            self.crashes.append(str(crash))
            return Unknown(f"{FAILED}{crash}")
        except BadAnswer as fault:
            what = "decision" if decides(model, self.task.name) else "forecast"
            raise WearbenchError(f"{name}: the {what} for '{self.task.name}' {fault}") from None

    def _answer(self, name: str, model: Estimator, exam: Exam) -> Array | Unknown:
        if isinstance(self.task, Control):
            return self._controlled(self.task, name, model, exam)
        answer = self._in_rounds(model, exam) if self._test.design.sites else self._forecast(model, exam)
        if missing := int((~np.isfinite(answer.reshape(len(answer), -1))).any(axis=1).sum()):
            return self._lacking(name, f"{missing:,} of {len(answer):,} answers are NaN or infinite")
        return answer

    def _lacking(self, name: str, lack: str) -> Unknown:
        cause = next(entrant.failure for entrant in self._entrants if entrant.name == name)
        return Unknown(f"{FAILED}{cause}; {lack}" if cause else f"{FAILED}{lack}")

    def _controlled(self, task: Control, name: str, model: Estimator, exam: Exam) -> Array | Unknown:
        def call(method: str, *given: Any) -> Any:
            with guarded(model, method):
                return getattr(model, method)(*given)

        try:
            if decides(model, task.name):
                answer, path = task.run_by_decisions(exam, partial(call, "decide"))
            else:
                self._tallies[name].remarks = [task.forecast_rule]
                answer, path = task.run_by_forecasts(exam, partial(call, "forecast", task.forecast_task))
        except NoAnswer as lack:
            return self._lacking(name, str(lack))
        self._paths.setdefault(name, path)
        return answer

    def _forecast(self, model: Estimator, exam: Exam) -> Array:
        with guarded(model, "forecast"):
            given = model.forecast(self.task.name, exam.history._copy())
        with np.errstate(all="ignore"):
            return self.task.checked(by_machine(given), exam)

    def _in_rounds(self, model: Estimator, exam: Exam) -> Array:
        rounds = exam.history._rounds()
        answers = [self._forecast(model, replace(exam, history=exam.history._only(rows))) for rows in rounds]
        if len({answer.shape[1:] for answer in answers}) > 1:
            raise BadAnswer("must have the same form in every call")
        return np.concatenate(answers)[np.argsort(np.concatenate(rounds))]

    def _add(self, tally: _Tally, answer: Array | Unknown, exam: Exam) -> None:
        if isinstance(answer, Unknown):
            tally.gap = tally.gap or answer.reason
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                marks = self.task.mark(answer, exam)
            if self._test.design.sites:
                marks = {**marks, "site": exam.history._record.clusters(exam.history.questions)}
            tally.pieces.append(marks)

    def _scores(self, tally: _Tally) -> dict[str, Score]:
        with np.errstate(over="ignore", invalid="ignore"):
            marks = tally.marks()
            return self.task.scores(marks) if marks else dict.fromkeys(self.task.metrics, _NO_SCORE)

    def _price(self, name: str, metric: str, score: Score) -> dict[str, float]:
        """The columns that set a score beside its twin's."""
        if not self._on_complete:
            return {}
        tally = self._on_complete._tallies.get(name, _Tally())
        twin, sites = self._scores(tally).get(metric, _NO_SCORE), (tally.marks() or {}).get("site")
        with np.errstate(over="ignore", invalid="ignore"):
            return price(score.value, twin.value, paired_error(score, twin, sites))

    def _paired(self, score: Score, other: Score, sites: Array | None) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            return paired_error(score, other, sites)

    def _losses(self, tally: _Tally) -> Array | float:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.task.losses(marks) if (marks := tally.marks()) else np.nan

    def _site_ids(self) -> Array | None:
        return (self._references["constant"].marks() or {}).get("site")

    def answers(self) -> list[pd.DataFrame]:
        """For each model, a row for each question. A model without a score has no losses."""
        if not self._machines:
            return []
        asked = {"task": self.task.name, "machine_id": np.concatenate(self._machines)}
        beside = {name: self._losses(self._references[name]) for name in ("oracle", "floor")}
        if (sites := self._site_ids()) is not None:
            beside["site_id"] = sites
        return [
            pd.DataFrame({"estimator": name, **asked, "loss": self._losses(tally), **beside})
            for name, tally in self._tallies.items()
        ]

    def rows(self) -> list[dict[str, Any]]:
        """A row for each model and metric, or none if no machine had a question."""
        if not self._machines:
            return []
        references = {name: self._scores(tally) for name, tally in self._references.items()}
        gaps = [f"no {name}: {tally.gap}" for name, tally in self._references.items() if tally.gap]
        if 0 < (sites := len(self._sites)) < _FEW_SITES:
            gaps.append(
                f"the se rests on only {sites} sites" if sites > 1 else "no se: there is only one site"
            )
        scored = {name: self._scores(tally) for name, tally in self._tallies.items()}
        ranking, site_ids = self.task.ranking, self._site_ids()
        finite = [own[ranking] for own in scored.values() if np.isfinite(own[ranking].value)]
        best = {ranking: min(finite, key=lambda score: score.value, default=_NO_SCORE)}
        return [
            {
                **entrant.labels,
                "metric": f"{self.task.name}.{metric}",
                "value": score.value,
                "se": score.se,
                **{name: scores[metric].value for name, scores in references.items()},
                "sealed": True,
                "note": self._tallies[entrant.name].gap
                or "; ".join([*self._tallies[entrant.name].remarks, *gaps, *self._remarks]),
                **self._price(entrant.name, metric, score),
                "difference_se": self._paired(score, references["oracle"][metric], site_ids),
                "behind": score.value - best.get(metric, _NO_SCORE).value,
                "behind_se": self._paired(score, best.get(metric, _NO_SCORE), site_ids),
            }
            for entrant in self._entrants
            for metric, score in scored[entrant.name].items()
            if metric in references["constant"]  # one that this engine has
        ]

    def diagnostics(self, oracle: str) -> dict[str, dict[str, Any]]:
        """The points of each plot, by model. `oracle` is the name under which the oracle is drawn."""
        plots: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, tally in (self._tallies | {oracle: self._references["oracle"]}).items():
            if marks := tally.marks():
                for plot, points in self.task.diagnostics(marks, self._test.design).items():
                    plots[plot][name] = points
        if self._trail:
            plots[f"{self.task.name}.trail"] = self._trail
        return plots
