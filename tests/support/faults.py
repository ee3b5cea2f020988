"""Making the file system fail, and editing a dataset as someone else might."""

import os
from contextlib import contextmanager

import pytest

from generator.dataset import manifest as manifests


@contextmanager
def before_each_change(action):
    """Call `action` before anything is made, moved or removed, except by `action` itself."""
    busy = []

    def preceded(function):
        def call(*arguments, **options):
            if not busy:
                busy.append(True)
                try:
                    action()
                finally:
                    busy.clear()
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("mkdir", "rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, preceded(getattr(os, name)))
        yield


@contextmanager
def files_up_to(size):
    """Writes beyond `size` bytes fail as on a full disk, also in compiled code."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def hidden(folder):
    return [path.name for path in folder.glob(".*")]


@contextmanager
def resealed(folder):
    """The manifest, to edit along with the files. Afterwards the hashes and the checksum fit again."""
    manifest = manifests.read(folder)
    entries = manifest["files"] | manifest["documents"]
    yield manifest
    for name, entry in entries.items():
        entry |= {"sha256": manifests.sha256_of(folder / name), "bytes": (folder / name).stat().st_size}
    manifests.write(folder, manifest)
