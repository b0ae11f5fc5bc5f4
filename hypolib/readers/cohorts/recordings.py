"""Which files belong to which patient: a study's manifest, or the layouts of D1NAMO and PhysioCGM."""

import glob
import re
from dataclasses import dataclass, field
from pathlib import Path

from hypolib.errors import InputError, unknown
from hypolib.readers.archives import File
from hypolib.readers.cohorts.public import D1NAMO_CREDIT, files_within, public_files
from hypolib.readers.options import OPTION_NAMES, Options, checked
from hypolib.readers.reporting import PathLike, local_path, reading, refusal
from hypolib.readers.tables.cells import key, number
from hypolib.readers.tables.table import EmptyFile, Table, read_table

__all__ = ["D1NAMO_CREDIT", "SOURCES", "Recording", "files_within", "find_recordings", "find_study"]

MANIFEST_FORMAT = 1
SOURCES = ("real", "simulated")
_COLUMNS = ("patient", "ecg", "glucose", *OPTION_NAMES, "source", "format", "notes")
_MANIFESTS = ("manifest.csv", "manifest.xlsx")
_HOW_TO_FILL = (
    "Under the header patient,ecg,glucose add a row for each recording, such as "
    "P01,P01/night1.edf,P01/glucose.csv with paths from the manifest's folder."
)


@dataclass(frozen=True)
class Recording:
    """The ECG files of one patient that are read together, and the glucose file that goes with them."""

    patient: str
    ecg: tuple[Path, ...]
    glucose: File | None = None
    options: Options = field(default_factory=Options)
    source: str = "real"


def find_recordings(path: PathLike) -> list[Recording]:
    """The recordings in a study folder, its manifest, or D1NAMO or PhysioCGM, zipped or not; else none.

    No signal is read, and a listed file that is missing is only noticed when it is.
    """
    return find_study(path)[0]


def find_study(path: PathLike) -> tuple[list[Recording], str, str]:
    """The recordings at `path`, with the name and credit of their study."""
    place = local_path(path)
    with reading(place, "folder"):
        if not place.exists():
            raise InputError(f"{place}: no such file or folder. Check the path.")
        if place.is_dir():
            manifests = sorted(file for file in place.iterdir() if file.name.lower() in _MANIFESTS)
            if len(manifests) > 1:
                raise InputError(f"{place}: has both {manifests[0].name} and {manifests[1].name}. Keep one.")
            if not manifests:
                return _public_set(place)
            place = manifests[0]
        elif place.suffix.lower() == ".zip":
            return _public_set(place)
        elif not _is_manifest(place):
            return [], "", ""
    return _read_manifest(place), place.resolve().parent.name, ""


def _is_header(names: list[str]) -> bool:
    return any(name in _COLUMNS[:3] for name in names)


def _is_manifest(path: Path) -> bool:
    if path.name.lower() in _MANIFESTS:
        return True
    if path.stat().st_size > 1_000_000:
        return False
    table = read_table(path, _is_header, comments=True)
    return bool(table.find("^ecg$")) and not table.find("^time$")


def _read_manifest(path: Path) -> list[Recording]:
    try:
        table = read_table(path, _is_header, comments=True, max_bytes=20_000_000)
    except EmptyFile:
        raise InputError(f"{path}: lists no recordings. {_HOW_TO_FILL}") from None
    spellings = {name.replace("_", ""): name for name in _COLUMNS}
    names = [spellings.get(name, name) for name in (key(name).replace(" ", "") for name in table.names)]
    rows = {line: dict(zip(names, cells, strict=True)) for line, *cells in table.cells.itertuples()}
    for line, row in rows.items():  # first, since a newer format may have columns that this one lacks
        if row.get("format") and number(row["format"]) != MANIFEST_FORMAT:
            cause = f"this hypolib reads manifests of format {MANIFEST_FORMAT}, not {row['format']!r}."
            raise refusal(path, line, f"{cause} Upgrade hypolib.")
    _check_columns(table, names)
    if not rows:
        raise InputError(f"{path}: lists no recordings. {_HOW_TO_FILL}")
    recordings: dict[Recording, int] = {}
    for line, patient in table.patients(names.index("patient")).items():
        try:
            recording = _recording(patient, rows[line], path.parent)
        except InputError as error:
            raise refusal(path, line, str(error)) from None
        if recordings.setdefault(recording, line) != line:
            raise refusal(path, line, f"repeats line {recordings[recording]}. Remove one.")
    _check_owners(recordings, path)
    return list(recordings)


def _check_columns(table: Table, names: list[str]) -> None:
    for name, written in zip(names, table.names, strict=True):
        if name and name not in _COLUMNS:
            raise InputError(f"{table.path}: {unknown('column', written, _COLUMNS)}")
        if name and names.count(name) > 1:
            raise InputError(f"{table.path}: has two columns named {name!r}. Keep one.")
    if missing := [name for name in _COLUMNS[:3] if name not in names]:
        raise InputError(f"{table.path}: has no column {missing[0]!r}. {_HOW_TO_FILL}")
    for column in table.cells.columns[[not name for name in names]]:
        if (filled := table.cells[column] != "").any():
            cause = "a cell has no column name above it. Name it or empty it."
            raise refusal(table.path, filled.idxmax(), cause)


def _check_owners(recordings: dict[Recording, int], path: Path) -> None:
    owners: dict[object, str] = {}
    for recording, line in recordings.items():
        for file in recording.ecg:
            owner = owners.setdefault((file, recording.options.channel), recording.patient)
            if owner != recording.patient:
                cause = f"patients {owner!r} and {recording.patient!r} share an ECG file. Correct one."
                raise refusal(path, line, cause)


def _recording(patient: str, row: dict[str, str], folder: Path) -> Recording:
    ecg = _files(row["ecg"], folder)
    if not ecg:
        raise InputError("ecg is empty. Fill it in on every row.")
    source = key(row.get("source", "")) or "real"
    if source not in SOURCES:
        raise unknown("source", row["source"], SOURCES)
    glucose = _files(row["glucose"], folder)
    if len(glucose) > 1:
        raise InputError("glucose names several files. Give each its own row, with the ECG that it covers.")
    options = checked({name: row.get(name) for name in OPTION_NAMES})
    return Recording(patient, ecg, glucose[0] if glucose else None, options, source)


def _files(cell: str, folder: Path) -> tuple[Path, ...]:
    """The files in a cell: a path, a pattern, or several divided by ';', '|' or line breaks."""
    files: list[Path] = []
    for entry in filter(None, map(str.strip, re.split(r"[;|\n]", cell))):
        path = local_path(entry.replace("\\", "/"))
        with reading(folder / path, "path"):
            literal = (folder / path).exists()
            matches = [] if literal else sorted(glob.glob(str(path), root_dir=folder, recursive=True))  # noqa: PTH207
        files += [folder / match for match in matches or [str(path)]]
    return tuple(dict.fromkeys(files))


def _public_set(place: Path) -> tuple[list[Recording], str, str]:
    found, name, credit = public_files(place)
    return [Recording(patient, (ecg,), glucose) for patient, ecg, glucose in found], name, credit
