"""WFDB records through wfdb, which is handed a mended copy of the header in a folder of our own."""

import re
import shutil
import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hypolib.errors import InputError
from hypolib.readers.ecg.archives import File, beside, checked_size, first_bytes
from hypolib.readers.ecg.leads import choose_lead
from hypolib.readers.ecg.track import MAX_BINARY_BYTES, Track, check_length, header_start
from hypolib.readers.options import Options
from hypolib.readers.reporting import reading
from hypolib.readers.tables.dates import Timestamps

_MAX_HEADER_BYTES = 1_000_000
_TOP = "record.top"  # no segment can have this name
_NAME = r"[-\w]+(\.\w+)?"
_RECORD_LINE = re.compile(
    r"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>\d+)"
    r"(\s+(?P<fs>\d+([.,]\d*)?([eE][+-]?\d\d?)?)(/\S+)?(\s+(?P<length>\d+)(\.0*)?(?P<start>\s.*)?)?)?"
)


def read_wfdb(path: File, options: Options) -> Track:
    """One signal of the record whose header is `path`, NaN where samples are marked missing."""
    with reading(path, "WFDB record"), warnings.catch_warnings(action="ignore"), TemporaryDirectory() as name:
        import wfdb  # which warns as it loads

        record = Path(name, _TOP)
        header, written = _staged(path, record)
        if isinstance(header, wfdb.MultiRecord):
            check_length(sum(header.seg_len), path)
            names = dict.fromkeys(each for each in header.seg_name if each != "~")
            segments = [_staged(_named(path, f"{each}.hea"), record.with_name(each))[0] for each in names]
            header = segments[0]  # which lists the signals
        lead = choose_lead([label or "" for label in header.sig_name or []], options.channel, path)
        # By default wfdb averages a signal that has several samples to a frame down to the frame rate.
        read = wfdb.rdrecord(str(record), channels=[lead], smooth_frames=False)
    fs = float(read.fs * read.samps_per_frame[0])
    return Track(path, read.e_p_signal[0], fs, _start(written), odd_date=bool(re.search(r"\d{4}|/", written)))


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
    text = (
        first_bytes(path, checked_size(path, _MAX_HEADER_BYTES)).decode("ascii", "ignore").replace("\0", "")
    )
    return [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]


def _named(path: File, name: str) -> File:
    if found := re.fullmatch(_NAME, name) and beside(path, name):
        return found
    raise InputError(f"{path}: a file that it names is not beside it. Copy the whole record.")


def _staged(path: File, record: Path) -> tuple[Any, str]:
    """Put a header and its signal files at `record`. Returns it as wfdb reads it, and its start as written."""
    import wfdb

    first, *others = _lines(path) or [""]
    # wfdb stops at the first thing that it does not expect in this line, and then assumes 250 Hz.
    if not (line := _RECORD_LINE.fullmatch(first)):
        raise InputError(
            f"{path}: its first line is not a WFDB record's name, number of signals, rate and length. Correct it."
        )
    fs = float((line["fs"] or "250").replace(",", "."))
    mended = [f"record{line['segments'] or ''} {line['signals']} {fs:.10f} {line['length'] or ''}"]
    mended += [re.sub(r"^(\S+\s+\S+\s+-?\d+),(?=\d)", r"\1.", other) for other in others]  # the gain
    record.with_name(f"{record.name}.hea").write_text("\n".join(mended) + "\n", "ascii")
    header = wfdb.rdheader(str(record))
    check_length(header.sig_len or 0, path)
    if isinstance(header, wfdb.Record) and header.file_name:
        for name, per_frame, skew, form in zip(
            header.file_name, header.samps_per_frame, header.skew, header.fmt, strict=True
        ):
            samples = ((header.sig_len or 0) + (skew or 0)) * per_frame
            check_length(samples, path)
            if name == "~":
                continue
            file = _named(path, name)
            if checked_size(file, MAX_BINARY_BYTES) < samples and not form.startswith("5"):  # 5xx is packed
                raise InputError(
                    f"{path}: its signal file is too small for the {samples:,} samples that it promises, so it "
                    "is cut short. Copy the record again."
                )
            _link(file, record.with_name(name))
    return header, line["start"] or ""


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
