"""The reference collection: every shipped preset, with its card, hashes and baseline scores."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchmarks.api.evaluate import evaluate
from generator import generate, presets
from generator.config.compose.catalogue import find
from generator.dataset.dataset import Dataset
from generator.dataset.documents.card import as_text
from generator.dataset.split import Facts, description_of
from generator.dataset.summary import SUMMARY, summary_text
from generator.results.folder import ResultFolder
from generator.support.filesystem import PathLike
from generator.support.progress import tracker

_INDEX = """# Reference datasets

`python -m benchmarks reference` rebuilds every dataset under `datasets/`, and these files with it. Each folder
holds the card, `SHA256SUMS` for the Parquet files, and the baseline scores. A line has no parameters to recover,
so it has its mean yearly outputs. Another processor or version of PyArrow changes the hashes. The row counts and
column summaries in `summary.csv` survive that: `python -m generator verify DATASET --reference` compares with them.

| Dataset | What it is | Content hash |
|---|---|---|
"""
# The task that a preset was made for. Every fleet that wears to failure without PM is for `remaining_life` too.
_TASKS = {"cbm_hidden_pace": "remaining_life", "cbm_turbine": "remaining_life", "tbm_confounded": "pm_count"}
_DIGITS = 6
_SUMS = "SHA256SUMS"


def reference(
    out: PathLike = "datasets_card/reference", names: Sequence[str] | None = None, *, progress: bool = False
) -> pd.DataFrame:
    """Generate the reference datasets under `datasets/`, and write their cards, hashes and scores.

    Args:
        out: The folder for the cards, hashes and scores.
        names: Some of the shipped presets; by default all.
        progress: Whether to show progress.

    Returns:
        Each one's `name`, `description`, `content_hash` and `path`, and whether its `hashes` are `new`,
        `unchanged` or `changed` against those in `out`.

    Raises:
        WearbenchError: If there is no such preset.

    Examples:
        >>> import benchmarks
        >>> list(benchmarks.reference("cards", ["line_small"])["hashes"])
        ['new']
    """
    chosen, rows = list(names or presets()), []
    with ResultFolder(out, "reference") as index:
        for name in chosen:
            find("preset", name)
        with tracker("reference datasets", len(chosen), progress) as advance:
            for name in chosen:
                with ResultFolder(index.path / name, "reference dataset") as folder:
                    rows.append(_describe(generate(name), folder))
                advance(1)
        if not names:
            lines = [
                f"| [{row['name']}]({row['name']}/README.md) | {as_text(row['description'])} "
                f"| `{row['content_hash']}` |\n"
                for row in rows
            ]
            index.write("README.md", _INDEX + "".join(lines))
    return pd.DataFrame(rows)


def _describe(dataset: Dataset, folder: ResultFolder) -> dict[str, str]:
    facts, earlier = Facts(dataset), folder.path / _SUMS
    sums = "".join(f"{part.sha256}  {part.path}\n" for part in facts.parts)
    hashes = "new" if not earlier.exists() else "unchanged" if earlier.read_text() == sums else "changed"
    folder.write_tables(**{name: _rounded(table) for name, table in _baselines(dataset).items()})
    folder.write("README.md", Path(str(dataset.path), "README.md").read_bytes())
    folder.write(SUMMARY, summary_text(dataset))
    folder.write(_SUMS, sums)
    return {
        "name": dataset.name,
        "description": description_of(dataset),
        "content_hash": facts.content_hash[:16],
        "path": str(dataset.path),
        "hashes": hashes,
    }


def _baselines(dataset: Dataset) -> dict[str, pd.DataFrame]:
    design = Facts(dataset).design
    if design.engine == "line":
        yearly = dataset.table("runs", "all").loc[:, "parts":"life_wasted_h"] / design.years
        return {
            "outputs": yearly.agg(["mean", "sem"]).T.rename(columns={"sem": "se"}).reset_index(names="output")
        }
    result = evaluate(dataset)
    predictions = [result.predictions]
    wears_out = design.engine == "cbm" and design.policy == "run_to_failure"
    if task := _TASKS.get(dataset.name, "remaining_life" if wears_out else None):
        predictions.append(evaluate(dataset, tasks=task).predictions)
    return {"scores": result.scores, "predictions": pd.concat(predictions, ignore_index=True)}


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Short enough that rounding errors seldom show as changes."""
    floats = table.select_dtypes("float")
    return table.assign(**floats.map(lambda value: float(f"{value:.{_DIGITS}g}")))
