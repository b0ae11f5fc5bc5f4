"""What a path stands for, and which reader each file is for. Formats are told by content where they can be."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib.errors import InputError, holding_warnings
from hypolib.readers.archives import TABLES, File, Member, checked_size, first_bytes, located, members
from hypolib.readers.ecg import edf, ishne
from hypolib.readers.ecg.devices import TITLED, device_of
from hypolib.readers.ecg.leads import ECG_NAME
from hypolib.readers.ecg.packets import read_packets
from hypolib.readers.ecg.records import read_wfdb, record_files
from hypolib.readers.ecg.streaming import read_streaming
from hypolib.readers.ecg.text import read_text
from hypolib.readers.ecg.track import MAX_TEXT_BYTES, Track
from hypolib.readers.options import Options
from hypolib.readers.reporting import PathLike, listing, local_file, local_path, reading
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.containers import encodings, head_text
from hypolib.readers.tables.table import EmptyFile
from hypolib.readers.tables.unread import refuse_unread

_HEAD_BYTES = 1 << 14
BINARY = (".edf", ".bdf", ".hea", ".ecg")
_DATE = r"(?<!\d)20\d\d[-_.]?[01]\d[-_.]?[0-3]\d"
_TIME_IN_NAME = rf"{_DATE}([-_.T ]*[0-2]\d([-_.:hm]?[0-5]\d){{0,2}}(\.\d+)?)?(?!\d)"
_BARE_NUMBER = rf"{_DATE}[-_. ](\d{{2,4}})(?![-_.:h]?\d)"


def listed_paths(paths: PathLike | Iterable[PathLike]) -> tuple[Path, ...]:
    """One path or several, as at least one."""
    listed = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else list(paths)
    if not listed:
        raise InputError("No ECG file was given.")
    return tuple(map(local_path, listed))


def entry_files(path: Path) -> Sequence[File]:
    """The files of the one recording at a path. An archive that may hold several is refused."""
    files = candidate_files(path)
    if not are_parts(files):
        raise InputError(
            f"{path}: members {listing({i: getattr(f, 'inner', '') for i, f in enumerate(files, 1)})} may be "
            f"different people's ECGs. Give the path to the one you mean, as {path.name}/folder/ecg.csv."
        )
    return files


def candidate_files(path: Path) -> Sequence[File]:
    """The file at a path, a WFDB record's header for any of its names, or every ECG in an archive."""
    header = located(path.with_suffix(".hea")) if path.suffix.lower() in (".dat", ".mat") else None
    file = header or located(path) or located(Path(f"{path}.hea")) or local_file(path, 0)  # says why not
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
        refuse_unread(file)
        checked_size(file, MAX_TEXT_BYTES)
        with reading(file, "table"):
            known = _known_text(file, head, options)
        track = known or read_text(file, options)
    if not len(track.samples):
        raise EmptyFile(f"{file}: holds no samples.")
    if isinstance(track.samples, np.ndarray) and np.isnan(np.fmax.reduce(track.samples)):
        raise EmptyFile(f"{file}: all {len(track.samples):,} samples of its lead are gaps. Check channel.")
    return track


def content_digest(paths: Sequence[Path]) -> str:
    """A hash of all that reading these files depends on, wherever they are and whenever they were written.

    A member of an archive is known by the size and checksum that the archive states, and is not unpacked.
    """
    digest = hashlib.sha256()
    for entry in (entry for path in paths for entry in entry_files(path)):
        name = Path(entry.name)  # which matters by its type, and by the start that some devices put in it
        timed_stem = name.stem if re.search(r"\d{4}", name.stem) else ""
        digest.update(repr((name.suffix.lower(), timed_stem)).encode())
        for file in record_files(entry):
            if isinstance(file, Member):
                digest.update(repr((file.size, file.crc)).encode())
            else:
                checked_size(file)
                with reading(file, "file"), file.open("rb") as stream:
                    digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


def _known_text(file: File, head: bytes, options: Options) -> Track | None:
    text, encoding = head_text(head), encodings(head)[0]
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
    found = found or [each for each in tables if _shows_ecg(each)]
    if inside and not found:
        refuse_unread(max(inside, key=lambda each: each.size))
    if not (found := found or tables):
        raise InputError(f"{archive}: holds no ECG file that is read. Unpack it, and give the file you mean.")
    return found


def are_parts(files: Sequence[File]) -> bool:
    """Whether members' names differ in their times alone. A bare number is one only if the ECG begins then."""
    if len({re.sub(_TIME_IN_NAME, "", getattr(each, "inner", "")) for each in files}) > 1:
        return False
    bare = {each: found[1] for each in files if (found := re.search(_BARE_NUMBER, each.name))}
    for file, digits in bare.items() if len(set(bare.values())) > 1 else ():
        with holding_warnings():
            start = read_track(file, Options()).start
        if not (start and f"{pd.Timestamp(start.clock[0]):%H%M}".startswith(digits)):
            return False
    return True


def _shows_ecg(member: Member) -> bool:
    text = head_text(first_bytes(member, _HEAD_BYTES))
    names = re.split(r"[,;\t|]", text.partition("\n")[0])
    known = device_of(names).name or any(all(re.search(s, text) for s in each.signs) for each in TITLED)
    return bool(known) or any(re.search(ECG_NAME, key(name)) for name in names)
