"""Examples as sequences: the latest part of the record that leads up to each moment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from generator.record.record import pm_settings
from generator.record.training.features import Moments, chosen_columns, whole
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_TBM_EVENTS = ("minor", "catastrophic", "pm")  # all of them, since a test split may have other risks
_LARGEST = 2**31  # bytes of values in one piece


@dataclass(frozen=True, eq=False)
class Windows:
    """A window for each example, oldest position first. The last position is the example's own moment.

    Attributes:
        values: float32, (examples, length, channels). A short record is padded in front with zeros.
        mask: bool, (examples, length). True where there is data, and False on padding.
        channels: The name of each channel.
        machine_id: (examples,). Whose window it is.
        time: (examples,). When it ends.
        remaining_life: (examples,). Only a lower bound where `censored`. None from a `History`.
        censored: bool, (examples,). True where PM or the horizon came before a failure. None from a `History`.
        missing: bool, (examples, length, channels). True where a flawed record has a null. `values` is 0 there.
        censored_by: (examples,). The event that censored each, as in `to_labels`. None from a `History`.
    """

    values: Array
    mask: Array
    channels: tuple[str, ...]
    machine_id: Array
    time: Array
    remaining_life: Array | None = None
    censored: Array | None = None
    missing: Array | None = None
    censored_by: Array | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Windows of shape {self.values.shape}, with the channels {', '.join(self.channels)}>"


def batches(
    moments: Moments,
    length: int,
    columns: Sequence[str] | None,
    earlier_lives: bool,
    size: int | None = None,
    rng: np.random.Generator | None = None,
) -> Iterator[Windows]:
    """The windows of one block, `size` at a time. Without a size there is exactly one batch, even if empty."""
    length, names = whole("length", length), chosen_columns(moments.design, columns)
    now, past = moments.now[names], moments.past[names]
    if moments.design.engine == "tbm":
        marks = {f"event.{kind}": moments.past["event"] == kind for kind in _TBM_EVENTS}
        modes = [risk.mode for risk in moments.design.competing_risks if risk.mode and not risk.replaces]
        marks |= {f"subtype.{mode}": moments.past["subtype"] == mode for mode in modes}
        now, past = now.assign(**dict.fromkeys(marks, False)), past.assign(**marks)
    channels, own = tuple(now.columns), now.to_numpy(np.float32)
    record = np.vstack([past.to_numpy(np.float32), np.zeros(len(channels), np.float32)])  # row -1 pads
    can_miss = ~np.isin(channels, pm_settings(moments.design))  # a setting that is off stays NaN
    first, stop = moments.spans(earlier_lives)
    labels = {name: moments.at[name].to_numpy() for name in moments.at.columns}

    order = np.arange(len(own)) if rng is None else rng.permutation(len(own))
    for chosen in [order] if size is None else (order[i : i + size] for i in range(0, len(order), size)):
        _check_size(len(chosen) * length * len(channels))
        rows = stop[chosen, None] + np.arange(1 - length, 1)
        mask = rows >= first[chosen, None]
        rows[~mask] = rows[:, -1] = -1
        values = record[rows]
        values[:, -1] = own[chosen]
        missing = np.zeros(values.shape, dtype=bool)
        if moments.design.records:
            missing = np.isnan(values) & can_miss
            values[missing] = 0.0
        labelled = {name: column[chosen] for name, column in labels.items()}
        yield Windows(values, mask, channels, missing=missing, **labelled)


def joined(pieces: Iterator[Windows]) -> Windows:
    """The labelled windows of all blocks as one."""
    kept, cells = [], 0
    for piece in pieces:
        kept.append(piece)
        _check_size(cells := cells + piece.values.size)
    if len(kept) == 1:
        return kept[0]
    fields = dict(vars(kept[0]))
    for name in fields.keys() - {"channels"}:
        fields[name] = np.concatenate([getattr(piece, name) for piece in kept])
    return Windows(**fields)


def _check_size(cells: int) -> None:
    if 4 * cells > _LARGEST:
        raise WearbenchError(
            f"these windows would take at least {4 * cells / 2**30:,.1f} GiB in one piece, and the limit is "
            f"{_LARGEST / 2**30:g}. Take them from window_batches() in smaller batches, or shorten them."
        )
