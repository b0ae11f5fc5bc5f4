"""What a path stands for, and which reader each file is for. Formats are told by content where they can be."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.ecg import edf, ishne
from hypolib.readers.ecg.archives import File, Member, checked_size, first_bytes, located, members
from hypolib.readers.ecg.devices import TITLED, device_of
from hypolib.readers.ecg.leads import ECG_NAME
from hypolib.readers.ecg.packets import read_packets
from hypolib.readers.ecg.records import read_wfdb, record_files
from hypolib.readers.ecg.streaming import read_streaming
from hypolib.readers.ecg.text import read_text
from hypolib.readers.ecg.track import MAX_BINARY_BYTES, MAX_TEXT_BYTES, Track
from hypolib.readers.options import Options
from hypolib.readers.reporting import PathLike, holding_warnings, listing, local_file, local_path, reading
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.containers import encodings
from hypolib.readers.tables.table import EmptyFile

_HEAD_BYTES = 1 << 14
BINARY = (".edf", ".bdf", ".hea", ".ecg")
TABLES = (".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx")
_DATE = r"(?<!\d)20\d\d[-_.]?[01]\d[-_.]?[0-3]\d"
_CLOCK = r"[012]\d([-_.:h][0-5]\d([-_.:m][0-5]\d)?|[0-5]\d[0-5]\d)(\.\d+)?"
_SPOT_S, _SPOT_BYTES = 300, 10_000_000  # a spot recording is no longer, and no larger


def listed_paths(paths: PathLike | Iterable[PathLike]) -> tuple[Path, ...]:
    """One path or several, as at least one."""
    listed = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else list(paths)
    if not listed:
        raise InputError("No ECG file was given.")
    return tuple(map(local_path, listed))


def entry_files(path: Path) -> Sequence[File]:
    """The files of the one recording at a path. An archive that may hold several is refused."""
    files = candidate_files(path)
    if not _are_parts(files):
        names = {i: getattr(each, "inner", "") for i, each in enumerate(files, 1)}
        raise InputError(
            f"{path}: members {listing(names)} may each be the ECG, or be different people's. Give the path "
            f"to the one you mean, as {path.name}/folder/ecg.csv, or list the paths of one recording's parts."
        )
    return files


def separate_recordings(path: Path) -> list[Path]:
    """A path to each recording of an archive that holds several, such as a watch's export; or else `path`."""
    files = [each for each in candidate_files(path) if isinstance(each, Member)]
    if len(files) > 1 and (not _are_parts(files) or _are_spots(files)):
        return [each.path for each in files]
    return [path]


def candidate_files(path: Path) -> Sequence[File]:
    """The file at a path, a WFDB record's header for any of its names, or every ECG in an archive."""
    header = located(path.with_suffix(".hea")) if path.suffix.lower() in (".dat", ".mat") else None
    file = header or located(path) or located(Path(f"{path}.hea")) or local_file(path, MAX_BINARY_BYTES)
    if isinstance(file, Member) or first_bytes(file, 4) not in (b"PK\3\4", b"PK\5\6"):
        return [file]
    inside = members(file)
    if any(each.inner == "[Content_Types].xml" for each in inside):  # a workbook
        return [file]
    return _ecg_members(file, inside)


def read_track(file: File, options: Options) -> Track:
    """One lead of one file, which has samples."""
    head, suffix = first_bytes(file, _HEAD_BYTES), Path(file.name).suffix.lower()
    if head.startswith(ishne.MAGIC):
        track = ishne.read_ishne(file, options)
    elif head and suffix == ".hea":
        track = read_wfdb(file, options)
    elif head[:8] in edf.MAGICS or (head and suffix in (".edf", ".bdf")):
        track = edf.read_edf(file, options)
    else:
        checked_size(file, MAX_TEXT_BYTES)
        with reading(file, "table"):
            known = _known_text(file, head, options)
        track = known or read_text(file, options)
    if not len(track.samples):
        raise EmptyFile(f"{file}: holds no samples.")
    return track


