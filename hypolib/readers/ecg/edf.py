"""EDF, EDF+ and BDF through edfio, with the mending and the checks that it leaves to us."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from hypolib.errors import InputError, warn
from hypolib.readers.archives import File, checked_size, first_bytes
from hypolib.readers.ecg.leads import choose_lead
from hypolib.readers.ecg.track import Track, Unread, check_length, header_start, whole_records
from hypolib.readers.options import Options
from hypolib.readers.reporting import muting_libraries, reading
from hypolib.readers.tables.dates import Timestamps

MAGICS = (b"0       ", b"0\0\0\0\0\0\0\0", b"\xffBIOSEMI")
_ANONYMOUS = (1985, 1, 1)  # EDF's stand-in for a date that was removed


def read_edf(path: File, options: Options) -> Track:
    """One signal in its physical unit. The header's patient field is never looked at."""
    size = checked_size(path)
    # edfio's warnings quote header fields; what matters in them is checked here instead.
    with reading(path, "EDF file"), muting_libraries():
        header = _mended_header(path)
        content = _content(path, header)
        edf = _opened(content, header)
        held = (size - len(header)) / int(_signal_edges(header)[-1])
        records = whole_records(path, int(header[236:244]), held, "data records")
        lead = choose_lead(list(edf.labels), options.channel, path)
        signal = edf.signals[lead]
        per_record, fs = signal.samples_per_data_record, signal.sampling_frequency
        check_length(records * per_record, path)
        # edfio hands back raw counts, in silence, when these fields are no numbers.
        limits = signal.digital_min, signal.digital_max, signal.physical_min, signal.physical_max
        if not np.isfinite(limits).all():
            raise InputError(f"{path}: the signal's limits in its header are no numbers. Export it again.")
        if limits[0] == limits[1] or limits[2] == limits[3]:
            warn(f"{path}: the signal has no scale, so its raw counts were used.")
            lowest, highest = -np.inf, np.inf
        else:
            half_step = abs((limits[3] - limits[2]) / (limits[1] - limits[0])) / 2
            lowest, highest = min(limits[2:]) - half_step, max(limits[2:]) + half_step
        has_gaps = edf.reserved.startswith(("EDF+D", "BDF+D"))
        onsets_s = _record_onsets(content, header, records if has_gaps else min(records, 1))
        if has_gaps and len(onsets_s) < records or not (np.abs(onsets_s) < 1e8).all():
            raise InputError(
                f"{path}: the times of its data records are missing or impossible. Export it again."
            )
        late_s = np.diff(onsets_s) - edf.data_record_duration
        first = np.r_[0, np.flatnonzero(np.abs(late_s) * fs > 0.5) + 1]
    onsets_s = onsets_s if len(onsets_s) else np.zeros(1)

    def read(begin: int, end: int) -> np.ndarray:
        with reading(path, "EDF file"), muting_libraries():
            # Opened anew, so that the pages of a mapped file are let go after each slice.
            lazy = isinstance(content, Path) and not header.startswith(b"\xff")
            own = _opened(content, header).signals[lead] if lazy else signal
            values = own.get_data_slice(begin / fs, end / fs)
        if (outside := (values < lowest) | (values > highest)).any():
            warn(f"{path}: {outside.sum():,} samples outside the range in its header were taken as gaps.")
            return np.where(outside, np.nan, values)
        return values

    samples, start = Unread(records * per_record, read), _start(header, onsets_s[0])
    return Track(path, samples, fs, start, first * per_record, onsets_s[first] - onsets_s[0], odd_date=True)


def _mended_header(path: File) -> bytes:
    """The header with spaces for NUL padding, and points for decimal commas."""
    fixed = first_bytes(path, 256).replace(b"\0", b" ")
    length, count = (int(field) if field.strip().isdigit() else -1 for field in (fixed[184:192], fixed[252:]))
    if length != 256 * (count + 1) or count < 0:  # edfio would read data from there
        raise InputError(
            f"{path}: not a readable EDF file, since its header's length does not fit its number of signals. "
            "Export or copy it again."
        )
    header = bytearray(first_bytes(path, length).replace(b"\0", b" "))
    for numbers in (slice(244, 252), slice(256 + 104 * count, 256 + 136 * count)):  # duration; limits
        header[numbers] = header[numbers].replace(b",", b".")
    for at in range(256 + 120 * count, 256 + 136 * count, 8):  # digital limits written as 32767.0
        header[at : at + 8] = re.sub(rb"\.0* *$", b"", header[at : at + 8]).ljust(8)
    return bytes(header)


def _content(path: File, header: bytes) -> Path | bytes:
    """A file that edfio can map as it is, or else its bytes under the mended header."""
    if isinstance(path, Path) and first_bytes(path, len(header)) == header:
        return path
    with path.open("rb") as file:
        file.seek(len(header))
        return header + file.read()


def _opened(content: Path | bytes, header: bytes) -> Any:
    import edfio

    read = edfio.read_bdf if header.startswith(b"\xff") else edfio.read_edf
    return read(content, header_encoding="latin-1")


def _start(header: bytes, later_s: float) -> Timestamps | None:
    """EDF+ gives the date with its century in the recording field, or X where it is hidden."""
    text = header[:256].decode("latin-1")
    day, clock = (re.findall("[0-9]+", field) for field in (text[168:176], text[176:184]))
    if full := re.match(r"Startdate (?:X\b|(\d\d?)-(\w{3})-(\d{4}))", text[88:168]):
        if not full[1] or full[0].upper().endswith("01-JAN-1985"):
            return None
        if start := header_start(full[3], full[2], full[1], *clock, later_s=later_s):
            return start
    if len(day) != 3:
        return None
    date = int(day[2]) + (1900 if int(day[2]) >= 85 else 2000), int(day[1]), int(day[0])
    return None if date == _ANONYMOUS else header_start(*date, *clock, later_s=later_s)


def _signal_edges(header: bytes) -> np.ndarray:
    """The byte of a data record at which each signal begins, and then the record's length."""
    count, width = int(header[252:256]), 3 if header.startswith(b"\xff") else 2
    return np.cumsum([0] + [width * int(header[256 + 216 * count + 8 * i :][:8]) for i in range(count)])


def _record_onsets(content: Path | bytes, header: bytes, records: int) -> np.ndarray:
    """When the first records of an EDF+ file begin. edfio joins them end to end and keeps this private."""
    edges = _signal_edges(header)
    labels = [header[256 + 16 * i :][:16].strip()[1:] for i in range(len(edges) - 1)]
    if b"DF Annotations" not in labels or not records:
        return np.zeros(0)
    data = (
        np.memmap(content, np.uint8, "r") if isinstance(content, Path) else np.frombuffer(content, np.uint8)
    )
    rows = data[len(header) :][: records * edges[-1]].reshape(records, -1)
    timekeeper = labels.index(b"DF Annotations")
    notes = np.array(rows[:, edges[timekeeper] : edges[timekeeper + 1]])
    found = (re.match(rb"[+-]\d+([.,]\d*)?(?=[\x14\x15])", note.tobytes()) for note in notes)
    return np.array([float(onset[0].replace(b",", b".")) for onset in found if onset])
