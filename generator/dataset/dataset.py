"""A dataset, on disk or in memory, read as pandas frames."""

import copy
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from generator.config.compose.yaml_io import read_yaml
from generator.config.schema.design import Design, FleetDesign, LineDesign, design_of
from generator.config.schema.keys import leaves, named_files, with_files
from generator.config.schema.sources import stored_model
from generator.dataset import manifest as manifests
from generator.dataset.complete import LOGGED, complete_config, complete_manifest, is_of_flaws
from generator.dataset.manifest import CONFIG, PARAMETERS, Manifest, recorded_sizes, table_of
from generator.dataset.manifest_schema import check_parameters
from generator.dataset.parquet import mismatch, with_plain_text
from generator.record.keys import key_columns, latest_row, matching_rows, truth_table
from generator.record.training.methods import TrainingData
from generator.support.display import Excerpt, Overview
from generator.support.errors import WearbenchError, suggest
from generator.support.filesystem import PathLike

if TYPE_CHECKING:
    import pandas as pd

    from generator.plots.style import Figures
    from generator.plots.view import View
    from generator.record.record import Read, Record

_ADVICE = "'python -m generator verify' checks every file."
_MOST_PLOTTED = 30


def _overview(manifest: Manifest, path: Path | None, tables: list[str]) -> Overview:
    unit = "Runs" if manifest["design"]["engine"] == "line" else "Machines"
    sizes = ", ".join(f"{size:,} in {name}" for name, size in recorded_sizes(manifest).items())
    rows: Counter[str] = Counter()
    for relative, entry in manifest["files"].items():
        rows[table_of(relative)] += entry["rows"]
    listed = [(name, f"{rows[name]:,}", ", ".join(manifest["schemas"][name])) for name in tables]
    has_truth = any(name.startswith("truth/") for name in tables)
    return Overview(
        f"Dataset {manifest['name']} {manifest['version']}, in {path or 'memory'}",
        [*filter(None, [manifest.get("description")]), f"{unit}: {sizes}."],
        [Excerpt("Tables, over all splits", ("table", "rows", "columns"), listed, len(listed))],
        ".table(name) reads a table, and .plot() draws the data. "
        + (".parameters has the true values." if has_truth else "It is a blind release, without its truth."),
    )


