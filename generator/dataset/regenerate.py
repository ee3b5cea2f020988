"""Rebuilding a dataset from its own config, and comparing the two."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from generator.config.compose import overrides as override_rules
from generator.config.compose.resolve import Overrides
from generator.dataset import manifest as manifests
from generator.dataset.dataset import Dataset, load
from generator.dataset.stored_inputs import checked_config, equal_within_rounding
from generator.dataset.verify import problems
from generator.dataset.write import write_dataset
from generator.support.display import Displayed, Overview
from generator.support.errors import WearbenchError
from generator.support.filesystem import PathLike
from generator.support.progress import stages
from generator.support.staging import check_outside

if TYPE_CHECKING:
    from generator.plots.style import Figures

_RUN_SETTINGS = ("execution.", "limits.", "output.overwrite")


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """The result of `regenerate`.

    Attributes:
        verdict: How the rebuilt dataset compares with the original.
        details: What differs.
        dataset: The rebuilt one.
    """

    verdict: Literal["identical", "equal within rounding", "different"]
    details: list[str]
    dataset: Dataset

    def plot(self) -> "Figures":
        """Draw the rebuilt dataset.

        Returns:
            A dict of matplotlib figures by name, as from `Dataset.plot`.
        """
        return self.dataset.plot()

    def _overview(self) -> Overview:
        title = f"{self.dataset.name} {self.dataset.version}, rebuilt in {self.dataset.path}: {self.verdict}"
        return Overview(title, self.details, more="See .verdict, .details and .dataset. .plot() draws it.")


def regenerate(
    dataset: PathLike, out: PathLike, overrides: Overrides = None, *, progress: bool = False
) -> Comparison:
    """Rebuild a dataset from its stored config, and compare the two.

    Args:
        dataset: Its folder or its name.
        out: The folder for the rebuilt one.
        overrides: How to run. Only `execution.*`, `limits.*` and `output.overwrite` may be set.
        progress: Whether to show progress.

    Returns:
        The `verdict`, the `details` of any difference, and the rebuilt `dataset`.

    Raises:
        WearbenchError: If it was made with callables, is a blind release, or its config is damaged.

    Examples:
        >>> import generator
        >>> data = generator.generate("tbm_weibull", {"splits.train.machines": 5})
        >>> generator.regenerate(data.path, "again").verdict
        'identical'
    """
    original = load(dataset)
    folder, manifest = manifests.locate(dataset), original._manifest
    settings = override_rules.as_mapping(overrides)
    if refused := [key for key in settings if not key.startswith(_RUN_SETTINGS)]:
        raise WearbenchError(
            f"{refused[0]}: regenerate takes only execution.*, limits.* and output.overwrite"
        )
    check_outside(Path(out), folder)
    if original._has_truth and not manifest.get("regenerable", True):
        keys = ", ".join(map(str, manifest.get("callables", [])))
        raise WearbenchError(
            f"{folder} was made with Python callables ({keys}), so its config alone cannot rebuild it"
        )
    recipe = original.config
    with stages("verifying", progress):
        damaged = problems(folder, manifest)
    needed = (manifests.MANIFEST, manifests.CONFIG, manifests.INPUT_VALUES, "truth/inputs/")
    if relative := next((name for name in damaged if name.startswith(needed)), None):
        raise WearbenchError(
            f"{folder / relative} {damaged[relative]}, so it cannot be trusted to rebuild the dataset"
        )
    with original._distrusted():
        config = checked_config(original, override_rules.apply(recipe, {**settings, "output.dir": str(out)}))
    if config.sizes != {name: split["size"] for name, split in manifest["splits"].items()}:
        raise WearbenchError(
            f"{folder / manifests.CONFIG}: its splits are not those of the manifest, so it is not this dataset's"
        )
    rebuilt = load(write_dataset(config, progress=progress)[0])
    with original._distrusted(), stages("comparing", progress):
        return _compare(
            original, rebuilt, {name: what for name, what in damaged.items() if name.endswith(".parquet")}
        )


def _compare(original: Dataset, rebuilt: Dataset, damaged: dict[str, str]) -> Comparison:
    old, new = original._manifest, rebuilt._manifest
    details = [f"in the original, {relative} {problem}" for relative, problem in damaged.items()]
    if not details and old["files"] == new["files"]:
        return Comparison("identical", [], rebuilt)
    if old["files"].keys() != new["files"].keys() or old["schemas"] != new["schemas"]:
        details.append("the two have other files or columns")
    details = details or [
        f"the table {name} differs in {split}"
        for split in original.splits
        for name in original.tables
        if not _close(original, rebuilt, name, split)
    ]
    versions = [
        f"{name}: {version} then, {new['libraries'].get(name)} now"
        for name, version in old["libraries"].items()
        if version != new["libraries"].get(name)
    ]
    if not details:
        return Comparison("equal within rounding", versions, rebuilt)
    return Comparison("different", details + (versions or ["the library versions are the same"]), rebuilt)


def _close(original: Dataset, rebuilt: Dataset, table: str, split: str) -> bool:
    pairs = zip(original.batches(table, split), rebuilt.batches(table, split), strict=True)
    return all(equal_within_rounding(old, new) for old, new in pairs)
