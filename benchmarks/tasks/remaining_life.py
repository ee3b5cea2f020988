"""`remaining_life`: how long until this machine's next failure, if no more PM were done?"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from benchmarks.data.history import History, history_before
from benchmarks.data.observed import Observed
from benchmarks.oracle.cache import remembered
from benchmarks.oracle.priors import Intractable
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import (
    Exam,
    Marks,
    Score,
    Task,
    Trail,
    Unknown,
    mean_score,
    root_mean_score,
)
from benchmarks.tasks.life_answers import as_quantiles, quantiles
from generator.config.schema.base import Number, Section, validate
from generator.config.schema.design import FleetDesign
from generator.dataset.futures import States, latent_states, run_on
from generator.dataset.split import Split
from generator.record import remaining_life
from generator.record.remaining_life import LEVELS, QUANTILE_COLUMNS
from generator.record.training.features import Moments
from generator.support.arrays import Array

QUESTIONS = 20
_REACH = 3  # times the fleet's median remaining life: a life or two, and so several questions in each


def further_questions(exam: Exam, data: Observed) -> tuple[Observed, pd.DataFrame, Array]:
    """One machine's tables, questions about it in order of time, and how many events came before each.

    They follow its question in `exam`, since a model may remember that record. So the machine is the one that
    was asked earliest, of those that came last at their site. The times are spaced by the lives of the others,
    as its own would give away answers.
    """
    design, asked = data._design, exam.history._at
    last = asked["time"].groupby(data._record.clusters(asked)).transform("max")
    first = int(asked["time"].where(asked["time"] == last).argmin())
    machine, since = (exam.history.questions[column].iloc[first] for column in ("machine_id", "time"))
    own = Observed._of(data._record.only(machine), truth=True)
    span = own.table("machines")["horizon"].iloc[0] - since
    if len(others := np.delete(exam.outcomes, first, axis=0)):
        span = min(span, _REACH * np.median(others))
    times = since + span * (np.arange(QUESTIONS) + 0.5) / QUESTIONS
    if design.engine == "cbm":
        quiet = remaining_life.quiet_steps(own._record)["time"].to_numpy()
        steps = np.unique(np.searchsorted(quiet, times))
        times = quiet[steps[steps < len(quiet)]]
    at = pd.DataFrame({"machine_id": machine, "time": times[times > since]})
    happened = own.table("events").query("event != 'end'")["time"]
    return own, remaining_life.known_at(own._record, at), np.searchsorted(happened, at["time"], "right")


RUNS = 200  # of each machine from its latent state; every metric is averaged over them
REFERENCE_RUNS = 400  # behind a reference's quantiles, whose sampling error then adds some 0.25 % to its CRPS
_GROUPS = 8  # of questions, in the plot of error against true life
_MEDIAN = len(LEVELS) // 2
_ROUNDING = 1e-9  # lives are multiples of a step, which an answer may have rounded otherwise


@dataclass(frozen=True)
class LifeExam(Exam):
    """`outcomes` has a row of true lives for each question.

    Attributes:
        expected_crps: For each question, what the oracle expects to score. NaN without an oracle.
    """

    expected_crps: Array


class Options(Section):
    """True lives and forecasts above `cap` count as `cap`, as is usual on C-MAPSS."""

    cap: Annotated[Number, Field(gt=0)] | None = None


@dataclass(frozen=True)
class RemainingLife(Task):
    """Asked once of each machine, at a uniform time. Any answer is scored as the quantiles at `LEVELS`.

    Lives are capped at the split's longest horizon. Both references take their quantiles from `REFERENCE_RUNS`
    runs of their own. For the report's band, `trail` asks up to `QUESTIONS` more questions, one a call.
    """

    options: Options = Options()  # noqa: RUF009

    name = "remaining_life"
    title = "predicting remaining life"
    needs = "machines that can fail, and the default output.levels, output.covariates and output.every"
    metrics = ("crps", "mae", "rmse", "bias", "coverage_90", "within_20", "phm08")
    ranking = "crps"
    answer_columns = (("remaining_life",), QUANTILE_COLUMNS)

    def with_options(self, given: Mapping[str, Any]) -> Self:
        return replace(self, options=validate(Options, dict(given), f"options.{self.name}"))

    def _capped(self, lives: Array) -> Array:
        """Capped quantiles are the quantiles of capped lives, so the references need no other change."""
        return lives if self.options.cap is None else np.minimum(lives, self.options.cap)

    def _remarks(self) -> list[str]:
        cap = self.options.cap
        return [] if cap is None else [f"lives and forecasts are capped at {cap:g}"]

    def offered(self, design: FleetDesign) -> bool:
        """The latent state must be stored for every step."""
        needs = {"covariates", "truth/levels" if design.engine == "cbm" else "truth/events"}
        return (
            (design.engine == "cbm" or bool(design.risks))
            and design.every == 1
            and needs <= set(design.tables)
        )

    def examples(self, data: Observed) -> pd.DataFrame:
        pieces = [remaining_life.examples(piece._record) for piece in data.pieces()]
        return pd.concat(pieces, ignore_index=True)

    def exam(self, data: Observed, truth: Truth, rng: np.random.Generator) -> LifeExam:
        exam = exam_at(*remaining_life.ask(data._record, rng), data, truth.split, rng)
        return replace(exam, remarks=self._remarks())

    def flawed_exams(
        self, data: Observed, complete: Observed, truth: Truth, rng: np.random.Generator
    ) -> tuple[Exam, Exam]:
        asked = remaining_life.ask(complete._record, rng)
        whole, for_oracle = _without_oracle(*asked, complete, truth.split.complete, rng)
        logged, as_it_was = replace(whole, remarks=self._remarks()).on_record(data)
        return _with_oracle(logged, truth.split, for_oracle), as_it_was

    def constant(self, exam: Exam) -> Array:
        return np.tile(quantiles(exam.outcomes.reshape(1, -1)), (len(exam.outcomes), 1))

    def checked(self, answer: Any, exam: Exam) -> Array:
        return self._capped(as_quantiles(answer, exam.history.questions))

    def mark(self, answer: Array, exam: Exam) -> Marks:
        """Each metric for each question, averaged over its true lives."""
        answer, lives, design = self._capped(answer), self._capped(exam.outcomes), exam.history._design
        miss, slack = answer[:, [_MEDIAN]] - lives, _ROUNDING * lives
        per_run = {
            "mae": np.abs(miss),
            "rmse": miss**2,
            "bias": miss,
            "coverage_90": (answer[:, :1] <= lives + slack) & (lives - slack <= answer[:, -1:]),
            "within_20": np.abs(miss) <= 0.2 * lives + slack,
        }
        if design.engine == "cbm":
            with np.errstate(over="ignore"):
                per_run["phm08"] = np.expm1(np.where(miss < 0, -miss / 13, miss / 10) / design.step)
        means = {name: values.mean(axis=1) for name, values in per_run.items()}
        return {"crps": crps(answer, lives)} | means | _for_plots(answer, lives)

    def scores(self, marks: Marks) -> dict[str, Score]:
        return {
            name: (root_mean_score if name == "rmse" else mean_score)(marks[name], marks.get("site"))
            for name in self.metrics
            if name in marks
        }

    def diagnostics(self, marks: Marks, design: FleetDesign) -> dict[str, Any]:
        """Errors go by the true median. By the life that chance gave, even the floor would look biased."""
        life = marks["true_median"]
        group = np.searchsorted(np.quantile(life, np.arange(1, _GROUPS) / _GROUPS), life)
        errors = pd.DataFrame({"life": life, "miss": marks["median"] - life, "crps": marks["crps"]})
        return {
            "life_calibration": {side: marks[side].mean(axis=0).tolist() for side in ("below", "at_most")},
            "life_errors": errors.groupby(group).mean().to_dict("list"),
        }

    def trail(self, exam: Exam, data: Observed, truth: Truth, rng: np.random.Generator) -> Trail | None:
        own, questions, events_seen = further_questions(exam, data)
        if questions.empty:
            return None
        split, time = truth.split, questions["time"]
        states = latent_states(split, own._record, questions)
        lives = self._capped(_lives(split, states, rng, REFERENCE_RUNS)[0])
        exams = [
            Exam(
                history_before(own, questions.iloc[[row]].reset_index(drop=True), events_seen[[row]]),
                lives[[row]],
                Unknown("it is not drawn"),
                quantiles(lives[[row]]),
            )
            for row in range(len(questions))
        ]
        events = own.table("events").iloc[events_seen[0] : events_seen[-1]]
        marked = zip(events["time"], events["event"].isin(split.design.failures), strict=True)
        machine = int(questions["machine_id"].iloc[0])
        return Trail(exams, {"machine": machine, "time": time.tolist(), "events": [*map(list, marked)]})


def training_lives(split: Split, moments: Moments, runs: int) -> Array:
    """True lives for the examples of one block. Its first machine names the stream, so pieces get the same."""
    if moments.at.empty:
        return np.empty((0, runs))
    rng = split.stream(int(moments.at["machine_id"].iloc[0]), "training/remaining_life")
    states = latent_states(split, moments.record, moments.at)
    return run_on(split.model, states, split.longest_horizon, rng, runs)


def _for_plots(answer: Array, lives: Array) -> dict[str, Array]:
    """The medians, and the fractions of lives `below` and `at_most` each quantile, which differ where lives tie."""
    longer, shorter = lives * (1 + _ROUNDING), lives * (1 - _ROUNDING)
    return {
        "median": answer[:, _MEDIAN].copy(),
        "true_median": np.median(lives, axis=1),
        "below": np.column_stack([(longer < quantile[:, None]).mean(axis=1) for quantile in answer.T]),
        "at_most": np.column_stack([(shorter <= quantile[:, None]).mean(axis=1) for quantile in answer.T]),
    }


def exam_at(
    questions: pd.DataFrame, events_seen: Array, data: Observed, split: Split, rng: np.random.Generator
) -> LifeExam:
    """True lives and both references for given questions. Each has its own stream, and so its own runs."""
    exam, for_oracle = _without_oracle(questions, events_seen, data, split, rng)
    return _with_oracle(exam, split, for_oracle)


def _without_oracle(
    questions: pd.DataFrame, events_seen: Array, data: Observed, split: Split, rng: np.random.Generator
) -> tuple[LifeExam, np.random.Generator]:
    """Also returns the oracle's stream."""
    history, states = (
        history_before(data, questions, events_seen),
        latent_states(split, data._record, questions),
    )
    for_truth, for_floor, for_oracle = rng.spawn(3)
    (lives,) = _lives(split, states, for_truth, RUNS)
    floor = quantiles(*_lives(split, states, for_floor, REFERENCE_RUNS))
    return LifeExam(
        history, lives, Unknown("it was not asked"), floor, np.full(len(lives), np.nan)
    ), for_oracle


