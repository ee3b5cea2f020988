"""The interface of a task."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from benchmarks.data.history import History, history_before
from benchmarks.data.observed import Observed
from benchmarks.oracle.flaws import task_obstacle
from benchmarks.oracle.truth import Truth
from generator.config.schema.design import FleetDesign
from generator.record.logged import as_logged
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

# Arrays with a row for each question. Those of the pieces of a split are joined before they are scored.
# In a fleet with sites, the harness adds `site`.
Marks = Mapping[str, Array]


class Score(NamedTuple):
    value: float
    se: float


class _Linearised(Score):
    """A score with each question's `influence`: to first order, it is their mean plus a constant."""

    influence: Array


def linearised(value: float, se: float, influence: Array) -> Score:
    score = _Linearised(value, se)
    score.influence = influence
    return score


def paired_error(one: Score, other: Score, sites: Array | None = None) -> float:
    """The standard error of the difference of two scores on the same questions, by the delta method."""
    if isinstance(one, _Linearised) and isinstance(other, _Linearised):
        return mean_score(one.influence - other.influence, sites).se
    return np.nan


class BadAnswer(Exception):
    """An answer is not of the form that its task asks for. The message goes on from "the forecast ..."."""


class NoAnswer(Exception):
    """A model gave NaN where a run cannot go on without its answer."""


@dataclass(frozen=True)
class Unknown:
    """Stands for a reference that cannot be computed."""

    reason: str


@dataclass(frozen=True)
class Exam:
    """The questions for one piece of the test split. A model gets `history` alone.

    Attributes:
        outcomes: What the answers are marked against.
        oracle: The answers of one who knows the true parameters, and the history.
        floor: The answers of one who also knows the latent state.
        remarks: What to know about every score, for its note.
    """

    history: History
    outcomes: Array
    oracle: Array | Unknown
    floor: Array | Unknown
    remarks: Sequence[str] = field(default=(), kw_only=True)

    def only(self, rows: Array) -> Self:
        """Some of its questions."""
        arrays: dict[str, Any] = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, history=self.history._only(rows), **arrays)

    def on_record(self, data: Observed) -> tuple[Self, Self]:
        """This exam of the complete record, cut to the windows of the flawed `data`: as logged, and as it was."""
        asked, events = self.history.questions, self.history._tables["events"]
        happened = events["machine_id"].value_counts().reindex(asked["machine_id"], fill_value=0)
        questions, seen, kept = as_logged(data._record, asked, happened.to_numpy())
        complete = self.only(kept)
        return replace(complete, history=history_before(data, questions, seen)), complete


class Trail(NamedTuple):
    """Further questions about a test machine or a few, for a report. They are not scored.

    Attributes:
        exams: At most one question for a machine in each, forward in time.
        backdrop: What the plot shows besides the answers, as plain values.
    """

    exams: Sequence[Exam]
    backdrop: dict[str, Any]


class Task(ABC):
    """A subclass in a file of this package is found by itself.

    Attributes:
        title: Its heading on a leaderboard.
        needs: What a dataset must have to offer it.
        metrics: The names of what `scores` returns.
        ranking: The metric that ranks models. It is a proper score, and lower is better.
        answer_columns: Each form that an answer may take in a file, as its columns beside `machine_id`.
            Empty if the task cannot be answered in a file.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    needs: ClassVar[str]
    metrics: ClassVar[tuple[str, ...]]
    ranking: ClassVar[str]
    answer_columns: ClassVar[tuple[tuple[str, ...], ...]] = ()

    def with_options(self, given: Mapping[str, Any]) -> Self:
        """The task with what a run's `options` hold under its name."""
        if given:
            raise WearbenchError(f"options.{self.name}: this task has no options")
        return self

    @abstractmethod
    def offered(self, design: FleetDesign) -> bool:
        """Whether a split with this design can be asked about."""

    @abstractmethod
    def examples(self, data: Observed) -> pd.DataFrame:
        """Questions about the training split, with their labels."""

    @abstractmethod
    def exam(self, data: Observed, truth: Truth, rng: np.random.Generator) -> Exam:
        """`data` is a piece of the test split, with its truth tables. All draws come from `rng`."""

    def flawed_exams(
        self, data: Observed, complete: Observed, truth: Truth, rng: np.random.Generator
    ) -> tuple[Exam, Exam]:
        """The same questions on a flawed piece and on its `complete` record. `truth` is the flawed split's.

        The first has the references. Answers to either are marked against the second.
        """
        logged, as_it_was = self.exam(complete, Truth(truth.split.complete), rng).on_record(data)
        if reason := task_obstacle(truth.split, self.name):
            logged = replace(logged, oracle=Unknown(reason))
        return logged, as_it_was

    @abstractmethod
    def constant(self, exam: Exam) -> Array:
        """The best answer that is the same for every question, in hindsight. To rank first, beat it."""

    def checked(self, answer: Any, exam: Exam) -> Array:
        """A model's answer as an array like the references. Raises `BadAnswer`, but lets NaN pass.

        It reads only `exam.history`, which may hold a part of the questions.
        """
        return as_array(answer, exam.history.questions)

    @abstractmethod
    def mark(self, answer: Array, exam: Exam) -> Marks:
        """What `scores` needs to know of each answer."""

    @abstractmethod
    def scores(self, marks: Marks) -> dict[str, Score]:
        """Each metric, with its standard error over machines, or over `marks["site"]` if that is there."""

    def losses(self, marks: Marks) -> Array:
        """Each question's loss. The metric that ranks rises with their mean."""
        return marks[self.ranking]

    def fault_in_file(self, values: Array) -> tuple[int, str] | None:
        """The first row of a file's `answer_columns` that `checked` would refuse, and what is wrong with it."""
        return None

    def diagnostics(self, marks: Marks, design: FleetDesign) -> dict[str, Any]:
        """The points of one model in each of the report's plots, as plain lists."""
        return {}

    def trail(self, exam: Exam, data: Observed, truth: Truth, rng: np.random.Generator) -> Trail | None:
        """Questions to ask once the scored ones are answered. `exam` is that of the piece `data`."""
        return None


