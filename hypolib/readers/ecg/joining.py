"""One or more ECG files as one signal on a regular grid, with NaN wherever nothing was recorded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib.errors import InputError
from hypolib.readers.ecg.binary import MAX_BINARY_BYTES, read_edf, read_wfdb
from hypolib.readers.ecg.text import read_text
from hypolib.readers.ecg.track import Track, check_length
from hypolib.readers.options import MAX_FS, MIN_FS, Options, checked
from hypolib.readers.reporting import PathLike, local_file, local_path, reading, warn
from hypolib.readers.tables.clocks import moments
from hypolib.readers.tables.dates import Stamps, one_stamp
from hypolib.readers.tables.table import EmptyFile

MAX_GAPS_S = 24 * 3600  # in all, within one signal
STRETCH_GAP_S = 6 * 3600  # a longer silence separates two nights
_SAME_RATE = 0.002
_MAX_OVERLAP_S = 5.0  # neighbouring files overlap this much through their clocks' rounding and drift


@dataclass(frozen=True, eq=False)
class Ecg:
    """One lead in the file's own unit, with NaN in gaps. Sample i is i / `fs` seconds after `start`."""

    signal: np.ndarray
    fs: float
    start: pd.Timestamp


@dataclass(frozen=True)
class _Run:
    """Samples with no gap among them."""

    path: Path
    samples: np.ndarray
    fs: float
    onset_s: float

    @property
    def end_s(self) -> float:
        return self.onset_s + len(self.samples) / self.fs


def read_ecg(
    path: PathLike | Sequence[PathLike],
    *,
    channel: str | int | None = None,
    fs: float | None = None,
    start: str | datetime | None = None,
    timezone: str | tzinfo | None = None,
    dayfirst: bool | None = None,
) -> Ecg:
    """Read one lead from EDF, WFDB or a table; several files of one night are put in order and joined.

    Parameters
    ----------
    channel : the lead's name, or its number from 0. By default lead II, or else the first ECG.
    fs : the sampling rate in Hz, for a file that does not show it.
    start : the date and time of the first sample. It replaces the file's own.
    timezone : the wearer's, such as 'Europe/Berlin'. Needed for times in UTC and across a clock change.
    dayfirst : whether 03/04 is 3 April, for a file that does not show it.
    """
    if timezone is None and isinstance(start, datetime):
        timezone = start.tzinfo
    options = checked(
        {"channel": channel, "fs": fs, "start": start, "timezone": timezone, "dayfirst": dayfirst}
    )
    return _joined(*_runs(path, options))


def ecg_stretches(paths: PathLike | Sequence[PathLike], options: Options) -> Iterator[Ecg]:
    """Like `read_ecg`, but with a separate signal after each long silence or change of rate."""
    runs, origin = _runs(paths, options)
    stretch, gaps_s = [runs[0]], 0.0
    for run in runs[1:]:
        gap_s = run.onset_s - stretch[-1].end_s
        gaps_s += max(gap_s, 0)
        if gap_s > STRETCH_GAP_S or gaps_s > MAX_GAPS_S or abs(run.fs / stretch[0].fs - 1) > _SAME_RATE:
            yield _joined(stretch, origin)
            stretch, gaps_s = [], 0.0
        stretch.append(run)
    yield _joined(stretch, origin)


def listed_paths(paths: PathLike | Iterable[PathLike]) -> tuple[Path, ...]:
    """One path or several, as at least one."""
    listed = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else list(paths)
    if not listed:
        raise InputError("No ECG file was given.")
    return tuple(map(local_path, listed))


def _runs(paths: PathLike | Sequence[PathLike], options: Options) -> tuple[list[_Run], pd.Timestamp]:
    """Every file's unbroken runs in time order, and the moment from which their onsets count."""
    tracks = _tracks(paths, options)
    rates = [_rate(track, options.fs) for track in tracks]
    undated = [track.path for track in tracks if track.start is None]
    if undated and len(tracks) > 1:
        raise InputError(
            f"{undated[0]}: holds no start date and time, so it cannot be placed among other files. "
            "Read it alone, or on its own manifest row, with start."
        )
    if undated and options.start is None:
        raise InputError(
            f"{undated[0]}: holds no start date and time. Give one, as start='2024-02-17 23:10:05'."
        )
    if options.start is not None and len(tracks) == 1:
        origin, leads_s = _given_start(options.start, options), [0.0]
    else:
        starts = [_moment(track.start, options, track.path) for track in tracks if track.start]
        if len({start.tz is None for start in starts}) > 1:
            raise InputError(
                f"{tracks[0].path}: only some of the files give an offset from UTC. Give timezone."
            )
        leads_s = [(start - min(starts)).total_seconds() for start in starts]
        origin = min(starts) if options.start is None else _given_start(options.start, options)
    runs = [
        _Run(track.path, samples, rate, lead_s + float(onset_s))
        for track, rate, lead_s in zip(tracks, rates, leads_s, strict=True)
        for samples, onset_s in zip(np.split(track.samples, track.breaks[1:]), track.onsets_s, strict=True)
    ]
    runs.sort(key=lambda run: run.onset_s)
    for earlier, later in zip(runs, runs[1:], strict=False):
        if (overlap_s := earlier.end_s - later.onset_s) > min(
            _MAX_OVERLAP_S, (later.end_s - later.onset_s) / 2
        ):
            raise InputError(
                f"{later.path}: overlaps "
                f"{'itself' if later.path == earlier.path else earlier.path} by {overlap_s:,.3g} s. "
                "Leave out copies and other people's files; across a clock change, give timezone."
            )
    if runs[-1].end_s > 1e8:
        raise InputError(
            f"{runs[-1].path}: its times are years from the start of the recording. Check its clock."
        )
    return runs, origin