def content_digest(paths: Sequence[Path]) -> str:
    """A hash of all that reading these files depends on, wherever they are and whenever they were written.

    A member of an archive is known by the size and checksum that the archive states, and is not unpacked.
    """
    digest = hashlib.sha256()
    for entry in (entry for path in paths for entry in entry_files(path)):
        name = Path(entry.name)  # which matters by its type, and by the start that some devices put in it
        digest.update(
            repr((name.suffix.lower(), name.stem if re.search(r"\d{4}", name.stem) else "")).encode()
        )
        for file in record_files(entry):
            if isinstance(file, Member):
                digest.update(repr((file.size, file.crc)).encode())
            else:
                checked_size(file, MAX_BINARY_BYTES)
                with reading(file, "file"), file.open("rb") as stream:
                    digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


def _text(head: bytes) -> str:
    return head.decode(encodings(head)[0], "replace").replace("\r", "\n")


def _known_text(file: File, head: bytes, options: Options) -> Track | None:
    text, encoding = _text(head), encodings(head)[0]
    if head.startswith((b"PK", b"PAR1")):
        return None
    if re.match(r'\s*((//|```).*\s+)*(\[\s*)*\{\s*"', text):
        return read_packets(file, encoding, options)
    for device in TITLED:
        if all(re.search(sign, text) for sign in device.signs):
            return device.read(file, encoding, options)
    return read_streaming(file, options)


def _ecg_members(archive: Path, inside: list[Member]) -> list[Member]:
    tables = [each for each in inside if each.name.lower().endswith(TABLES)]
    found = [each for each in inside if each.name.lower().endswith(BINARY)]
    headers = [each for each in found if each.name.lower().endswith(".hea")]
    segments = {part.path for each in headers for part in record_files(each)[1:] if isinstance(part, Member)}
    found = [each for each in found if each.path not in segments]
    found = found or [each for each in tables if re.search("e[ck]g", each.name.lower())]
    found = found or [each for each in tables if _shows_ecg(each)] or tables
    if not found:
        raise InputError(f"{archive}: holds no ECG file that is read. Unpack it, and give the file you mean.")
    return found


def _are_parts(files: Sequence[File]) -> bool:
    """Whether members' names differ in their times alone. A bare number is a time only if the ECG begins then."""
    names = [re.sub(rf"{_DATE}([-_.T ]*{_CLOCK})?(?!\d)", "\0", getattr(each, "inner", "")) for each in files]
    hour = r"(?<=\0)[-_.T ]+(\d\d|\d{4})(?!\d)"
    if len(set(names)) == 1 or len({re.sub(hour, "", name) for name in names}) > 1:
        return len(set(names)) == 1
    return all(
        (found := re.search(hour, name)) and (span := _span(file)) and f"{span[0]:%H%M}".startswith(found[1])
        for file, name in zip(files, names, strict=True)
    )


def _are_spots(files: list[Member]) -> bool:
    """Whether members are short and, to judge by the first two, do not follow on."""
    if any(each.size > _SPOT_BYTES for each in files):
        return False
    first, second = map(_span, files[:2])
    if not (first and second):
        return True  # they cannot be placed among each other
    longest_s = max((end - start).total_seconds() for start, end in (first, second))
    return longest_s <= _SPOT_S and abs((second[0] - first[1]).total_seconds()) > 5


def _span(file: File) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """When a file begins and ends by its own clock, if it says."""
    with suppress(InputError), holding_warnings():
        track = read_track(file, Options())
        if track.start and track.fs:
            start = pd.Timestamp(track.start.clock[0])
            return start, start + pd.Timedelta(seconds=len(track.samples) / track.fs)
    return None


def _shows_ecg(member: Member) -> bool:
    text = _text(first_bytes(member, _HEAD_BYTES))
    names = re.split(r"[,;\t|]", text.partition("\n")[0])
    known = device_of(names).name or any(all(re.search(s, text) for s in each.signs) for each in TITLED)
    return bool(known) or any(re.search(ECG_NAME, key(name)) for name in names)
