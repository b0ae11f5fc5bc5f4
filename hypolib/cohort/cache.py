"""A folder of results that took long to make, each a NumPy archive named by all that it depends on."""

import hashlib
import json
import re
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from hypolib.errors import InputError, warn
from hypolib.files import replacing
from hypolib.sources import fingerprint

MAX_BYTES = 500_000_000  # some 2,000 nights
_OURS = r"(\.draft-\w+-)?[0-9a-f]{64}\.npz"
_DAMAGE = (OSError, EOFError, ValueError, KeyError, RuntimeError, BadZipFile, zlib.error)
_CLOCK_SLACK_S = 2  # some file systems keep times no finer


def entry(store: Path, module: Path, *depends_on: object) -> Path:
    """Where the result is kept that `module` and all it imports make of these things, known by their text."""
    return store / f"{hashlib.sha256(repr((fingerprint(module), depends_on)).encode()).hexdigest()}.npz"


def keep(file: Path, about: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """Write an entry. A store that cannot be written costs time, and no more."""
    try:
        with replacing(file) as draft:
            np.savez(draft, about=json.dumps([about, list(arrays)]), **arrays)
    except InputError:
        warn(f"{file.parent}: cannot be written, so measurements are not kept for the next run.")


def recall(file: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    """What `keep` wrote, or None if it is absent or fails its checksums."""
    try:
        with file.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            if archive.zip is None or archive.zip.testzip():
                return None
            arrays = dict(archive)
        about, names = json.loads(arrays["about"].item())
        arrays = {name: arrays[name] for name in names}  # the archive's own list has no checksum
    except _DAMAGE:
        return None
    with suppress(OSError):
        file.touch()
    return about, arrays


@contextmanager
def trimming(store: Path | None) -> Iterator[None]:
    """After the block, delete the entries longest unused, down to `MAX_BYTES`, but none that it used."""
    began = time.time() - _CLOCK_SLACK_S
    try:
        yield
    finally:
        if store:
            _trim(store, began)


def _trim(store: Path, in_use_since: float) -> None:
    with suppress(OSError):  # another run may be trimming too
        found = {file: file.stat() for file in store.iterdir() if re.fullmatch(_OURS, file.name)}
        total = 0
        for file in sorted(found, key=lambda file: -found[file].st_mtime):
            total += found[file].st_size
            if total > MAX_BYTES and found[file].st_mtime < in_use_since:
                file.unlink()
