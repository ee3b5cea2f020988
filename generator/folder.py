"""The folder that a run's results go to."""

import errno
import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from generator.config.catalogue import PathLike
from generator.errors import WearbenchError

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_ROOT = Path("results")


class ResultFolder:
    """Checked at once, so that a long run does not end in a folder it cannot write to. Made on first use."""

    def __init__(self, path: PathLike, kind: str, inputs: Sequence[object] = ()) -> None:
        from generator.dataset.staging import check_in_no_dataset

        self.path = Path(path).expanduser()
        check_in_no_dataset(self.path, self.path)
        above = [self.path.absolute(), *self.path.absolute().parents]
        existing = next(folder for folder in above if folder.exists())
        if not existing.is_dir():
            raise WearbenchError(f"{existing} is a file, so results cannot go to {self.path}")
        if not os.access(existing, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(existing))

    def write(self, name: str, content: str | bytes) -> None:
        """Replace one file, whole or not at all."""
        from generator.dataset.staging import staged

        if (self.path / name).is_dir():
            raise WearbenchError(
                f"{self.path / name} is a folder, so it is left alone. Choose another folder."
            )
        with staged(self.path) as stage:
            draft = stage.folder / name
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(self.path / name)

    def keep_if_different(self, name: str, content: str) -> str | None:
        """Set aside a file that its owner may have edited, and return its new name."""
        path = self.path / name
        if not path.exists() or path.read_bytes() == content.encode():
            return None
        spare = next(p for n in itertools.count(1) if not (p := path.with_name(f"{name}.{n}.bak")).exists())
        return path.rename(spare).name

    def remove(self, *names: str) -> None:
        """Remove results of an earlier run that would not belong with this one's."""
        for name in names:
            (self.path / name).unlink(missing_ok=True)

    def write_tables(self, **tables: "pd.DataFrame") -> None:
        from generator.spreadsheet import csv_text

        for name, table in tables.items():
            self.write(f"{name}.csv", csv_text(table))
