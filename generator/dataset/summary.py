"""Row counts and column summaries, which tell a dataset from another where hashes cannot.

Counts of rows and nulls must be equal. Each column's mean absolute value, and a mean that weighs each row by
its position, must agree to one part in 10⁹ of the former.
"""

import csv
import io
import zlib
from collections.abc import Iterator

import numpy as np

from generator.dataset.dataset import Dataset
from generator.support.errors import WearbenchError, suggest
from generator.support.installation import CARDS

SUMMARY = "summary.csv"
_HEADER = ("table", "column", "rows", "nulls", "mean_abs", "weighted_mean")
_TOLERANCE = 1e-9  # relative to a column's mean absolute value
_GOLDEN = (5**0.5 - 1) / 2

Summaries = dict[tuple[str, str], tuple[float, ...]]


def _summaries(dataset: Dataset) -> Summaries:
    """Over all splits. Each row has its own weight from 1 to 2, so that the rows' order counts too.

    Text counts as its CRC-32. Infinite values count as nulls.
    """
    found: Summaries = {}
    for table in dataset.tables:
        rows, sums = 0, {column: np.zeros(3) for column in dataset._manifest["schemas"][table]}
        for batch in dataset.batches(table, "all"):
            weights = 1 + (np.arange(rows, rows + len(batch)) * _GOLDEN) % 1
            rows += len(batch)
            for column, total in sums.items():
                if dataset._manifest["schemas"][table][column] == "string":
                    codes, labels = batch[column].factorize()
                    values = np.array([*(zlib.crc32(text.encode()) / 2**32 for text in labels), np.nan])[
                        codes
                    ]
                else:
                    values = batch[column].to_numpy(float, na_value=np.nan)
                known = np.isfinite(values)
                total += np.sum(~known), np.abs(values[known]).sum(), (values * weights)[known].sum()
        for column, (nulls, *totals) in sums.items():
            found[table, column] = (rows, nulls, *(total / max(rows - nulls, 1) for total in totals))
    return found


def summary_text(dataset: Dataset) -> str:
    """The reference collection's `summary.csv`."""
    text = io.StringIO()
    lines = ([*key, *(f"{value:.12g}" for value in values)] for key, values in _summaries(dataset).items())
    csv.writer(text, lineterminator="\n").writerows([_HEADER, *lines])
    return text.getvalue()


def departures(dataset: Dataset) -> Iterator[tuple[str, str]]:
    """Where and how a dataset differs from the reference dataset of its name. A blind one may lack the truth."""
    shipped = {path.parent.name: path for path in sorted(CARDS.glob(f"reference/*/{SUMMARY}"))}
    if dataset.name not in shipped:
        raise WearbenchError(
            f"the reference collection has no dataset '{dataset.name}'. {suggest(dataset.name, shipped)}"
        )
    expected = {
        (table, column): tuple(map(float, values))
        for table, column, *values in csv.reader(shipped[dataset.name].read_text("utf-8").splitlines()[1:])
        if dataset._has_truth or not table.startswith("truth/")
    }
    found = _summaries(dataset)
    for key in expected | found:
        if key not in found or key not in expected:
            yield ".".join(key), "is missing" if key in expected else "is not in the reference"
        elif found[key][0] != expected[key][0]:
            yield key[0], f"has {found[key][0]:,.0f} rows, not {expected[key][0]:,.0f}"
        else:
            rounding = _TOLERANCE * expected[key][2] + 1e-12
            for name, now, then in zip(_HEADER[3:], found[key][1:], expected[key][1:], strict=True):
                if abs(now - then) > (0 if name == "nulls" else rounding):
                    yield ".".join(key), f"{name} is {now:.12g}, not {then:.12g}"
                    break
