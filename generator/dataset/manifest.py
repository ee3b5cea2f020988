"""The manifest, and safe paths into a dataset folder. Imports nothing heavy.

In `design`, `terms` says which covariates enter each part. A term is a numeric covariate, or `NAME.CATEGORY`.
`minimal_repair` is there only when it is false, and `sites` and a covariate's `categories` and `shared` only
when used.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from generator.support.errors import WearbenchError, suggest
from generator.support.filesystem import MANIFEST, PARTIAL, PathLike

FORMAT_VERSION = 2  # the newest; a dataset states the oldest that can hold it
CONFIG = "truth/config.yaml"
PARAMETERS = "truth/parameters.json"
INPUT_VALUES = "truth/input_values.json"
SUMS = "SHA256SUMS"
DEFAULT_ROOT = Path("datasets")

Manifest = dict[str, Any]


def table_folder(split: str, table: str) -> str:
    """`truth/events` of `train` lies in `truth/train/events`."""
    truth, slash, name = table.rpartition("/")
    return f"{truth}{slash}{split}/{name}"


def part_path(split: str, table: str, block: int) -> str:
    return f"{table_folder(split, table)}/part-{block:05d}.parquet"


def table_of(relative: str) -> str:
    parts = PurePosixPath(relative).parts
    return f"truth/{parts[-2]}" if parts[0] == "truth" else parts[-2]


def recorded_sizes(manifest: Manifest) -> dict[str, int]:
    """The machines or runs in each split's tables. Flaws may leave fewer than its `size`."""
    roll = "runs" if manifest["design"]["engine"] == "line" else "machines"
    sizes = dict.fromkeys(manifest["splits"], 0)
    for relative, entry in manifest["files"].items():
        if table_of(relative) == roll:
            sizes[relative.partition("/")[0]] += entry["rows"]
    return sizes


def sha256_of(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while piece := file.read(2**22):  # large, since each call has to win back the interpreter lock
            digest.update(piece)
    return digest.hexdigest()


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def checksum(manifest: Mapping[str, Any]) -> str:
    """The hash of the manifest itself, so that damage to it shows too."""
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def add_document(folder: Path, manifest: Manifest, relative: str, content: str | bytes) -> None:
    """Write a file that is not a table, and list it."""
    data = content.encode() if isinstance(content, str) else content
    (folder / relative).parent.mkdir(parents=True, exist_ok=True)
    (folder / relative).write_bytes(data)
    manifest["documents"][relative] = {"sha256": hashlib.sha256(data).hexdigest(), "bytes": len(data)}


def write(folder: Path, manifest: Manifest) -> None:
    (folder / MANIFEST).write_bytes(json_text(manifest | {"checksum": checksum(manifest)}).encode())
    if "publication" in manifest:
        (folder / SUMS).write_bytes(sums(folder, manifest).encode())


def sums(folder: Path, manifest: Manifest) -> str:
    """Every other file's hash, as `sha256sum --check` reads it. It covers the manifest, so is not listed there."""
    hashes = {name: entry["sha256"] for name, entry in (manifest["files"] | manifest["documents"]).items()}
    hashes[MANIFEST] = sha256_of(folder / MANIFEST)
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes))


def inside(folder: Path, relative: str) -> Path:
    """A path in the dataset. Refuses one that leaves it, by `..` or by a link, or that is no plain file."""
    path = folder / relative
    if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        raise WearbenchError(
            f"{relative}: leads out of the dataset folder {folder}, and is not followed. "
            "If it is a link made by a download cache, copy the dataset with links resolved (cp -rL)."
        )
    if os.path.lexists(path) and not path.is_file():
        raise WearbenchError(f"{path}: is not a plain file")
    return path


def read(folder: Path) -> Manifest:
    from generator.dataset.manifest_schema import check_manifest  # which loads pydantic

    path = inside(folder, MANIFEST)
    if not path.exists():
        raise WearbenchError(f"{folder} is not a dataset: it has no {MANIFEST}")

    def check(manifest: Any) -> None:
        version = manifest.get("format_version") if isinstance(manifest, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise WearbenchError(
                f"{path}: has format version {version}, but this wearbench reads up to {FORMAT_VERSION}. "
                "Upgrade wearbench to open it."
            )
        check_manifest(manifest)

    return read_json(path, check)


def read_json(path: Path, check: Callable[[Any], None]) -> dict[str, Any]:
    """The mapping in one of a dataset's JSON files, once `check` has passed it."""
    try:
        content = json.loads(path.read_bytes())
        check(content)
        json_text(content).encode()  # what `check` does not know must still be fit to write again
    except WearbenchError:
        raise
    except (ValueError, RecursionError) as error:
        raise WearbenchError(f"{path}: is damaged, or was not written by wearbench: {error!s:.200}") from None
    return dict(content)


def versions_in(folder: Path) -> list[Path]:
    """The datasets in the folder of one name."""
    found = (path.parent for path in folder.glob(f"*/{MANIFEST}"))
    return [path for path in found if _VERSION_FOLDER.fullmatch(path.name)]


def locate(dataset: PathLike) -> Path:
    """The folder of a dataset given by path, or of the newest one with that name under `datasets/`."""
    given = Path(dataset).expanduser()
    for folder in (given, DEFAULT_ROOT / given):
        if (folder / MANIFEST).exists():
            return folder
        if versions := versions_in(folder):
            return max(versions, key=lambda path: (path.stat().st_mtime_ns, path))
    if given.name == MANIFEST and given.is_file():
        return given.parent
    for home in (given.parent, given, DEFAULT_ROOT / given):
        for aside in home.glob(f"{PARTIAL}*/old/*/{MANIFEST}"):
            if home != given.parent or aside.parent.name == given.name:
                raise WearbenchError(
                    f"{given} was being replaced by a run that has not finished. The old dataset is whole, in "
                    f"{aside.parent}. The next run that writes to {home} puts it back."
                )
    if given.exists():
        raise WearbenchError(f"{given} is not a dataset: it has no {MANIFEST}")
    names = sorted({path.parent.parent.name for path in DEFAULT_ROOT.glob(f"*/*/{MANIFEST}")})
    hint = suggest(given.name, names) if names else "Make one with: python -m generator +preset=NAME"
    raise WearbenchError(f"no dataset at '{dataset}', and none of that name under {DEFAULT_ROOT}/. {hint}")


HASH_DIGITS = 10
_VERSION_FOLDER = re.compile(rf".+-[0-9a-f]{{{HASH_DIGITS}}}")
