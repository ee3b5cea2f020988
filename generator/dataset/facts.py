"""What a manifest says, for code that should not know its keys."""

from dataclasses import dataclass

from generator.dataset.contents import content_hash
from generator.dataset.dataset import Dataset
from generator.dataset.manifest import table_of
from generator.design import Design


@dataclass(frozen=True)
class PartFile:
    """One Parquet file. `path` is relative to the dataset's folder."""

    path: str
    table: str
    sha256: str
    bytes: int
    rows: int


@dataclass(frozen=True)
class Facts:
    """Only a dataset on disk has `parts` and a `content_hash`."""

    dataset: Dataset

    @property
    def design(self) -> Design:
        return self.dataset._design_of()

    @property
    def content_hash(self) -> str:
        return content_hash(self.dataset._manifest)

    @property
    def parts(self) -> list[PartFile]:
        return [
            PartFile(path, table_of(path), entry["sha256"], entry["bytes"], entry["rows"])
            for path, entry in self.dataset._manifest["files"].items()
        ]
