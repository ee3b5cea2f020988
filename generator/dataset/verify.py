"""Checking a dataset folder against its manifest."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from generator.dataset import manifest as manifests
from generator.dataset import transport
from generator.dataset.manifest import SUMS, Manifest
from generator.support.errors import WearbenchError
from generator.support.filesystem import MANIFEST, PathLike
from generator.support.progress import is_staged, stages, tracker

_SHOWN = 10


def verify(
    dataset: PathLike, *, data_only: bool = False, reference: bool = False, progress: bool = False
) -> None:
    """Check a dataset's hashes, row counts and schemas.

    Args:
        dataset: Its folder or its name.
        data_only: Check the tables, the truth and the manifest, and accept an edited card or an added licence.
        reference: Also check that it is the reference dataset of its name, by row counts and by column summaries
            within rounding. Unlike hashes, these survive another processor or version of PyArrow.
        progress: Whether to show progress.

    Raises:
        WearbenchError: It names each file that differs, damaged data apart from documents.

    Examples:
        >>> import generator
        >>> data = generator.generate("tbm_weibull", {"splits.train.machines": 5})
        >>> generator.verify(data.path)  # silent, since all is well
    """
    folder = manifests.locate(dataset)
    with stages("verifying", progress):
        damaged, documents = differences(folder, manifests.read(folder))
    if damaged:
        lines = _listed(f"{folder} does not match its manifest:", damaged)
        raise WearbenchError("\n".join(lines + _listed("Apart from that, documents differ:", documents)))
    if documents and not data_only:
        lines = _listed(f"the data in {folder} is intact, but documents differ:", documents)
        raise WearbenchError(
            "\n".join([*lines, "To accept that, add --data-only (in Python, data_only=True)."])
        )
    if reference:
        from generator.dataset.dataset import load
        from generator.dataset.summary import departures

        loaded = load(folder)
        with stages("comparing with the reference", progress), loaded._distrusted():
            found = dict(departures(loaded))
        if found:
            heading = f"{folder} is intact, but is not the reference dataset {loaded.name}:"
            raise WearbenchError("\n".join(_listed(heading, found)))


def _listed(heading: str, found: dict[str, str]) -> list[str]:
    lines = [f"  {relative}: {problem}" for relative, problem in found.items()]
    more = [f"  ... and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
    return [heading, *lines[:_SHOWN], *more] if lines else []


def differences(folder: Path, manifest: Manifest) -> tuple[dict[str, str], dict[str, str]]:
    """The `problems` of the data, and those of files that only describe it."""
    found = problems(folder, manifest)
    damaged = {name: problem for name, problem in found.items() if _is_data(name, manifest)}
    return damaged, {name: problem for name, problem in found.items() if name not in damaged}


def _is_data(relative: str, manifest: Manifest) -> bool:
    """Any file among the tables counts, since other tools read a table's whole folder."""
    if relative.startswith("truth/pictures/") and relative.endswith(".png"):
        return False
    top = relative.partition("/")[0]
    return top in (MANIFEST, "truth", "questions", *manifest["splits"]) or relative.endswith(".parquet")


def problems(folder: Path, manifest: Manifest) -> dict[str, str]:
    """What is wrong, by relative path."""
    # The checksum covers the values. A lost line end, or a flip in a number's last digit, changes none.
    stored, expected = (folder / MANIFEST).read_bytes(), manifests.json_text(manifest).encode()
    if stored == expected.replace(b"\n", b"\r\n"):
        return {MANIFEST: "has Windows line ends. Clone again with: git clone -c core.autocrlf=false"}
    if stored != expected or manifest.get("checksum") != manifests.checksum(manifest):
        return {MANIFEST: "has changed since it was written"}
    listed = [*manifest["files"], *manifest["documents"]]
    found: dict[str, str | None] = {}
    with ThreadPoolExecutor(4) as pool, tracker("checking files", len(listed), is_staged()) as advance:
        for name, problem in zip(listed, pool.map(partial(_check, folder, manifest), listed), strict=True):
            found[name] = problem
            advance(1)
    if "publication" in manifest:
        found[SUMS] = _check_sums(folder, manifest)
    extra = [name for name in foreign_files(folder, manifest) if not transport.is_bookkeeping(name)]
    return {name: p for name, p in found.items() if p} | dict.fromkeys(extra, "is extra: not in the manifest")


def foreign_files(folder: Path, manifest: Manifest) -> list[str]:
    """Files and links in the folder that the dataset did not bring, and that someone might miss."""
    ours = {MANIFEST, *manifest["files"], *manifest["documents"]}
    if "publication" in manifest:
        ours |= {SUMS, transport.ATTRIBUTES} if transport.has_our_attributes(folder) else {SUMS}
    present = [
        Path(root, name).relative_to(folder).as_posix()
        for root, folders, files in os.walk(folder, onerror=_reraise)
        for name in [*files, *(name for name in folders if Path(root, name).is_symlink())]
    ]
    return sorted(name for name in set(present) - ours if not transport.is_litter(name))


def _reraise(error: OSError) -> None:
    """A folder that cannot be listed may hold anything."""
    raise error


def _check_sums(folder: Path, manifest: Manifest) -> str | None:
    path, expected = manifests.inside(folder, SUMS), manifests.sums(folder, manifest).encode()
    if not path.exists():
        return "is missing"
    return None if path.stat().st_size == len(expected) and path.read_bytes() == expected else "has changed"


def _check(folder: Path, manifest: Manifest, relative: str) -> str | None:
    entry = manifest["files"].get(relative) or manifest["documents"][relative]
    try:
        path = manifests.inside(folder, relative)
    except WearbenchError:
        return "leads out of the dataset folder, or is not a plain file"
    if not path.exists():
        return "is missing"
    if (size := path.stat().st_size) != entry["bytes"]:
        if transport.is_lfs_pointer(path):
            return "is only a Git LFS pointer. Fetch the file with: git lfs pull"
        return f"{'is cut short' if size < entry['bytes'] else 'has grown'}: {size:,} bytes, not {entry['bytes']:,}"
    if manifests.sha256_of(path) != entry["sha256"]:
        return "has changed: its SHA-256 differs"
    if relative not in manifest["files"]:
        return None

    import pyarrow as pa
    import pyarrow.parquet as pq

    from generator.dataset.parquet import mismatch

    try:
        with pq.ParquetFile(path) as file:
            return mismatch(file, manifest, relative)
    except (pa.ArrowException, OSError, UnicodeError):
        return "is not a Parquet file"