def _tracks(paths: PathLike | Sequence[PathLike], options: Options) -> list[Track]:
    files = list(dict.fromkeys(map(_entry_file, listed_paths(paths))))
    tracks = []
    for file in files:
        try:
            tracks.append(_track(file, options))
        except EmptyFile:
            if not tracks and file == files[-1]:
                raise
            warn(f"{file}: holds no samples, and was left out.")
        check_length(sum(len(track.samples) for track in tracks), file)
    return tracks


def _entry_file(path: Path) -> Path:
    """A WFDB record goes by its header, whichever of its files, or its bare name, was given."""
    with reading(path, "file"):
        if not path.is_file() and Path(f"{path}.hea").is_file():
            return Path(f"{path}.hea")
        if path.suffix.lower() in (".dat", ".mat") and path.with_suffix(".hea").is_file():
            return path.with_suffix(".hea")
    return path


def _track(path: Path, options: Options) -> Track:
    with reading(path, "file"), local_file(path, MAX_BINARY_BYTES).open("rb") as file:
        magic = file.read(8)
    if magic and path.suffix.lower() == ".hea":
        track = read_wfdb(path, options.channel)
    elif magic in (b"0       ", b"\xffBIOSEMI") or (magic and path.suffix.lower() in (".edf", ".bdf")):
        track = read_edf(path, options.channel)
    else:
        track = read_text(path, options)
    if not len(track.samples):
        raise EmptyFile(f"{path}: holds no samples.")
    return replace(track, samples=np.asarray(track.samples, dtype=float))


def _rate(track: Track, given: float | None) -> float:
    rate = given if track.fs is None else track.fs
    if rate is None:
        raise InputError(f"{track.path}: does not show its sampling rate. Give it in Hz, as fs=250.")
    if not MIN_FS <= rate <= MAX_FS:
        raise InputError(
            f"{track.path}: a rate of {rate:.4g} Hz is outside {MIN_FS} to {MAX_FS:,} Hz, so this "
            "is no raw ECG. "
            "Check channel, and the unit of any time column."
        )
    if given and abs(given / rate - 1) > 0.01:
        warn(f"{track.path}: fs={given:g} was not used, since the file shows {rate:g} Hz.")
    return float(rate)


def _given_start(start: str, options: Options) -> pd.Timestamp:
    return _moment(one_stamp(start, "start", options.dayfirst), options, "start")


def _moment(stamp: Stamps, options: Options, where: object) -> pd.Timestamp:
    moment = moments(stamp, options.timezone, where)[0]
    if pd.isna(moment):
        raise InputError(
            f"{where}: the recording begins in an hour that the clocks skipped or repeated. "
            "Give start with its offset, like '2024-10-27 02:30+02:00'."
        )
    return moment


def _joined(runs: list[_Run], origin: pd.Timestamp) -> Ecg:
    first, last = runs[0], runs[-1]
    start = origin + pd.Timedelta(seconds=first.onset_s)
    if len(runs) == 1:
        return Ecg(np.require(first.samples, requirements="W"), first.fs, start)
    recorded_s = sum(run.end_s - run.onset_s for run in runs)
    if odd := [run for run in runs if abs(run.fs / first.fs - 1) > _SAME_RATE]:
        raise InputError(
            f"{odd[0].path}: is at {odd[0].fs:g} Hz, but {first.path} is at {first.fs:g} Hz. Read them apart."
        )
    if last.end_s - first.onset_s - recorded_s > MAX_GAPS_S:
        raise InputError(
            f"{last.path}: the recording has more than {MAX_GAPS_S // 3600} hours of gaps. "
            "Read each night by itself, or list them in a study's manifest."
        )
    fs = round(sum(len(run.samples) for run in runs) / recorded_s, 6)
    check_length((last.end_s - first.onset_s) * fs, last.path)
    places, end = [], 0
    for run, previous in zip(runs, [first, *runs], strict=False):
        place = round((run.onset_s - first.onset_s) * fs)
        # Files that follow on within their stamps' rounding are joined with no gap and no loss.
        places.append(end if run.path != previous.path and abs(place - end) <= 2 else place)
        end = places[-1] + len(run.samples)
    signal = np.full(max(place + len(run.samples) for place, run in zip(places, runs, strict=True)), np.nan)
    for place, run in zip(places, runs, strict=True):
        signal[place : place + len(run.samples)] = run.samples
    return Ecg(signal, fs, start)
