"""One or more ECG files as one signal on a regular grid, with NaN wherever nothing was recorded."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from hypolib.errors import InputError, holding_warnings, warn
from hypolib.readers.archives import File, Member
from hypolib.readers.ecg.files import are_parts, candidate_files, entry_files, listed_paths, read_track
from hypolib.readers.ecg.track import Track, Unread, check_length
from hypolib.readers.options import MAX_FS, MIN_FS, Options, checked
from hypolib.readers.reporting import NeedsStart, PathLike
from hypolib.readers.tables.clocks import moments
from hypolib.readers.tables.dates import Timestamps, one_timestamp
from hypolib.readers.tables.table import EmptyFile

MAX_GAPS_S = 24 * 3600  # in all, within one signal
STRETCH_GAP_S = 6 * 3600  # a longer silence separates two nights
PIECE_S, PIECE_SAMPLES = 24 * 3600, 45_000_000  # a stretch is cut at whichever comes first
_HELD_SAMPLES = 30_000_000  # past these, files are read once for their times and again for their samples
_SPOT_BYTES = 1_000_000  # a few minutes of ECG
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

    track: Track
    first: int  # its place among the track's samples
    length: int
    fs: float
    onset_s: float

    @property
    def path(self) -> File:
        return self.track.path

    @property
    def end_s(self) -> float:
        return self.onset_s + self.length / self.fs


def read_ecg(
    path: PathLike | Sequence[PathLike],
    *,
    channel: str | int | None = None,
    fs: float | None = None,
    start: str | datetime | None = None,
    timezone: str | tzinfo | None = None,
    dayfirst: bool | None = None,
) -> Ecg:
    """Read one lead from EDF, WFDB, ISHNE, a table or a ZIP; several files are put in order and joined.

    Parameters
    ----------
    path : path or list of paths
    channel : str or int, optional
        The lead's name or number from 0, or the label of its rows. By default lead II, or the first ECG.
    fs : float, optional
        The sampling rate in Hz, for a file that does not show it.
    start : str or datetime, optional
        The date and time of the first sample. It replaces the file's own.
    timezone : str or tzinfo, optional
        The wearer's, such as 'Europe/Berlin'. Needed for times in UTC and across a clock change.
    dayfirst : bool, optional
        Whether 03/04 is 3 April, for a file that does not show it.

    Returns
    -------
    Ecg
        `signal`, in the file's own unit with NaN in gaps; `fs` in Hz; and `start`.

    Examples
    --------
    >>> import pandas as pd
    >>> pd.DataFrame({"time (ms)": [0, 4, 8], "ecg": [0.1, 0.9, 0.2]}).to_csv("ecg.csv")
    >>> read_ecg("ecg.csv", start="2024-02-17 23:10").fs
    250.0
    """
    if timezone is None and isinstance(start, datetime):
        timezone = start.tzinfo
    given = {"channel": channel, "fs": fs, "start": start, "timezone": timezone, "dayfirst": dayfirst}
    return next(_joined(*_runs(path, checked(given), np.inf)))


def separate_recordings(path: Path) -> list[Path]:
    """A path to each recording of an archive that holds several, such as a watch's export; or else `path`."""
    files = [each for each in candidate_files(path) if isinstance(each, Member)]
    paths = [each.path for each in files]
    with suppress(InputError), holding_warnings():  # short parts are one recording only if they follow on
        if len(files) < 2 or are_parts(files) and any(each.size > _SPOT_BYTES for each in files):
            return [path]
        runs = _runs(paths[:2], Options(timezone=UTC), np.inf)[0]
        if are_parts(files) and all(b.onset_s - a.end_s < _MAX_OVERLAP_S for a, b in pairwise(runs)):
            return [path]
    return paths


def ecg_stretches(
    paths: PathLike | Sequence[PathLike], options: Options, window_s: float = 300
) -> Iterator[Ecg]:
    """Like `read_ecg`, but with a separate signal after each long silence or change of rate.

    So that memory does not grow with the days, a long stretch comes in pieces of whole windows.
    """
    runs, origin = _runs(paths, options, _HELD_SAMPLES)
    stretch, gaps_s = [runs[0]], 0.0
    for run in runs[1:]:
        gap_s = run.onset_s - stretch[-1].end_s
        gaps_s += max(gap_s, 0)
        if gap_s > STRETCH_GAP_S or gaps_s > MAX_GAPS_S or abs(run.fs / stretch[0].fs - 1) > _SAME_RATE:
            yield from _joined(stretch, origin, window_s)
            stretch, gaps_s = [], 0.0
        stretch.append(run)
    yield from _joined(stretch, origin, window_s)


