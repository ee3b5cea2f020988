"""Making and drawing datasets, and making environments, from Python."""

from collections.abc import Iterable
from importlib.util import find_spec
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from generator.config.compose.overrides import as_mapping
from generator.config.compose.resolve import Overrides, Source, resolve
from generator.dataset.dataset import Dataset, load, opened
from generator.dataset.split import training_split
from generator.dataset.write import simulate_in_memory, write_dataset
from generator.support.errors import WearbenchError, suggest
from generator.support.filesystem import PathLike
from generator.support.staging import check_outside

if TYPE_CHECKING:
    from generator.plots.style import Figures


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


def environment(
    config: Source,
    overrides: Overrides = None,
    *,
    machines: int | None = None,
    split: str | None = None,
    missing: float | None = None,
    config_dir: PathLike | None = None,
) -> Any:
    """Make a Gymnasium environment, in which an agent decides the PM of a condition-based model.

    The action is 0 (run on) or 1 (perfect PM), and the reward is minus the expected cost. Each episode draws a new
    machine, and terminates at its horizon.

    Args:
        config: A preset's name, the path of a YAML file, or the config as nested dicts or a `DictConfig`.
        overrides: Changes by dotted key, as `{"model.noise.sd": 0.5}` or `["model.noise.sd=0.5"]`.
        machines: How many to step at once, as arrays.
        split: The split whose model runs; by default the training split.
        missing: The number that stands for a missing value. It is needed if the config's sensors can lose values.
        config_dir: A folder whose `preset/` holds presets of your own, and whose other folders are groups.

    Returns:
        A `gymnasium.Env`, or with `machines` a `gymnasium.vector.VectorEnv`. Its `observation_names` name the
            entries of an observation.

    Raises:
        WearbenchError: If the config has a mistake or is not condition-based, or `gymnasium` is not installed.

    Examples:
        >>> import generator
        >>> generator.environment("cbm_hidden_pace").observation_names[:4]
        ('time', 'horizon', 'age', 'observed')
    """
    if find_spec("gymnasium") is None:
        raise WearbenchError("An environment needs the extra `gymnasium`: pip install 'gymnasium>=1.1'")
    from generator.episodes import Machine, Machines

    if machines is not None and (
        isinstance(machines, bool) or not isinstance(machines, Integral) or machines < 1
    ):
        raise WearbenchError(f"machines: must be a whole number of at least 1, got {machines!r}")
    if missing is not None and not (isinstance(missing, Real) and abs(float(missing)) < 3e38):
        raise WearbenchError(f"missing: must be a finite float32 number, got {missing!r}")
    checked = resolve(config, overrides, config_dir)
    split = training_split(list(checked.models)) if split is None else split
    if split not in checked.models:
        raise WearbenchError(f"split: there is no split '{split}'. {suggest(str(split), checked.models)}")
    if machines is None:
        return Machine(checked, split, missing)
    return Machines(checked, split, int(machines), missing)


def plot(
    dataset: Dataset | PathLike,
    out: PathLike | None = None,
    *,
    split: str | None = None,
    machines: Iterable[int] | None = None,
    truth: bool = True,
) -> "Figures":
    """Draw the pictures that fit a dataset, and return the matplotlib figures by name.

    Args:
        dataset: A `Dataset`, its folder or its name.
        out: A folder to save them in as PNG files; by default nothing is written.
        split: By default the first, or the one that holds `machines`.
        machines: The ids of the machines (or line runs) to show one by one; by default the first few.
        truth: Whether to show latent levels, virtual ages and intensities, if the dataset has them.

    Returns:
        A dict of matplotlib figures by name. A notebook shows them all, or the one that you pick.

    Raises:
        WearbenchError: If there is no such split or machine.

    Examples:
        >>> import generator
        >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
        >>> "paths" in generator.plot(data, machines=[1, 2])
        True
    """
    from generator.plots.style import png, styled
    from generator.results.folder import ResultFolder

    source = opened(dataset)
    if out is not None:
        check_outside(Path(out), source.path)
    with ResultFolder.optional(out, "plot") as folder, source._distrusted(), styled():
        figures = source.plot(split=split, machines=machines, truth=truth)
        if folder:
            for name, figure in figures.items():
                folder.write(f"{name}.png", png(figure))
    return figures
