"""The methods by which a `Dataset` or an `Observed` gives training data.

They import pandas only when they are called, as `Dataset` does.
"""

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Literal

import numpy as np

from generator.support.arrays import Array
from generator.support.errors import WearbenchError

if TYPE_CHECKING:
    import pandas as pd

    from generator.record.record import Record
    from generator.record.training.features import Moments
    from generator.record.training.windows import Windows


class TrainingData:
    """Examples of remaining life: moments in each machine's record, with the time to its next event.

    Under CBM the moments are the ends of the steps without an event. Under TBM each machine has 20, evenly spread.
    """

    def to_sklearn(
        self,
        *,
        censored: Literal["warn", "drop", "keep"] = "warn",
        cap: float = math.inf,
        columns: Sequence[str] | None = None,
        means: Sequence[int] = (),
        stride: int = 1,
        split: str | None = None,
    ) -> tuple["pd.DataFrame", Array]:
        """`X, y` for a regressor of remaining life. By default censored examples are dropped, with a warning.

        Two configs with one seed share their machines' draws. To train on one and test on the other, give each
        its own `seed`.

        Args:
            censored: What to do with examples in which PM or the horizon came before a failure. "warn" and
                "drop" leave them out. "keep" gives their lower bound as if it were the life. Either way a
                model tends to forecast too short a life. `to_sksurv` keeps them, and marks them.
            cap: The largest label. An example that lasted this long is exact, however it ended.
            columns: The features, as for `to_sksurv`.
            means: The lengths of running means to add, as for `to_sksurv`.
            stride: Keep every `stride`-th example of each machine.
            split: Of a `Dataset`; by default `train`, or else the first.

        Returns:
            `X` of shape (examples, features), as from `to_sksurv`, and
            `y` of shape (examples,), the remaining life in the dataset's unit of time.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> X, y = data.to_sklearn(censored="keep", columns=["age", "observed"])
            >>> X.shape == (len(y), 2)
            True
        """
        from generator.record.training.tables import regression

        if censored not in ("warn", "drop", "keep"):
            raise WearbenchError(f"censored must be 'warn', 'drop' or 'keep', not {censored!r:.40}")
        if not (isinstance(cap, Real) and cap > 0):
            raise WearbenchError(f"cap must be a time above 0, not {cap!r:.40}")
        return regression(
            *self.to_sksurv(columns=columns, means=means, stride=stride, split=split), censored, cap
        )

    def to_sksurv(
        self,
        *,
        columns: Sequence[str] | None = None,
        means: Sequence[int] = (),
        stride: int = 1,
        split: str | None = None,
    ) -> tuple["pd.DataFrame", Array]:
        """`X, y` for scikit-survival, with every example, censored or not.

        Survival models assume that censoring tells nothing of the life that was left. PM that a reading
        triggers breaks this, and they then forecast far too long a life.

        Two configs with one seed share their machines' draws. To train on one and test on the other, give each
        its own `seed`.

        Args:
            columns: The features. By default `age`, `age_at_pm` (at this life's latest PM, or 0), the observed
                covariates and, under CBM, the reading `observed`. `time` and the PM settings may be named too.
                A categorical covariate gives an indicator, such as `make.birch`, for each category but the first.
            means: CBM: for each number n, add `NAME.mean_n`, the mean over this life's latest n steps, for
                the reading and each covariate among the columns that is not fixed.
            stride: Keep every `stride`-th example of each machine.
            split: Of a `Dataset`; by default `train`, or else the first. An `Observed` is one split already.

        Returns:
            `X` of shape (examples, features), floats, indexed by `machine_id` and `time`.
            `y` has shape (examples,), with the fields `failed` and `remaining_life`, a lower bound unless `failed`.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> X, y = data.to_sksurv(stride=10)
            >>> y.dtype.names
            ('failed', 'remaining_life')
        """
        from generator.record.training.tables import survival

        return survival(self._moments(split, columns, stride), columns, means)

    def to_labels(self, *, stride: int = 1, split: str | None = None) -> "pd.DataFrame":
        """The label of each example, and what censored it. The rows are those of `to_sksurv` and `to_windows`.

        Args:
            stride: Keep every `stride`-th example of each machine.
            split: Of a `Dataset`; by default `train`, or else the first.

        Returns:
            `remaining_life`, `censored` and `censored_by`, indexed by `machine_id` and `time`. `censored_by` is
            the event that came first: "pm", "perfect_pm", "imperfect_pm", or the record's "end". It is empty
            for a failure.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> list(data.to_labels())
            ['remaining_life', 'censored', 'censored_by']
        """
        import pandas as pd

        from generator.record.training.features import KEYS

        return pd.concat([block.at for block in self._moments(split, None, stride)]).set_index(KEYS)

    def to_start_stop(
        self, *, columns: Sequence[str] | None = None, means: Sequence[int] = (), split: str | None = None
    ) -> "pd.DataFrame":
        """Rows at risk from the age `start` to the age `stop`, for models with covariates that vary in time.

        Under CBM a row is the step after an example, so a machine's first step and the step after an event
        have none; a warning counts the failures in them. Under TBM the rows cover the whole record.

        Two configs with one seed share their machines' draws. To train on one and test on the other, give each
        its own `seed`.

        Args:
            columns: The features, as for `to_sksurv`.
            means: The lengths of running means to add, as for `to_sksurv`.
            split: Of a `Dataset`; by default `train`, or else the first.

        Returns:
            (rows, columns), indexed by `machine_id` and the `time` at the start: `start`, `stop`, `event` (True
            if a failure of any kind ends the row), and the features other than `age` as known at the start.

        Examples:
            >>> import generator
            >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 5})
            >>> list(data.to_start_stop(columns=["x1"]))
            ['start', 'stop', 'event', 'x1']
        """
        from generator.record.training.features import chosen_columns
        from generator.record.training.tables import rows_at_risk

        record = self._training_record(split)
        return rows_at_risk(record, chosen_columns(record.design, columns), means)

    def to_windows(
        self,
        length: int,
        *,
        earlier_lives: bool = False,
        columns: Sequence[str] | None = None,
        stride: int = 1,
        split: str | None = None,
    ) -> "Windows":
        """The record that leads up to each example, censored or not, for a sequence model.

        See `to_sksurv` on censoring by PM.

        Two configs with one seed share their machines' draws. To train on one and test on the other, give each
        its own `seed`.

        Args:
            length: The positions in a window. The last is the example's own moment. Those before it are steps
                under CBM. Under TBM they are events, marked in three more channels such as `event.minor`,
                and in one for each minor failure mode, such as `subtype.gearbox`.
            earlier_lives: Whether a window may reach back past the machine's latest replacement.
            columns: The channels, as the features of `to_sksurv`.
            stride: Keep every `stride`-th example of each machine.
            split: Of a `Dataset`; by default `train`, or else the first.

        Returns:
            An object with `values` (examples, length, channels), float32 and padded in front with zeros;
            `mask` (examples, length), False on padding; `missing`, shaped as `values`, True where a zero
            stands for a flawed record's null; the names of the `channels`; and `remaining_life`,
            `censored`, `censored_by`, `machine_id` and `time`, each (examples,).

        Raises:
            WearbenchError: If the values would take over 2 GiB. Use `window_batches` then.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> windows = data.to_windows(30, columns=["age", "observed"])
            >>> windows.values.shape[1:]
            (30, 2)
        """
        from generator.record.training.windows import batches, joined

        blocks = self._moments(split, columns, stride)
        return joined(piece for block in blocks for piece in batches(block, length, columns, earlier_lives))

    def window_batches(
        self,
        length: int,
        *,
        batch_size: int = 256,
        shuffle: int | None = None,
        earlier_lives: bool = False,
        columns: Sequence[str] | None = None,
        stride: int = 1,
        split: str | None = None,
    ) -> Iterator["Windows"]:
        """One pass over the windows of `to_windows`. Memory holds one batch and one block of machines.

        Two configs with one seed share their machines' draws. To train on one and test on the other, give each
        its own `seed`.

        Args:
            length: The positions in a window, as for `to_windows`.
            batch_size: The examples in a batch. The last batch of each block may have fewer.
            shuffle: A seed, such as the epoch's number, that shuffles the blocks and the examples in each.
            earlier_lives: Whether a window may reach back past the machine's latest replacement.
            columns: The channels, as the features of `to_sksurv`.
            stride: Keep every `stride`-th example of each machine.
            split: Of a `Dataset`; by default `train`, or else the first.

        Returns:
            An iterator of batches, each like the result of `to_windows`.

        Examples:
            >>> import generator
            >>> data = generator.simulate("cbm_gamma", {"splits.train.machines": 5})
            >>> batch = next(data.window_batches(30, batch_size=64, shuffle=0))
            >>> batch.mask.shape
            (64, 30)
        """
        from generator.record.training.features import whole
        from generator.record.training.windows import batches

        length, size = whole("length", length), whole("batch_size", batch_size)
        rng = None if shuffle is None else np.random.default_rng(whole("shuffle, a seed,", shuffle, 0))
        blocks = self._moments(split, columns, stride, rng)
        return (
            piece for block in blocks for piece in batches(block, length, columns, earlier_lives, size, rng)
        )

    def _training_record(self, split: str | None) -> "Record":
        raise NotImplementedError

    def _moments(
        self,
        split: str | None,
        columns: Sequence[str] | None,
        stride: int,
        rng: np.random.Generator | None = None,
    ) -> Iterator["Moments"]:
        """Arguments are checked at once, and a block is read when it is reached."""
        from generator.record.training.features import Moments, chosen_columns, whole

        record = self._training_record(split)
        chosen_columns(record.design, columns)
        stride = whole("stride", stride)
        order = np.arange(len(record.readers)) if rng is None else rng.permutation(len(record.readers))
        return (Moments.examples(record.block(block), stride) for block in order)
