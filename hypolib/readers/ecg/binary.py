"""EDF, EDF+ and BDF through edfio, and WFDB through wfdb, with the checks that they leave to us."""

import re
import warnings
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from hypolib.errors import InputError
from hypolib.readers.ecg.track import Track, check_length, choose_lead, local_start
from hypolib.readers.reporting import local_file, reading, warn

MAX_BINARY_BYTES = 20_000_000_000
_MAX_HEADER_BYTES = 1_000_000
_ANONYMOUS = datetime(1985, 1, 1)  # EDF's stand-in for a date that was removed


def read_edf(path: Path, channel: str | int | None) -> Track:
    """One signal in its physical unit. The header's patient field is never looked at."""
    import edfio

    # edfio's warnings quote header fields; what matters in them is checked here instead.
    with reading(path, "EDF file"), warnings.catch_warnings(action="ignore"):
        with path.open("rb") as file:
            header = file.read(256)
        if int(header[184:192]) != 256 * (int(header[252:256]) + 1):  # edfio would read data from there
            raise ValueError
        read = edfio.read_bdf if header.startswith(b"\xff") else edfio.read_edf
        edf: Any = read(path, header_encoding="latin-1")
        declared, records = int(header[236:244]), edf.num_data_records
        if declared not in (-1, records):  # -1 is left by a recorder that was still running
            raise InputError(
                f"{path}: its header promises {declared} data records but it holds {records}, "
                "so it is cut short or damaged. Export or copy it again."
            )
        signal = edf.signals[choose_lead(list(edf.labels), channel, path)]
        per_record = signal.samples_per_data_record
        check_length(records * per_record, path)
        # edfio hands back raw counts, in silence, when these fields are no numbers.
        if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
            warn(f"{path}: the signal has no scale, so its raw counts were used.")
        try:
            begun = _in_range(edf.startdatetime)
        except edfio.AnonymizedDateError:
            begun = _ANONYMOUS
        start = None if begun.date() == _ANONYMOUS.date() else local_start(begun)
        if not edf.reserved.startswith(("EDF+D", "BDF+D")):
            return Track(path, signal.data, signal.sampling_frequency, start)
        onsets_s = _record_onsets(path, header, records)
        late_s = np.diff(onsets_s) - edf.data_record_duration
        first = np.r_[0, np.flatnonzero(np.abs(late_s) > 0.5 / signal.sampling_frequency) + 1]
        runs = first * per_record, onsets_s[first] - onsets_s[0]
        return Track(path, signal.data, signal.sampling_frequency, start, *runs)


def _record_onsets(path: Path, header: bytes, records: int) -> np.ndarray:
    """When each record of an EDF+D file begins. edfio joins the records end to end and keeps this private."""
    count, width = int(header[252:256]), 3 if header.startswith(b"\xff") else 2
    data = np.memmap(path, np.uint8, "r")
    fields = data[256 : 256 * (count + 1)].tobytes()
    labels = [fields[16 * i : 16 * i + 16].strip()[1:] for i in range(count)]
    edges = np.cumsum([0] + [width * int(fields[216 * count + 8 * i :][:8]) for i in range(count)])
    timekeeper = labels.index(b"DF Annotations")
    rows = data[256 * (count + 1) :][: records * edges[-1]].reshape(records, -1)
    notes = np.array(rows[:, edges[timekeeper] : edges[timekeeper + 1]])
    onsets_s = np.array([float(note.tobytes().partition(b"\x14")[0]) for note in notes])
    if not (np.abs(onsets_s) < 1e8).all():
        raise ValueError
    return onsets_s


def _in_range(start: datetime) -> datetime:
    if not 1900 <= start.year < 2250:
        raise ValueError
    return start


def read_wfdb(path: Path, channel: str | int | None) -> Track:
    """One signal of the record whose header is `path`, NaN where samples are marked missing."""
    # wfdb opens files through fsspec, which would take "://" or "::" in a path for a remote store.
    record = local_file(path, _MAX_HEADER_BYTES).absolute().with_suffix("")
    if "::" in str(record):
        raise InputError(f"{path}: a WFDB record cannot be read from a path with '::' in it. Rename it.")
    with reading(path, "WFDB record"), warnings.catch_warnings(action="ignore"):
        import wfdb

        header = _checked_header(record)
        names = header.sig_name if isinstance(header, wfdb.Record) else _segment_names(header, record)
        lead = choose_lead([name or "" for name in names or []], channel, path)
        # By default wfdb averages a signal that has several samples to a frame down to the frame rate.
        read = wfdb.rdrecord(str(record), channels=[lead], smooth_frames=False)
        start = local_start(_in_range(header.base_datetime)) if header.base_datetime else None
        return Track(path, read.e_p_signal[0], float(read.fs * read.samps_per_frame[0]), start)


def _checked_header(record: Path) -> Any:
    """A header whose signal files are there and could hold what it promises."""
    import wfdb

    path = record.with_name(f"{record.name}.hea")
    text = local_file(path, _MAX_HEADER_BYTES).read_text("ascii", "ignore")
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    # wfdb stops at the first thing it does not expect in this line, and then assumes 250 Hz.
    if not re.fullmatch(
        r"[-\w]+(/\d+)?\s+\d+(\s+\d+\.?\d*(/[-\d.()]+)?(\s+\d+(\s+[\d:.]+(\s+[\d/]+)?)?)?)?", lines[0]
    ):
        raise ValueError
    header = wfdb.rdheader(str(record))
    check_length(header.sig_len or 0, path)
    if isinstance(header, wfdb.Record):
        signals = zip(
            header.file_name or [],
            header.samps_per_frame or [],
            header.skew or [],
            header.fmt or [],
            strict=True,
        )
        for name, per_frame, skew, form in signals:
            samples = ((header.sig_len or 0) + (skew or 0)) * per_frame
            check_length(samples, path)
            if name == "~":
                continue
            if not record.with_name(name).is_file():
                raise InputError(
                    f"{path}: the signal file that it names is not beside it. Copy the whole record."
                )
            if (
                not form.startswith("5") and record.with_name(name).stat().st_size < samples
            ):  # 5xx is compressed
                raise ValueError
    return header


def _segment_names(header: Any, record: Path) -> list[str]:
    """The signals of a multi-segment record, which its first segment lists."""
    segments = [_checked_header(record.with_name(name)) for name in header.seg_name if name != "~"]
    check_length(sum(header.seg_len), record)
    return segments[0].sig_name
