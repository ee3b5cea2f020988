"""Making datasets from Python."""

from generator.config.compose.overrides import as_mapping
from generator.config.compose.resolve import Overrides, Source, resolve
from generator.dataset.dataset import Dataset, load
from generator.dataset.write import simulate_in_memory, write_dataset
from generator.support.filesystem import PathLike


def generate(
    config: Source,
    overrides: Overrides = None,
    *,
    out: PathLike | None = None,
    config_dir: PathLike | None = None,
    progress: bool = False,
) -> Dataset:
    """Write a dataset and open it. One that is already there is checked and reused.

    Args:
        config: A preset's name, the path of a YAML file, or the config as nested dicts or a `DictConfig`.
        overrides: Changes by dotted key, as `{"model.pm.level": 3.5}` or `["model.pm.level=3.5"]`.
        out: The exact folder; by default `datasets/NAME/VERSION-HASH`.
        config_dir: A folder whose `preset/` holds presets of your own, and whose other folders are groups.
        progress: Whether to show progress.

    Returns:
        The dataset on disk. Its tables are read on demand.

    Raises:
        WearbenchError: If the config has a mistake, or the folder holds other or damaged data.

    Examples:
        >>> import generator
        >>> data = generator.generate("tbm_weibull", {"splits.train.machines": 5})
        >>> (data.path / "README.md").exists()
        True
    """
    changes = as_mapping(overrides) | ({} if out is None else {"output.dir": out})
    return load(write_dataset(resolve(config, changes, config_dir), progress=progress)[0])


def simulate(
    config: Source, overrides: Overrides = None, *, config_dir: PathLike | None = None, progress: bool = False
) -> Dataset:
    """Make the same data as `generate` does, in memory and without files.

    Args:
        config: A preset's name, the path of a YAML file, or the config as nested dicts or a `DictConfig`.
        overrides: Changes by dotted key, as `{"model.pm.level": 3.5}` or `["model.pm.level=3.5"]`.
        config_dir: A folder whose `preset/` holds presets of your own, and whose other folders are groups.
        progress: Whether to show progress.

    Returns:
        The dataset, whose `path` is None.

    Raises:
        WearbenchError: If the config has a mistake, or the data would not fit in memory.

    Examples:
        >>> import generator
        >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5, "model.pm.level": 3.5})
        >>> data.parameters["pm.level"]
        3.5
    """
    return simulate_in_memory(resolve(config, overrides, config_dir), progress)