def _runs(
    paths: PathLike | Sequence[PathLike], options: Options, held: float
) -> tuple[list[_Run], pd.Timestamp]:
    """Every file's unbroken runs in time order, and the moment from which their onsets count."""
    tracks = _tracks(paths, options, held)
    rates = [_rate(track, options.fs) for track in tracks]
    if undated := next((track for track in tracks if track.start is None), None):
        lack = f"{undated.path}: holds no start date and time"
        lack += " (the date or time in its header is blank, hidden or impossible)" * undated.odd_date
        if len(tracks) > 1:
            raise InputError(
                f"{lack}, so it cannot be placed among other files. "
                "Read it alone, or on its own manifest row, with start."
            )
        if options.start is None:
            raise NeedsStart(f"{lack}. Give one, as start='2024-02-17 23:10:05'.")
    given = None if options.start is None else one_timestamp(options.start, "start", options.dayfirst)
    if given and len(tracks) == 1:
        origin, leads_s = _moment(given, options.timezone, "start"), [0.0]
    else:
        starts = [_moment(t.start, options.timezone or t.zone, t.path) for t in tracks if t.start]
        if len({start.tz is None for start in starts}) > 1:
            raise InputError(
                f"{tracks[0].path}: only some of the files give an offset from UTC. Give timezone."
            )
        leads_s = [(start - min(starts)).total_seconds() for start in starts]
        origin = _moment(given, options.timezone, "start") if given else min(starts)
    runs = []
    for track, rate, lead_s in zip(tracks, rates, leads_s, strict=True):
        edges = pairwise([*track.breaks, len(track.samples)])
        for (first, end), onset_s in zip(edges, track.onsets_s, strict=True):
            runs.append(_Run(track, int(first), int(end - first), rate, lead_s + float(onset_s)))
    runs.sort(key=lambda run: run.onset_s)
    for earlier, later in pairwise(runs):
        overlap_s = earlier.end_s - later.onset_s
        if overlap_s > min(_MAX_OVERLAP_S, (later.end_s - later.onset_s) / 2):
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


def _tracks(paths: PathLike | Sequence[PathLike], options: Options, held: float) -> list[Track]:
    """Each file's track. Only the first `held` samples stay in memory, unless there is just one file."""
    files = list(dict.fromkeys(file for path in listed_paths(paths) for file in entry_files(path)))
    tracks: list[Track] = []
    total, again = 0, _rereading(options)
    for file in files:
        try:
            track = read_track(file, options)
        except EmptyFile:
            if not tracks and file == files[-1]:
                raise
            warn(f"{file}: holds no samples, and was left out.")
            continue
        total += len(track.samples)
        if total > held and len(files) > 1:
            track = replace(track, samples=Unread(len(track.samples), partial(again, file)))
        else:
            check_length(total, file)
        tracks.append(track)
    return tracks


def _rereading(options: Options) -> Callable[[File, int, int], np.ndarray]:
    """A function that gives some samples of a file, and remembers only the last file."""
    last: dict[File, Track] = {}

    def read(file: File, first: int, end: int) -> np.ndarray:
        if file not in last:
            last.clear()
            with holding_warnings():  # they were given the first time
                last[file] = read_track(file, options)
        return last[file].samples[first:end]

    return read


def _rate(track: Track, given: float | None) -> float:
    rate = given if track.fs is None else track.fs
    if rate is None:
        raise InputError(f"{track.path}: does not show its sampling rate. Give it in Hz, as fs=250.")
    if not MIN_FS <= rate <= MAX_FS:
        raise InputError(
            f"{track.path}: a rate of {rate:.4g} Hz is outside {MIN_FS} to {MAX_FS:,} Hz, so this is no raw ECG"
            f"{', though it may be heart rates or beat intervals' * (0.3 < rate < 4)}. "
            "Check channel, and the unit of any time column."
        )
    if given and abs(given / rate - 1) > 0.01:
        warn(f"{track.path}: fs={given:g} was not used, since the file shows {rate:g} Hz.")
    return float(rate)


def _moment(timestamp: Timestamps, zone: tzinfo | None, where: object) -> pd.Timestamp:
    moment = moments(timestamp, zone, where)[0]
    if pd.isna(moment):
        raise InputError(
            f"{where}: the recording begins in an hour that the clocks skipped or repeated. "
            "Give start with its offset, like '2024-10-27 02:30+02:00'."
        )
    return moment


def _joined(runs: list[_Run], origin: pd.Timestamp, window_s: float | None = None) -> Iterator[Ecg]:
    """Runs on one grid: whole, or given `window_s` in pieces. The last piece may be a quarter longer."""
    fs, places = _grid(runs)
    length = max(place + run.length for place, run in zip(places, runs, strict=True))
    cuts = [0]
    if window_s is None:
        check_length(length, runs[-1].path)
    else:
        piece = max(min(PIECE_S, PIECE_SAMPLES / fs) // window_s, 1) * window_s * fs
        cuts += [round(cut) for cut in np.arange(piece, length - piece / 4, piece)]
    for first, end in pairwise([*cuts, length]):
        start = origin + pd.Timedelta(seconds=runs[0].onset_s + first / fs)
        yield Ecg(_filled(runs, places, first, end), fs, start)


def _grid(runs: list[_Run]) -> tuple[float, list[int]]:
    """The common rate, and the place at which each run begins."""
    first, last = runs[0], runs[-1]
    if len(runs) == 1:
        return first.fs, [0]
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
    fs = round(sum(run.length for run in runs) / recorded_s, 6)
    places, end = [], 0
    for run, previous in zip(runs, [first, *runs], strict=False):
        place = round((run.onset_s - first.onset_s) * fs)
        # Files that follow on within their timestamps' rounding are joined with no gap and no loss.
        places.append(end if run.path != previous.path and abs(place - end) <= 2 else place)
        end = places[-1] + run.length
    return fs, places


def _filled(runs: list[_Run], places: list[int], first: int, end: int) -> np.ndarray:
    """The grid's samples from `first` to `end`."""
    if len(runs) == 1:
        return np.require(runs[0].track.samples[runs[0].first + first : runs[0].first + end], float, "W")
    signal = np.full(end - first, np.nan)
    for place, run in zip(places, runs, strict=True):
        low, high, shift = max(place, first), min(place + run.length, end), run.first - place
        if low < high:
            signal[low - first : high - first] = run.track.samples[low + shift : high + shift]
    return signal
