"""What git, download tools and file browsers do to a dataset's folder on its way to someone else.

`verify` ignores litter such as `._*`, `.DS_Store`, `Thumbs.db`, `.git` and `.cache`, and also `.gitattributes`,
to which the Hub may add lines.
"""

import re
from pathlib import Path

# The manifest does not list this file, since Hugging Face and `git lfs track` add lines to it.
ATTRIBUTES = ".gitattributes"
_OUR_ATTRIBUTES = b"""\
# Every file has a checksum, so git must leave line ends as they are.
* -text
# Hugging Face takes binary files only through Git LFS.
*.parquet filter=lfs diff=lfs merge=lfs -text
*.png filter=lfs diff=lfs merge=lfs -text
"""
_LITTER = re.compile(
    r"\._.*|\.DS_Store|\.localized|Icon\r"  # macOS
    r"|(eh)?thumbs\.db|desktop\.ini|.*:Zone\.Identifier"  # Windows, and its downloads as Linux sees them
    r"|\.directory",  # KDE
    re.IGNORECASE,
)
_BOOKKEEPING = {
    *(".git", ATTRIBUTES, ".cache", ".huggingface", ".ipynb_checkpoints"),
    *(".AppleDouble", ".fseventsd", ".Spotlight-V100", ".TemporaryItems", ".Trashes"),
}


def is_litter(relative: str) -> bool:
    """Whether a file browser or an archiver left this file, so that nobody would miss it."""
    return _LITTER.fullmatch(relative.rpartition("/")[2]) is not None


def is_bookkeeping(relative: str) -> bool:
    """Whether this file belongs to a tool such as git. It does the dataset no harm, but is not ours to remove."""
    return not _BOOKKEEPING.isdisjoint(relative.split("/"))


def add_attributes(folder: Path) -> None:
    (folder / ATTRIBUTES).write_bytes(_OUR_ATTRIBUTES)


def has_our_attributes(folder: Path) -> bool:
    path = folder / ATTRIBUTES
    return (
        path.is_file() and not path.is_symlink() and _start(path, len(_OUR_ATTRIBUTES) + 1) == _OUR_ATTRIBUTES
    )


def is_lfs_pointer(path: Path) -> bool:
    """A clone made without Git LFS has these in place of the files."""
    return _start(path, 64).startswith(b"version https://git-lfs.")


def _start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)