class Control(Task):
    """A task in which the model runs the machines, so that what it is shown depends on what it has decided.

    Its answer is how each machine fared. A run also returns one machine's path, as plain values for a report.

    Attributes:
        forecast_task: A model that only answers this task can enter too, by `forecast_rule`.
    """

    forecast_task: ClassVar[str]

    @property
    @abstractmethod
    def forecast_rule(self) -> str:
        """How forecasts become decisions, for the note beside such a score."""

    @abstractmethod
    def run_by_decisions(
        self, exam: Exam, decide: Callable[[pd.DataFrame], Any]
    ) -> tuple[Array, dict[str, Any]]:
        """Raises `BadAnswer` or `NoAnswer`."""

    @abstractmethod
    def run_by_forecasts(
        self, exam: Exam, forecast: Callable[[History], Any]
    ) -> tuple[Array, dict[str, Any]]:
        """Likewise. All questions of a call are at one time, so none gives away a neighbour's future."""

    @abstractmethod
    def backdrop(self, exam: Exam) -> dict[str, Any]:
        """What the plot of the paths shows besides them."""


def mean_score(values: Array, sites: Array | None = None) -> Score:
    """The mean of one value for each machine. Given their `sites`, its error is cluster-robust."""
    units = values
    if sites is not None:
        totals = np.bincount(np.unique(sites, return_inverse=True)[1], values - values.mean())
        units = totals * len(totals) / len(values)
    se = units.std(ddof=1) / np.sqrt(len(units)) if len(units) > 1 else np.nan
    return linearised(float(values.mean()), float(se), np.asarray(values, dtype=float))


def root_mean_score(squares: Array, sites: Array | None = None) -> Score:
    mean, se = mean_score(squares, sites)
    slope = 2 * mean**0.5 if mean else 1.0
    return linearised(mean**0.5, se / slope, squares / slope)


def regret(cost: Array, best: Array, sites: Array | None = None) -> Score:
    """mean(cost) / mean(best) − 1. Both are of the same machines, so the error is that of cost − ratio × best."""
    excess, base = (cost - best).mean(), best.mean()
    if base == 0:
        return Score(float(np.sign(excess) * np.inf) if excess else 0.0, np.nan)
    residuals = cost - best - excess / base * best
    se = mean_score(residuals, sites).se
    return linearised(float(excess / abs(base)), float(se / abs(base)), residuals / abs(base))


def by_machine(answer: Any) -> Any:
    """A frame with a column `machine_id`, indexed by that. Any other answer is left as it is."""
    has_ids = isinstance(answer, pd.DataFrame) and "machine_id" in list(answer.columns)
    return answer.set_index("machine_id") if has_ids else answer


def as_array(answer: Any, questions: pd.DataFrame, *width: int) -> Array:
    """An answer as floats, with a row for each question, and `width` columns if that is given.

    Rows go by position, unless a pandas answer is indexed by machine, or as the questions are.
    """
    if answer is None:
        raise BadAnswer("is None. Is a return missing?")
    if isinstance(answer, pd.Series | pd.DataFrame):
        answer = _aligned(answer, questions)
    try:
        masked = isinstance(answer, np.ma.MaskedArray)
        array = np.array(answer.astype(float).filled(np.nan) if masked else answer, dtype=float)
    except (TypeError, ValueError) as error:
        raise BadAnswer(f"must be numbers: {error!s:.100}") from None
    shape = (len(questions), *width)
    if not width and array.shape == (*shape, 1):
        return array[:, 0]
    if array.shape != shape:
        raise BadAnswer(f"must have the shape {shape}, a row for each question, but has {array.shape}")
    return array


def _aligned(answer: pd.Series | pd.DataFrame, questions: pd.DataFrame) -> pd.Series | pd.DataFrame:
    has_ids, machines = answer.index.name == "machine_id", pd.Index(questions["machine_id"])
    for labels in [machines] if has_ids else [questions.index, machines]:
        if len(labels) == len(answer) and labels.isin(answer.index).all():
            return answer.loc[labels]
    if has_ids:
        raise BadAnswer("goes by machine_id, but does not have each machine of the questions once")
    return answer
