"""The interface of an estimator."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.numerics.newton import Z95
from generator.config.schema.design import CovariateDesign, FleetDesign
from generator.support.errors import WearbenchError, suggest

Claim = Literal["exact", "approximate", "none"]


class Unstated(str):
    """The claim of one who made none. It equals "exact", but does not count as such on flawed records."""


_UNSTATED = cast(Claim, Unstated("exact"))


@dataclass(frozen=True)
class Estimate:
    """One estimate, named by the parameter's config path, such as `minor.effects.x1`.

    Attributes:
        parameter: A key of `Dataset.parameters`.
        estimate: NaN if the parameter is not identified, or the fit failed.
        se: Its standard error.
        ci_low: The lower end of the 95 % interval; by default estimate − 1.96 se.
        ci_high: Its upper end; by default estimate + 1.96 se.
        claim: "exact" if the model can contain the generating one (the scorer checks its covariates, and
            shows the rest as your claim),
            "approximate" if it aims at the parameter but may miss, and "none" if the generating model
            has no such parameter, so that it must not be scored. The default counts as "exact", but on
            flawed records as "approximate".
        note: Why there is no estimate, or what to know about it.

    Examples:
        >>> import benchmarks
        >>> benchmarks.Estimate("minor.effects.x1", 0.48, se=0.03, claim="approximate").se
        0.03
    """

    parameter: str
    estimate: float
    se: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    claim: Claim = _UNSTATED
    note: str = ""


class Estimator:
    """Subclass this, and write `fit`. Each dataset gets a fresh copy of the estimator.

    Attributes:
        name: The name in scores and reports; by default the class's.
        reads_truth: Set to True to be given the `truth/` tables. Scores are then labelled so.
        tasks: The sealed tasks that `forecast` or `decide` answers, such as `("subtype", "cost")`.

    Examples:
        >>> import benchmarks, generator
        >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 5, "splits.test.machines": 5})
        >>> class MeanCost(benchmarks.Estimator):
        ...     tasks = ("cost",)
        ...     def applies(self, design):
        ...         return design["engine"] == "tbm"
        ...     def fit(self, data):
        ...         self.mean = data.examples("cost")["cost"].mean()
        ...     def forecast(self, task, history):
        ...         return [self.mean] * len(history.questions)
        ...     def predict(self, data):
        ...         return {"cost": [self.mean] * len(data.costed_events())}
        >>> scores = benchmarks.evaluate(data, MeanCost).predictions
        >>> list(scores.query("sealed")["metric"])
        ['cost.rmse', 'cost.mae']
    """

    name = ""
    reads_truth = False
    tasks: Sequence[str] = ()

    def applies(self, design: Mapping[str, Any]) -> bool:
        """Say whether this estimator has anything to say about a dataset.

        Args:
            design: The dataset's structure without its values, as `Observed.design`.

        Returns:
            False to sit the dataset out. By default it takes part, unless it has `tasks` and the dataset
            offers none of them.
        """
        return True

    def fit(self, data: Observed) -> Iterable[Estimate] | None:
        """Fit on the training split.

        Args:
            data: The training split, as an operator could have recorded it.

        Returns:
            The estimates, if there are any. They may also be yielded.
        """
        raise NotImplementedError

    def forecast(self, task: str, history: History) -> Any:
        """Answer the questions of a sealed task.

        Each task gets its own copy of the fitted model, and may call it several times, with other machines.

        - `subtype`: probabilities, with a column for each of `history.design["subtypes"]` in that order, or
          a data frame whose columns are named after them.
        - `cost`: the expected cost.
        - `remaining_life`: one number, or 19 columns with the quantiles at 0.05, 0.10, ... 0.95. Or survival
          curves, as lifelines or scikit-survival give them or as `{"times": ..., "survival": ...}`; or
          `{"samples": ...}`.
        - `pm_count`: a whole number of PMs from 0 to 20, or 21 columns with the expected total cost of each.

        Args:
            task: One of `tasks`.
            history: The questions, and each machine's record up to its own.

        Returns:
            An array or a data frame with a row for each row of `history.questions`.
        """
        raise NotImplementedError

    def decide(self, step: pd.DataFrame) -> Any:
        """Run the test fleet, in the task `pm_timing`: say which machines get a perfect PM now.

        It is called after every step but a machine's last, forward in time, and may keep state. Each block of
        machines gets its own copy of the fitted model.

        Args:
            step: A row for each running machine, with `machine_id`, `time`, `horizon`, `age`, the reading
                `observed`, the observed covariates, `failed`, and the expected `pm_cost` and `failure_cost`.
                A machine that failed in this step has been replaced already, and its answer is ignored.

        Returns:
            True or False, or 1 or 0, for each row.

        Examples:
            >>> import benchmarks, generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5, "splits.test.machines": 5})
            >>> class AtNine(benchmarks.Estimator):
            ...     tasks = ("pm_timing",)
            ...     def fit(self, data):
            ...         pass
            ...     def decide(self, step):
            ...         return step["observed"] >= 9
            >>> benchmarks.evaluate(data, AtNine).predictions["metric"][0]
            'pm_timing.cost'
        """
        raise NotImplementedError

    def predict(self, data: Observed) -> Mapping[str, Any]:
        """Predictions for a part of the test split, by target. Optional.

        It sees what it is to predict, so its scores are not sealed, and a leaderboard does not rank them.
        Of a flawed dataset it gets the complete record, since it is marked against what really happened.

        - `minor`, `catastrophic`, `shock`, `first_failure`: a function. It takes an array of spans, one
          for each row of `data.intervals(target)`, and returns the events expected in that span from the
          row's start, if nothing else happens.
        - `subtype`: probabilities, a row for each minor failure and a column for each subtype, in order.
        - `cost`, `repair_cost`: the expected cost of each row of `data.costed_events(target)`.

        Args:
            data: Some whole machines of the test split.

        Returns:
            The predictions by target. Any target may be left out.
        """
        return {}


class Regression(Estimator):
    """A built-in estimator with covariates.

    Args:
        terms: "design" for the covariates that the design lists for each part of the model, "all" for
            every observed covariate, or a list of names.
    """

    by_default = True  # whether it runs when no estimators are named

    def __init__(self, terms: str | Sequence[str] = "design") -> None:
        self.terms = terms

    def applies(self, design: Mapping[str, Any]) -> bool:
        return self.suits(FleetDesign.model_validate(design))

    def suits(self, design: FleetDesign) -> bool:
        """`applies`, for the typed design."""
        return True

    def repeats_others(self, design: FleetDesign) -> bool:
        """Whether other built-in estimators give the same rows, so that it runs only when named."""
        return False

    def only_predicts(self, design: FleetDesign) -> bool:
        """Whether it has no parameter to report, and so need not run when predictions are off."""
        return False

    def terms_of(self, data: Observed, *parts: str) -> list[str]:
        design = data._design
        if self.terms == "all":
            return design.terms_of(design.covariates)
        if self.terms == "design":
            return list(dict.fromkeys(name for part in parts for name in design.terms.get(part, [])))
        chosen = [self.terms] if isinstance(self.terms, str) else list(dict.fromkeys(self.terms))
        for name in set(chosen) - set(design.covariates):
            raise WearbenchError(
                f"terms: '{name}' is not an observed covariate. {suggest(name, design.covariates)}"
            )
        return design.terms_of(chosen)


def covariate_of(design: FleetDesign, term: str) -> CovariateDesign:
    return design.covariates[term.partition(".")[0]]


def columns_of(terms: Iterable[str]) -> list[str]:
    """The columns of a stored table from which these terms are made."""
    return list(dict.fromkeys(term.partition(".")[0] for term in terms))


def fixed_terms(design: FleetDesign) -> list[str]:
    return design.terms_of(design.covariate_names(fixed=True))


NOT_IDENTIFIED = "not identified"
FAILED = "failed: "


def estimate(parameter: str, value: float, se: float, *interval: float, claim: Claim = "exact") -> Estimate:
    if not math.isfinite(value):
        return Estimate(parameter, math.nan, claim=claim, note=NOT_IDENTIFIED)
    low, high = interval or (math.nan, math.nan)
    return Estimate(parameter, float(value), float(se), float(low), float(high), claim)


def positive(parameter: str, value: float, se: float, claim: Claim = "exact") -> Estimate:
    """An estimate whose interval is symmetric on the log scale."""
    factor = math.exp(min(Z95 * se / abs(value), 700)) if value and math.isfinite(se) else math.nan
    return estimate(parameter, value, se, *sorted([value / factor, value * factor]), claim=claim)


def effects(
    part: str, names: Sequence[str], fitted: tuple[Iterable[float], Iterable[float]], claim: Claim = "exact"
) -> Iterator[Estimate]:
    for name, value, se in zip(names, *fitted, strict=True):
        yield estimate(f"{part}.{name}", value, se, claim=claim)


def failures(parameters: Iterable[str], reason: object, claim: Claim = "exact") -> Iterator[Estimate]:
    """The rows of a fit that failed. They keep the parameters' places, so that failures are counted."""
    for parameter in parameters:
        yield Estimate(parameter, math.nan, claim=claim, note=f"{FAILED}{reason}")


def named(part: str, names: Iterable[str]) -> list[str]:
    return [f"{part}.{name}" for name in names]
