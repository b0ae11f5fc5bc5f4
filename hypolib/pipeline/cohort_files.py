"""The files of a user's cohort, wherever they lie. DVC sees neither behind a link nor outside a folder."""

import hashlib
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hypolib.errors import InputError
from hypolib.files import write_file
from hypolib.pipeline.folders import DERIVED, SCRATCH, SIMULATED, original
from hypolib.readers import find_recordings
from hypolib.readers.archives import Member

_WFDB = (".hea", ".dat", ".mat")


def own_cohort(params: dict[str, dict]) -> Path | None:
    """Where `cohort.path` leads, unless the cohort is simulated."""
    study = original(Path.cwd())
    path = study / params["cohort"].get("path", SIMULATED)
    if path.resolve() == (study / SIMULATED).resolve():
        return None
    if not path.exists():
        raise InputError(f"params.yaml: cohort.path: {path}: no such file or folder. Check the path.")
    if (study / DERIVED).resolve().is_relative_to(path.resolve()):
        raise InputError(
            f"params.yaml: cohort.path: {path} holds the pipeline's own outputs. "
            "Name the manifest itself, or give the cohort a folder such as data/raw."
        )
    return path


def cohort_files(cohort: Path) -> list[Path]:
    """All that is in the cohort's folder, and all that its manifest lists."""
    files = set(_walk(cohort)) if cohort.is_dir() else {cohort}
    with suppress(InputError), warnings.catch_warnings(action="ignore"):  # the notebook will report them
        named = (file for each in find_recordings(cohort) for file in (*each.ecg, each.glucose) if file)
        listed = {file.archive if isinstance(file, Member) else file for file in named}
        # A WFDB record is listed by one name, and its header names further files beside it.
        records = {file.parent for file in listed if file.suffix.lower() in ("", *_WFDB)}
        files |= listed | {file for at in records for file in at.glob("*") if file.suffix.lower() in _WFDB}
    return sorted(filter(os.path.isfile, files))


def hidden_from_dvc(cohort: Path) -> list[Path]:
    """The files that a dependency on `cohort` leaves out."""
    inside = cohort.resolve()
    return [
        file
        for file in cohort_files(cohort)
        if not file.parent.resolve().is_relative_to(inside) and file != cohort
    ]


def cohort_digest(cohort: Path) -> str:
    """A hash of the files' names and contents. A file is read again only if the disk says that it was touched."""
    memory, known = original(Path.cwd()) / SCRATCH / "cohort-hashes.json", {}
    with suppress(OSError, ValueError):
        known = json.loads(memory.read_bytes())
    hashes, whole = {}, hashlib.sha256()
    for file in cohort_files(cohort):
        state = file.stat()
        key = f"{file.resolve()} {state.st_ino} {state.st_size} {state.st_mtime_ns} {state.st_ctime_ns}"
        hashes[key] = known.get(key) or _hash(file)
        name = file.relative_to(cohort.parent) if file.is_relative_to(cohort.parent) else file
        whole.update(repr((name.as_posix(), hashes[key])).encode())
    if hashes != known:
        write_file(memory, json.dumps(hashes))
    return whole.hexdigest()


def _hash(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return "unreadable"  # which the notebook reports, or skips if told to


def _walk(top: Path) -> Iterator[Path]:
    """Through links, each folder once, and without the hidden files that file browsers leave."""
    seen = set()
    for folder, subfolders, names in os.walk(top, followlinks=True):
        if (place := Path(folder).resolve()) in seen:
            subfolders.clear()
            continue
        seen.add(place)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in names if not name.startswith("."))
