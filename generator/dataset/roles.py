"""Which split of a dataset is for training, and which for testing."""

from collections.abc import Sequence

from generator.dataset.dataset import Dataset
from generator.dataset.split import Split


def training_split(splits: Sequence[str]) -> str:
    return "train" if "train" in splits else splits[0]


def split_for_testing(dataset: Dataset) -> Split | None:
    others = [split for split in dataset.splits if split != training_split(dataset.splits)]
    return Split(dataset, "test" if "test" in others else others[0]) if others else None
