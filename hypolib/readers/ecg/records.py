"""WFDB records through wfdb, which is handed a mended copy of the header in a folder of our own."""

import re
import shutil
from collections import Counter
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from hypolib.errors import InputError
from hypolib.readers.archives import File, beside, checked_size, first_bytes
from hypolib.readers.ecg.leads import choose_lead
from hypolib.readers.ecg.track import Track, check_length, header_start, whole_records
from hypolib.readers.options import Options
from hypolib.readers.reporting import muting_libraries, reading
from hypolib.readers.tables.dates import Timestamps

_MAX_HEADER_BYTES = 1_000_000
_TOP = "record.top"  # no signal file can have this name
_SAMPLE_BITS = {"8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32, "212": 12}
_NAME = r"[-\w]+(\.\w+)?"
_RECORD_LINE = re.compile(
    r"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>\d+)"
    r"(\s+(?P<fs>\d+([.,]\d*)?([eE][+-]?\d\d?)?)(/\S+)?(\s+(?P<length>\d+)(\.0*)?(?P<start>\s.*)?)?)?"
)


def read_wfdb(path: File, options: Options) -> Track:
    """One signal of the record whose header is `path`, NaN where samples are marked missing."""
    with reading(path, "WFDB record"), muting_libraries(), TemporaryDirectory() as folder:
        import wfdb  # which warns as it loads

        top, written = _staged(path, Path(folder, "top"))
        segments, order = {"top": top}, [("top", top.sig_len)]
        if isinstance(top, wfdb.MultiRecord):
            check_length(sum(top.seg_len), path)
            order = list(zip(top.seg_name, top.seg_len, strict=True))
            names = dict.fromkeys(name for name in top.seg_name if name != "~")
            segments = {name: _staged(_named(path, f"{name}.hea"), Path(folder, name))[0] for name in names}
        first = next(iter(segments.values()))  # which lists the signals
        lead = choose_lead([label or "" for label in first.sig_name or []], options.channel, path)
        label, per_frame, parts = first.sig_name[lead], first.samps_per_frame[lead], []
        for name, length in order:
            labels, part = segments[name].sig_name if name in segments else [], np.zeros(0)
            own = lead if labels == first.sig_name else [*labels, label].index(label)
            if own < len(labels) and segments[name].fmt[own] != "0":  # format 0 has no samples
                # By default wfdb averages a signal that has several samples to a frame down to the frame rate.
                record = str(Path(folder, name, _TOP))
                part = wfdb.rdrecord(record, channels=[own], smooth_frames=False).e_p_signal[0]
            check_length(missing := length * per_frame - len(part) if len(order) > 1 else 0, path)
            parts += [part[: len(part) + missing], np.full(max(missing, 0), np.nan)]
    samples, fs = np.concatenate(parts) if len(order) > 1 else parts[0], float(top.fs * per_frame)
    return Track(path, samples, fs, _start(written), odd_date=bool(re.search(r"\d{4}|/", written)))


def record_files(path: File) -> list[File]:
    """A header, and the signal files and segments that it names and that are there."""
    files = [path]
    for file in files:  # which grows
        if file.name.lower().endswith(".hea"):
            names = [line.split()[0] for line in _lines(file)[1:]]
            for name in dict.fromkeys(name for name in names if re.fullmatch(_NAME, name)):
                found = beside(file, name) or beside(file, f"{name}.hea")
                files += [found] if found and found not in files else []
    return files


def _lines(path: File) -> list[str]:
    content = first_bytes(path, checked_size(path, _MAX_HEADER_BYTES))
    text = content.decode("ascii", "ignore").replace("\0", "")
    return [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]


def _named(path: File, name: str) -> File:
    if found := re.fullmatch(_NAME, name) and beside(path, name):
        return found
    raise InputError(f"{path}: a file that it names is not beside it. Copy the whole record.")


def _staged(path: File, folder: Path) -> tuple[Any, str]:
    """Put a header and its signal files in `folder`. Returns it as wfdb reads it, and its start as written."""
    import wfdb

    first, *others = _lines(path) or [""]
    # wfdb stops at the first thing that it does not expect in this line, and then assumes 250 Hz.
    if not (line := _RECORD_LINE.fullmatch(first)):
        raise InputError(
            f"{path}: its first line is not a WFDB record's name, number of signals, rate and length. Correct it."
        )
    fs = float((line["fs"] or "250").replace(",", "."))
    others = [re.sub(r"^(\S+\s+\S+\s+-?\d+),(?=\d)", r"\1.", other) for other in others]  # the gain
    folder.mkdir()

    def parsed(length: int) -> Any:
        mended = f"record{line['segments'] or ''} {line['signals']} {fs:.10f} {length or ''}"
        (folder / f"{_TOP}.hea").write_text("\n".join([mended, *others, ""]), "ascii")
        return wfdb.rdheader(str(folder / _TOP))

    header = parsed(length := int(line["length"] or 0))
    check_length(length, path)
    frame_bits: Counter[str] = Counter()
    for i, name in enumerate(getattr(header, "file_name", None) or []):
        check_length((length + (header.skew[i] or 0)) * header.samps_per_frame[i], path)
        if name != "~":
            frame_bits[name] += _SAMPLE_BITS.get(header.fmt[i], 0) * header.samps_per_frame[i]
    for name, bits in frame_bits.items():
        size = checked_size(file := _named(path, name))
        if bits:  # or else it is packed, and its size says nothing
            held = (size - (header.byte_offset[header.file_name.index(name)] or 0)) * 8 // bits
            # A last group of bytes may have room for one sample more.
            length = whole_records(path, length, length if held == length + 1 else held, "samples")
            check_length(length, path)
        _link(file, folder / name)
    return parsed(length), line["start"] or ""


def _link(file: File, place: Path) -> None:
    if isinstance(file, Path):
        with suppress(OSError):  # it is there already, or the system allows no links
            place.symlink_to(file.absolute())
    if not place.exists():
        with file.open("rb") as source, place.open("xb") as copy:
            shutil.copyfileobj(source, copy)


def _start(written: str) -> Timestamps | None:
    """The standard has 23:10:05 17/02/2024; public sets also have 2024-02-17 and 17-Feb-2024, and put it first."""
    clock = re.search(r"(?:(\d+):)?(\d+):(\d+(?:\.\d+)?)", written.replace(",", "."))
    day = re.search(r"(\d+)[-/](\d+|[A-Za-z]{3})[-/](\d+)", written)
    if not (clock and day):
        return None
    date = day.groups() if len(day[1]) == 4 else day.groups()[::-1]
    return header_start(*date, *clock.groups("0"))