@remembered
def _lives(split: Split, states: States, rng: np.random.Generator, runs: int) -> tuple[Array]:
    return (run_on(split.model, states, split.longest_horizon, rng, runs),)


def _with_oracle(exam: LifeExam, split: Split, rng: np.random.Generator) -> LifeExam:
    if exam.history.questions.empty:
        return replace(exam, oracle=exam.floor)
    try:
        oracle, expected = _oracle(exam.history, split, rng)
    except Intractable as reason:
        return replace(exam, oracle=Unknown(str(reason)))
    return replace(exam, oracle=oracle, expected_crps=expected)


@remembered
def _oracle(history: History, split: Split, rng: np.random.Generator) -> tuple[Array, Array]:
    """Its quantiles, and the CRPS that it expects of them."""
    from benchmarks.oracle import cbm
    from benchmarks.oracle.tbm import posterior as tbm

    answers, expected = [], []
    posterior = cbm.posterior if split.design.engine == "cbm" else tbm.posterior
    for states in posterior(split, history, REFERENCE_RUNS, rng):
        lives = run_on(split.model, states, split.complete.longest_horizon, rng).reshape(-1, REFERENCE_RUNS)
        answers.append(quantiles(lives))
        expected.append(crps(answers[-1], lives))
    return np.concatenate(answers), np.concatenate(expected)


def crps(answer: Array, lives: Array) -> Array:
    """For each question, twice the pinball loss, averaged over the quantiles and the lives."""
    total = np.zeros(len(lives))
    for level, quantile in zip(LEVELS, answer.T, strict=True):
        late = lives - quantile[:, None]
        total += (late * (level - (late < 0))).mean(axis=1)
    return 2 * total / len(LEVELS)
