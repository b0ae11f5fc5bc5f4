"""Which files are ECG and which are tables, without parsing a sample."""

import re
from pathlib import Path

from hypolib.errors import InputError, warn
from hypolib.readers.archives import TABLES, File, first_bytes
from hypolib.readers.cohorts.public import files_within
from hypolib.readers.ecg.files import BINARY, candidate_files
from hypolib.readers.ecg.leads import ECG_NAME
from hypolib.readers.glucose import PATIENT_NAME
from hypolib.readers.glucose.values import names_glucose
from hypolib.readers.measurements import MEASUREMENTS
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.table import read_table

_SIGNAL = rf"{ECG_NAME}|^(samples?|voltage|[muμ]v)$"
_ABOUT_ECG = r"ecg ?(amplitude|noise|quality)$"  # in a device's summary file
_FOLDERS_DOWN = 3
_HEAD_BYTES = 20_000


def ecg_files(folder: Path) -> list[Path]:
    """The ECG files in and under a folder, a WFDB record by its header. Doubtful ones are warned of."""
    found: list[Path] = []
    doubtful: list[Path] = []
    for file in filter(Path.is_file, files_within(folder, "*", _FOLDERS_DOWN)):
        if file.suffix.lower() in (*BINARY, *TABLES, ".zip") and not is_ready_table(file):
            (found if _looks_like_ecg(_entry(file)) else doubtful).append(file)
    if doubtful:
        warn(
            f"{folder}: files with no sign of ECG were left out ({len(doubtful)}, the first being "
            f"{doubtful[0].name}). Give a file's own path to have it read."
        )
    return found


def is_ready_table(path: Path) -> bool:
    """Whether a file is a table of patients, glucose or measurements, and so no raw ECG."""
    rows = _first_rows(_entry(path))
    names_ecg = any(re.search("e[ck]g", name) for row in rows for name in row)
    return any(_names_cohort(row, names_ecg) for row in rows)


def _entry(path: Path) -> File | None:
    """The file that would be read first, which for an archive is a member; None if there is none."""
    try:
        return candidate_files(path)[0]
    except InputError:
        return None


def _first_rows(file: File | None) -> list[list[str]]:
    """The keys of the cells at the top of a table, roughly split; none if it cannot be read."""
    if file is None or file.name.lower().endswith((*BINARY, ".dat", ".mat")):
        return []
    try:
        head = first_bytes(file, _HEAD_BYTES)
        if head.startswith((b"PAR1", b"PK")):
            return [[key(name) for name in read_table(file, _is_header).names]]
    except InputError:
        return []
    lines = head.replace(b"\0", b"").decode(errors="ignore").splitlines()  # UTF-16 too, near enough
    return [[key(cell) for cell in re.split(r"[,;|\t]", line)] for line in lines[:100]]


def _is_header(names: list[str]) -> bool:
    return _names_cohort(names) or any(re.search(ECG_NAME, name) for name in names)


def _names_cohort(names: list[str], names_ecg: bool = False) -> bool:
    def has(pattern: str) -> bool:
        return any(re.match(pattern, name) for name in names)

    patient, glucose = has(f"{PATIENT_NAME}|id$"), names_glucose([name for name in names if name != "value"])
    measured = any(has(rf"({spelling})\b") for spelling, _, _ in MEASUREMENTS.values())
    is_measured = glucose or patient and measured
    return has("table format$") or patient and glucose or is_measured and not names_ecg


def _looks_like_ecg(file: File | None) -> bool:
    """Whether a file is named for an ECG, names one among its columns, or holds nothing but numbers."""
    if file is None or file.name.lower().endswith(BINARY):
        return file is not None
    cells = [cell for row in _first_rows(file) for cell in row if cell]
    words = [cell for cell in cells if not re.fullmatch(r"[\d e]+|nan", cell)]
    named = any(re.search(_SIGNAL, word) and not re.search(_ABOUT_ECG, word) for word in words)
    numbers = len(cells) > len(words)
    tabular = numbers or file.name.lower().endswith((".parquet", ".xlsx", ".json", ".jsonl"))
    return tabular and (named or (numbers and not words) or bool(re.search("e[ck]g", file.name.lower())))