class Dataset(TrainingData):
    """A simulated dataset. Get one from `generate`, `simulate` or `load`.

    Attributes:
        path: Its folder, or None if it lives in memory.

    Examples:
        >>> import generator
        >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
        >>> data
        <Dataset cbm_gamma 1.0.0 (train: 5, test: 400) in memory>
    """

    def __init__(
        self, manifest: Manifest, path: Path | None, memory: Mapping[str, Any] | None = None
    ) -> None:
        self.path = path
        self._manifest = manifest
        self._memory = memory or {}  # by relative path: Arrow tables, the config and the parameters
        self._stored_at: Mapping[str, str] = {}  # only for `complete()`: where each part really is

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {size:,}" for name, size in recorded_sizes(self._manifest).items())
        view = ", complete record" if self._stored_at else ""
        return f"<Dataset {self.name} {self.version}{view} ({sizes}) in {self.path or 'memory'}>"

    def _repr_html_(self) -> str:
        return _overview(self._manifest, self.path, self.tables).html()

    @property
    def name(self) -> str:
        """The config's `name`."""
        return str(self._manifest["name"])

    @property
    def version(self) -> str:
        """The config's `version`."""
        return str(self._manifest["version"])

    @property
    def splits(self) -> list[str]:
        """The names of its splits, such as `train` and `test`."""
        return list(self._manifest["splits"])

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes. Those of the truth start with `truth/`."""
        return sorted(self._manifest["schemas"], key=lambda name: ("/" in name, name))

    @property
    def design(self) -> dict[str, Any]:
        """The model's structure without its values."""
        return copy.deepcopy(self._manifest["design"])

    @property
    def parameters(self) -> dict[str, float]:
        """The true values, by their config path under `model`."""
        if self.path is None:
            stated = self._memory[PARAMETERS]
        else:
            stated = manifests.read_json(self._truth_file(PARAMETERS), check_parameters)
        return {key: value for key, value in stated.items() if not (self._stored_at and is_of_flaws(key))}

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config, seed included. `generate` and `simulate` take it as it is."""
        if not self._stored_at:
            return self._stored_config()
        with self._distrusted():
            return complete_config(self._stored_config())

    def _stored_config(self) -> dict[str, Any]:
        if self.path is None:
            return copy.deepcopy(self._memory[CONFIG])
        stored = read_yaml(self._truth_file(CONFIG))
        # Where and how to run is the caller's choice, never the dataset's.
        stored = {key: value for key, value in stored.items() if key not in ("execution", "limits")}
        if isinstance(output := stored.get("output"), dict):
            stored["output"] = {key: output[key] for key in output if key not in ("dir", "overwrite")}
        for key, value in named_files(stored):
            # The schema would make a path of a number, which `with_files` has not checked.
            if not isinstance(value, str | None):
                raise WearbenchError(f"{self.path / CONFIG}: {key} must be text, not {value!r:.40}")
        return dict(with_files(stored, self._input_file))

    def complete(self) -> "Dataset":
        """The same machines without the flaws of `model.records`. Nothing is copied or simulated.

        Returns:
            The dataset that the config gives without `records`, or this one if it has no flaws. It reads the
            same folder, so `path` still leads to the flawed dataset.

        Raises:
            WearbenchError: For a blind release of flawed records.

        Examples:
            >>> import generator
            >>> data = generator.simulate("tbm_field_log", {"splits.train.machines": 20})
            >>> len(data.complete().table("machines"))
            20
        """
        return self._complete if self._is_flawed else self

    @cached_property
    def _complete(self) -> "Dataset":
        if not self._has_truth:
            self._truth_file(CONFIG)
        manifest, stored_at = complete_manifest(self._manifest)
        view = Dataset(manifest, self.path, self._memory)
        view._stored_at = stored_at
        return view

    def table(
        self,
        name: str,
        split: str | None = None,
        *,
        columns: Sequence[str] | None = None,
        machines: Iterable[int] | None = None,
        truth: bool = False,
    ) -> "pd.DataFrame":
        """One table. Only the columns and the part files that are needed are read.

        Args:
            name: One of `tables`.
            split: One of `splits`, or "all". By default the first, or all if `machines` is given.
            columns: The columns to return; by default all.
            machines: The ids of the machines (or line runs) to return; by default all.
            truth: Also give the latent columns that belong to these rows. Flawed `events` also get the
                `true_seq`, `true_time`, `true_event` and `true_subtype` behind each row.

        Returns:
            The table as a data frame, in the order of the machines.

        Raises:
            WearbenchError: If there is no such table, split, column or machine, or a file is damaged.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> readings = data.table("readings", machines=[1], columns=["time", "level"], truth=True)
            >>> readings.shape
            (500, 2)
        """
        import pandas as pd

        parts = list(self._parts(name, split, columns, machines, truth))
        if truth and name == "covariates":  # joined as frames, since hidden covariates change at other times
            return pd.concat(parts, ignore_index=True)
        return _to_pandas(pa.concat_tables(parts))

    def batches(
        self,
        name: str,
        split: str | None = None,
        *,
        columns: Sequence[str] | None = None,
        truth: bool = False,
    ) -> Iterator["pd.DataFrame"]:
        """The table in pieces of whole machines. The k-th piece of every table covers the same machines.

        Args:
            name: One of `tables`.
            split: One of `splits`, or "all"; by default the first.
            columns: The columns to return; by default all.
            truth: Also give the latent columns that belong to these rows.

        Yields:
            A data frame for each block of machines.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> sum(len(batch) for batch in data.batches("readings"))
            2500
        """
        for part in self._parts(name, split, columns, None, truth):
            yield _to_pandas(part) if isinstance(part, pa.Table) else part

    def to_survival(self, split: str | None = None) -> "pd.DataFrame":
        """Each machine's first recorded life as one row, on the age clock.

        A failure of any kind ends the life. A perfect PM or the end of the record censors it.

        Args:
            split: One of `splits`, or "all"; by default the first.

        Returns:
            `machine_id`, `entry` (above 0 under left truncation), `time`, `failed`, `subtype` and the fixed
            covariates. Sites add `site_id`. A failure that an inspection found lies in (`time_lower`, `time`].

        Raises:
            WearbenchError: For a line.

        Examples:
            >>> import generator
            >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 5})
            >>> list(data.to_survival().columns[:5])
            ['machine_id', 'entry', 'time', 'failed', 'subtype']
        """
        import pandas as pd

        from generator.record.survival import first_life_rows

        if isinstance(self._design_of(), LineDesign):
            raise WearbenchError("a line has no table of lives. Only a fleet gives survival data.")
        with self._distrusted():
            blocks = (self._record(name).block(block) for name, block in self._blocks(split, None))
            return pd.concat(map(first_life_rows, blocks), ignore_index=True)

    def cost_summary(self, split: str | None = None) -> "pd.DataFrame":
        """Add up the events and their costs.

        Args:
            split: One of `splits`, or "all"; by default the first.

        Returns:
            A row for each type of event and one for the `total`. The columns are `count`, `cost`, `share` (of
            the cost), `mean_per_event`, `mean_per_machine` and `cost_rate` (per unit of time observed).

        Raises:
            WearbenchError: For a line, which has no costs of its own.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> float(data.cost_summary().loc["total", "share"])
            1.0
        """
        import pandas as pd

        if isinstance(design := self._design_of(), LineDesign):
            raise WearbenchError("a line has no costs of its own. Its totals are in the table 'runs'.")
        events = list(design.events)
        wanted = ["horizon", *(f"{total}_{event}" for event in events for total in ("n", "cost"))]
        sums: Any = sum(
            batch.assign(machines=1).sum() for batch in self.batches("machines", split, columns=wanted)
        )
        if self._is_flawed:
            windows = (self._record(name).block(block).windows for name, block in self._blocks(split, None))
            sums["horizon"] = sum((rows["stop"] - rows["start"]).sum() for rows in windows)
        summary = pd.DataFrame(
            {
                column: [sums[f"{total}_{event}"] for event in events]
                for column, total in (("count", "n"), ("cost", "cost"))
            },
            index=pd.Index(events, name="event"),
        )
        summary.loc["total"] = summary.sum()
        cost = summary["cost"]
        return summary.astype({"count": int}).assign(
            share=cost / cost["total"],
            mean_per_event=cost / summary["count"],
            mean_per_machine=cost / sums["machines"],
            cost_rate=cost / sums["horizon"],
        )

    def plot(
        self, *, split: str | None = None, machines: Iterable[int] | None = None, truth: bool = True
    ) -> "Figures":
        """Draw the pictures that fit this dataset. `generator.plot` can also save them.

        Args:
            split: By default the first, or the one that holds `machines`.
            machines: The ids of the machines (or line runs) to show one by one; by default the first few.
            truth: Whether to show latent levels, virtual ages and intensities, if the dataset has them.

        Returns:
            A dict of matplotlib figures by name. A notebook shows them all, or the one that you pick.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> data.plot(machines=[1])["paths"].savefig("paths.png")
        """
        from generator.plots.gallery import draw

        chosen = None if machines is None else np.unique(list(machines)).tolist()
        if chosen is not None and not 0 < len(chosen) <= _MOST_PLOTTED:
            raise WearbenchError(f"machines: name 1 to {_MOST_PLOTTED}, not {len(chosen):,}")
        if split is not None and split not in self.splits:
            raise WearbenchError(f"this dataset has no split '{split}'. {suggest(split, self.splits)}")
        shown = self._blocks(split, chosen and np.array(chosen))[0][0]
        with self._distrusted():
            if chosen and self._is_flawed:
                recorded = self.table("machines", shown, machines=chosen)["machine_id"]
                if absent := sorted(set(chosen).difference(recorded)):
                    raise WearbenchError(f"machines: the flawed record has no machine {absent[0]}")
            return draw(self._design_of().engine, self._view(shown, chosen, truth and self._has_truth))

    def _view(self, split: str, chosen: list[int] | None, truth: bool) -> "View":
        from generator.plots.view import View

        return View(
            record=None if self._design_of().engine == "line" else self._record(split),
            split=split,
            layout=self._manifest["splits"][split] | {"size": recorded_sizes(self._manifest)[split]},
            time_unit=self._time_unit,
            chosen=chosen,
            truth=truth,
            table=self.table,
            parameters=partial(self._parameters_of, split),
            settings=lambda: dict(leaves(stored_model(self.config, split))),
            complete=self.complete()._view(split, chosen, truth) if truth and self._is_flawed else None,
        )

    @property
    def _time_unit(self) -> str:
        return str(self._manifest.get("time_unit") or "")

    @property
    def _has_truth(self) -> bool:
        return any(table.startswith("truth/") for table in self._manifest["schemas"])

    @property
    def _is_flawed(self) -> bool:
        return self._manifest["design"].get("records") is not None

    @contextmanager
    def _distrusted(self) -> Iterator[None]:
        """For work that relies on the tables, the truth and the manifest agreeing.

        Each is checked on its own when it is read, but whoever edits a dataset can make them contradict.
        """
        try:
            yield
        except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
            if self.path is None or isinstance(error, WearbenchError):
                raise
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise WearbenchError(
                f"{self.path}: its tables, truth and manifest do not fit together ({cause:.150}). "
                "If nobody has edited the dataset, this is a bug in wearbench."
            ) from error

    def _design_of(self, split: str | None = None) -> Design:
        """By default the design of the whole dataset, which is that of its first split."""
        shared = self._manifest["design"]
        return design_of(self._manifest["splits"][split].get("design", shared) if split else shared)

    def _fleet_design(self, split: str | None = None) -> FleetDesign:
        """For work that has already turned a line away."""
        design = self._design_of(split)
        assert isinstance(design, FleetDesign)
        return design

    def _parameters_of(self, split: str) -> dict[str, float]:
        """A number that the split turns into a distribution or a list is no longer its true value."""
        stated, prefix = self.parameters, f"splits.{split}.model."
        own = {key.removeprefix(prefix): value for key, value in stated.items() if key.startswith(prefix)}
        return {
            key: value
            for key, value in stated.items()
            if not key.startswith("splits.") and not any(other.startswith(f"{key}.") for other in own)
        } | own

    def _readers(self, split: str) -> list["Read"]:
        """For each block of a split, a function that reads its part of a table."""

        def read(block: int, table: str, columns: Sequence[str] | None) -> "pd.DataFrame":
            self._check_columns(table, columns or (), self._schema(table))
            return _to_pandas(self._read(split, table, block, None if columns is None else list(columns)))

        return [partial(read, block) for _, block in self._blocks(split, None)]

    def _stored_design(self, split: str) -> FleetDesign:
        """With the tables that are stored, and how thinly."""
        stored = {"tables": self.tables, "every": self._manifest["output"]["every"]}
        return FleetDesign.model_validate(self._design_of(split).plain() | stored)

    def _record(self, split: str) -> "Record":
        from generator.record.record import Record

        return Record(self._stored_design(split), self._readers(split))

    def _training_record(self, split: str | None) -> "Record":
        split = split or ("train" if "train" in self.splits else self.splits[0])
        if split not in self.splits:
            raise WearbenchError(
                f"training data comes from one split, and none is '{split}'. {suggest(split, self.splits)}"
            )
        if isinstance(self._design_of(split), LineDesign):
            raise WearbenchError(
                "a line has no examples of remaining life. Only a fleet gives training data."
            )
        return self._record(split)

    def _schema(self, table: str) -> dict[str, str]:
        if table not in self._manifest["schemas"]:
            raise WearbenchError(f"this dataset has no table '{table}'. {suggest(table, self.tables)}")
        return dict(self._manifest["schemas"][table])

    def _check_columns(self, table: str, wanted: Iterable[str], offered: Collection[str]) -> None:
        if absent := [column for column in wanted if column not in offered]:
            column = absent[0]
            partners = [truth_table(table), *([LOGGED] if table == "events" else [])]
            latent = any(column in self._manifest["schemas"].get(name, ()) for name in partners)
            hint = "It is latent: ask for it with truth=True." if latent else suggest(column, offered)
            raise WearbenchError(f"the table '{table}' has no column '{column}'. {hint}")

    def _input_file(self, file: str) -> str:
        if f"truth/{file}" not in self._manifest["documents"]:
            raise WearbenchError(
                f"{self.path}: its config names '{file}', which is not part of the dataset, and is not read"
            )
        return str(self._truth_file(f"truth/{file}"))

    def _truth_file(self, relative: str) -> Path:
        if self.path is None or relative not in self._manifest["documents"]:
            raise WearbenchError(
                f"{self.path} is a blind release: it has no truth. Use the organiser's full dataset."
            )
        if not (path := manifests.inside(self.path, relative)).exists():
            raise WearbenchError(f"{path}: is missing. {_ADVICE}")
        return path

    def _parts(
        self,
        name: str,
        split: str | None,
        columns: Sequence[str] | None,
        machines: Iterable[int] | None,
        truth: bool,
    ) -> Iterator[Any]:
        own = list(self._schema(name))
        partner = self._truth_partner(name) if truth else None
        latent = [column for column in self._schema(partner) if column not in own] if partner else []
        relogged = truth and name == "events" and LOGGED in self.tables
        if relogged:
            latent = [*(column for column in self._schema(LOGGED) if column not in own), *latent]
        wanted = (
            [*own, *latent] if columns is None else [columns] if isinstance(columns, str) else list(columns)
        )
        self._check_columns(name, wanted, [*own, *latent])

        ids = (
            None
            if machines is None
            else np.unique(np.atleast_1d(machines if np.isscalar(machines) else list(machines)))
        )
        by_time = truth and name == "covariates"
        # A line's truth has no keys. It is row for row with its events.
        key = [] if self._manifest["design"]["engine"] == "line" else key_columns(name)
        joined = [column for column in latent if column in wanted]
        needed = {*wanted, *(key if by_time or joined else ()), *(() if ids is None else own[:1])}
        for which, block in self._blocks(split, ids):
            part = self._read(which, name, block, [column for column in own if column in needed] or own[:1])
            if partner and joined and not by_time:
                with self._distrusted():
                    if relogged:
                        extra = self._behind_logged(which, block)
                    else:
                        extra = self._read(which, partner, block, [*key, *joined])
                    rows = matching_rows(part, extra, key)
                    extra = extra if isinstance(rows, slice) else extra.take(rows)
                    for column in joined:
                        part = part.append_column(extra.field(column), extra[column])
            if ids is not None:
                part = part.filter(np.isin(part[own[0]].to_numpy(), ids))
            if by_time:
                hidden = _to_pandas(self._read(which, partner, block, None)) if partner else None
                if hidden is not None and self._is_flawed:
                    events = _to_pandas(self._read(which, "events", block, ["machine_id", "time"]))
                    ends = events.groupby("machine_id")["time"].last()
                    hidden = hidden[hidden["time"] <= hidden["machine_id"].map(ends)]
                yield _join_by_time(_to_pandas(part), hidden)[wanted]
            else:
                yield part.select(wanted)

    def _behind_logged(self, split: str, block: int) -> pa.Table:
        """For each logged event, the true one and its latent state. A row with no true event has nulls."""
        logged, latent = (self._read(split, name, block, None) for name in (LOGGED, "truth/events"))
        seq = logged["true_seq"].to_numpy()
        real, rows = seq >= 0, np.zeros(len(seq), dtype=np.int64)
        wanted = pa.table({"machine_id": logged["machine_id"], "seq": seq}).filter(real)
        rows[real] = np.arange(len(latent))[matching_rows(wanted, latent, key_columns("events"))]
        latent = latent.drop_columns(key_columns("events")).take(pa.array(rows, mask=~real))
        for field, values in zip(latent.schema, latent.columns, strict=True):
            logged = logged.append_column(field.with_nullable(True), values)
        return logged

    def _truth_partner(self, name: str) -> str | None:
        schemas = self._manifest["schemas"]
        if not self._has_truth:
            self._truth_file(CONFIG)
        partner = truth_table(name)
        if name == "readings" and partner not in schemas:
            raise WearbenchError(
                "this dataset was written with output.levels=false, so readings have no truth"
            )
        return partner if partner in schemas else None

    def _blocks(self, split: str | None, ids: Any) -> list[tuple[str, int]]:
        layouts = self._manifest["splits"]
        split = split or (self.splits[0] if ids is None else "all")
        if split != "all" and split not in layouts:
            raise WearbenchError(f"this dataset has no split '{split}'. {suggest(split, [*layouts, 'all'])}")
        blocks, spans = [], []
        for name in layouts if split == "all" else [split]:
            first, size, block_size = (layouts[name][key] for key in ("first_id", "size", "block_size"))
            spans.append(f"{name} has {first} to {first + size - 1}")
            if ids is None:
                blocks += [(name, block) for block in range(-(-size // block_size))]
            else:
                here = (ids >= first) & (ids < first + size)
                blocks += [(name, int(block)) for block in np.unique((ids[here] - first) // block_size)]
                ids = ids[~here]
        if ids is not None and len(ids):
            raise WearbenchError(f"there is no machine {ids[0]}: {', '.join(spans)}")
        return blocks or [(self.splits[0], 0)]

    def _read(self, split: str, table: str, block: int, columns: list[str] | None) -> pa.Table:
        relative = manifests.part_path(split, table, block)
        if relative not in self._manifest["files"] and block > 0:  # a block without rows has no file
            return self._read(split, table, 0, columns).slice(0, 0)
        stored = self._stored_at.get(relative, relative)
        if self.path is None:
            part = self._memory[stored]
            return part if columns is None else part.select(columns)
        problem: str | None = "is not in the manifest"
        try:
            if relative in self._manifest["files"]:
                with pq.ParquetFile(manifests.inside(self.path, stored)) as file:
                    if not (problem := mismatch(file, self._manifest, relative)):
                        return file.read(columns)
        except MemoryError:
            raise
        except (OSError, pa.ArrowException, UnicodeError):
            problem = "is missing or damaged"
        raise WearbenchError(f"{self.path / stored}: {problem}. {_ADVICE}")


def _to_pandas(table: pa.Table) -> "pd.DataFrame":
    large = table.num_rows > 100_000  # a small table converts faster than threads take it on
    return table.cast(with_plain_text(table.schema)).to_pandas(use_threads=large)


def _join_by_time(seen: "pd.DataFrame", hidden: "pd.DataFrame | None") -> "pd.DataFrame":
    if hidden is None:
        return seen
    key = key_columns("covariates")
    at = seen[key].merge(hidden.loc[latest_row(seen, hidden) >= 0, key], how="outer", sort=True)
    held = [t.drop(columns=key).iloc[latest_row(t, at)].reset_index(drop=True) for t in (seen, hidden)]
    return at.join(held[0]).join(held[1])


def load(dataset: PathLike) -> Dataset:
    """Open a dataset on disk.

    Args:
        dataset: Its folder, or a name, which stands for the newest one of that name under `datasets/`.

    Returns:
        The dataset. Its tables are read on demand.

    Raises:
        WearbenchError: If there is no such dataset, or its manifest is damaged.

    Examples:
        >>> import generator
        >>> data = generator.generate("tbm_weibull", {"splits.train.machines": 5})
        >>> generator.load(data.path).splits
        ['train', 'test']
    """
    folder = manifests.locate(dataset)
    return Dataset(manifests.read(folder), folder.absolute())


def opened(dataset: Dataset | PathLike) -> Dataset:
    return dataset if isinstance(dataset, Dataset) else load(dataset)
