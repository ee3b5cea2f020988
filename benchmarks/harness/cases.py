"""What a dataset asks of every estimator, whether or not any of them answers."""

from dataclasses import dataclass

from benchmarks.tasks.predict import ranked
from benchmarks.tasks.recovery import parameters_by_group
from benchmarks.tasks.registry import tasks
from generator.dataset.dataset import Dataset
from generator.dataset.split import Split, split_for_testing, training_split


@dataclass(frozen=True)
class Cases:
    """The true parameters of each recovery group, and the ranking metrics on offer. It can be stored as JSON."""

    parameters: dict[str, dict[str, float]]
    metrics: list[str]


@dataclass(frozen=True)
class RankingMetric:
    name: str
    title: str
    higher_is_better: bool


def ranking_metrics() -> list[RankingMetric]:
    sealed = [RankingMetric(f"{name}.{task.ranking}", task.title, False) for name, task in tasks().items()]
    return sealed + [RankingMetric(name, title, True) for name, title in ranked.TITLES.items()]


def cases_of(dataset: Dataset) -> Cases:
    train = Split(dataset, training_split(dataset.splits))
    if not (test := split_for_testing(dataset)):
        return Cases(parameters_by_group(train), [])
    sealed = [
        f"{name}.{task.ranking}"
        for name, task in tasks().items()
        if task.offered(train.design) and task.offered(test.design)
    ]
    return Cases(parameters_by_group(train), sealed + ranked.metrics_offered(train.design, test.design))
